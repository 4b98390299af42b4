"""The batch script that runs a study on a SLURM allocation."""

import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from evosearch.errors import InputError

TIME = re.compile(r"(\d+-)?\d+(:\d\d){0,2}", re.ASCII)
OPTION = re.compile(r"--?[A-Za-z][ -~]*")
MEMORY = re.compile(r"--mem(-per-[cg]pu)?[= ]")  # SLURM takes only one of the three
NODE_GIB, CPU_GIB, GPU_GIB = 4, 1, 4  # for the driver and its views, a worker, and CUDA's libraries
WARNING_SECONDS = 120  # before the time limit, or a quarter of a short one
SCRIPT = """\
#!/bin/bash
{directives}
# Submit with sbatch. If the job is requeued or submitted again, the run resumes.
set -euo pipefail
unset RAY_ADDRESS
python={python}
cd -- {folder}
run=("$python" -m evosearch {arguments})
journal={journal}

fits() {{ grep -cs '"event":"fit"' "$journal" || true; }}

# Run a command. Near the time limit SLURM sends USR1: then stop it, and go back into the queue.
supervise() {{
    local before child status=0
    before=$(fits)
    "$@" &
    child=$!
    trap 'kill "$child" 2> /dev/null || true' TERM
    trap 'near_limit=1; kill "$child" 2> /dev/null || true' USR1
    (( near_limit == 0 )) || kill "$child"
    while kill -0 "$child" 2> /dev/null; do wait "$child" || true; done
    wait "$child" || status=$?
    if (( near_limit && status == 143 )); then
        if [[ $(fits) -gt $before ]]; then
            echo "The time limit is near. The job is requeued, and the run will resume." >&2
            scontrol requeue "$SLURM_JOB_ID"
        else
            echo "No fit ended within the time limit. Submit again with a longer --time." >&2
        fi
    fi
    exit "$status"
}}
near_limit=0
trap near_limit=1 USR1

# One node needs no network: the run starts its own Ray, on loopback.
if (( SLURM_JOB_NUM_NODES == 1 )); then
    supervise "${{run[@]}}"
fi

# The token reaches the nodes in their environment, and is written nowhere.
RAY_AUTH_TOKEN=$("$python" -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
node=("$python" -m evosearch.compute.node)
mapfile -t others < <(scontrol show hostnames | grep -vxF "$SLURMD_NODENAME")
# A site with PrivateData hides sinfo, and the node's name then has to do.
peer=$(sinfo -haN -n "${{others[0]}}" -o %o 2> /dev/null | sed -n 1p) || true
head=$("${{node[@]}}" address "${{peer:-${{others[0]}}}}")

# The run goes on if one of these is lost. SLURM ends them when this script ends.
for name in "${{others[@]}}"; do
    srun --nodes=1 --ntasks=1 --nodelist="$name" --cpus-per-task="$SLURM_CPUS_PER_TASK" \\
        --export=ALL "${{node[@]}}" join "$head" &
done
supervise "${{node[@]}}" head "$head" -- "${{run[@]}}"
"""


@dataclass(frozen=True)
class Allocation:
    """What to ask SLURM for. `cpus` and `gpus` are for each node; `more` are sbatch options."""

    nodes: int
    cpus: int
    gpus: int
    time: str
    more: Sequence[str]

    def directives(self, name: str) -> list[str]:
        """Check the options, and give them as the script's #SBATCH lines."""
        if not TIME.fullmatch(self.time):
            raise InputError(f"--time {self.time!r}: give it as SLURM does, such as 4:00:00.")
        for option in self.more:
            if not OPTION.fullmatch(option):
                raise InputError(
                    f"--sbatch {option!r}: give one option on one line, as in --sbatch=--mem=32G."
                )
        memory = NODE_GIB + CPU_GIB * self.cpus + GPU_GIB * self.gpus
        warning = min(WARNING_SECONDS, _seconds(self.time) // 4)
        return [
            f"--job-name=evosearch-{re.sub(r'[^A-Za-z0-9_.-]+', '-', name)}",
            f"--nodes={self.nodes}",
            "--ntasks-per-node=1",
            f"--cpus-per-task={self.cpus}",
            *([f"--gres=gpu:{self.gpus}"] if self.gpus else []),
            *([] if any(map(MEMORY.match, self.more)) else [f"--mem={memory}G"]),
            f"--time={self.time}",
            *([f"--signal=B:USR1@{warning}"] if warning else []),
            "--requeue",
            "--no-kill",
            "--open-mode=append",
            *self.more,
        ]


def batch_script(
    study: Path,
    out: Path,
    allocation: Allocation,
    overrides: Sequence[str] = (),
    options: Sequence[str] = (),
) -> str:
    """Write the script's text. It runs in the present folder, with the present Python."""
    # The other nodes are still starting when the run first counts its CPUs.
    waits = ["compute.wait_minutes=10"] if allocation.nodes > 1 else []
    arguments = ["run", str(study.absolute()), "--out", str(out.absolute()), *options]
    arguments += [f"--set={override}" for override in (*waits, *overrides)]
    return SCRIPT.format(
        directives="\n".join(f"#SBATCH {line}" for line in allocation.directives(study.stem)),
        python=shlex.quote(sys.executable),
        folder=shlex.quote(str(Path.cwd())),
        arguments=shlex.join(arguments),
        journal=shlex.quote(str(out.absolute() / "journal.jsonl")),
    )


def _seconds(limit: str) -> int:
    """Read a time limit: M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. Zero means that there is none."""
    days, _, clock = limit.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    return 86400 * int(days or 0) + sum(n * unit for n, unit in zip(parts, units, strict=False))
