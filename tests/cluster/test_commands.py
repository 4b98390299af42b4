import json
import os
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from evosearch.cli import app
from evosearch.compute import slurm
from evosearch.errors import InputError
from tests.cluster.driving import front

AWKWARD = 'it\'s $(touch spoilt) `a` "b"'
# Stand-ins that note how they were called. The Python also fails, as a run may.
PYTHON = """\
[ "$1" = -c ] && exec echo a-secret
[ "$3" = address ] && exec echo "towards-$4:1234"
printf '%s\\n' "token=${RAY_AUTH_TOKEN-}" "$@" > python.called
exit 3
"""
TOOLS = {
    "python": PYTHON,
    "scontrol": "printf 'n1\\nn2\\n'",
    "sinfo": 'echo "address-of-$3"',
    "srun": """printf '%s\\n' "token=$RAY_AUTH_TOKEN" "$@" > srun.called""",
}


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def run_job(tiny_study, tmp_path, monkeypatch):
    """Run the batch script for a study with an awkward name."""
    for name, body in TOOLS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    shutil.copy(tiny_study, tmp_path / f"{AWKWARD}.toml")
    monkeypatch.chdir(tmp_path)

    def run(nodes):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "executable", str(tmp_path / "python"))
            script = invoke("slurm", f"{AWKWARD}.toml", "--nodes", nodes, "--set", "seed=5").stdout
        job = {"SLURM_JOB_NUM_NODES": str(nodes), "SLURMD_NODENAME": "n1"}
        job |= {"SLURM_CPUS_PER_TASK": "8", "PATH": f"{tmp_path}:{os.environ['PATH']}"}
        done = subprocess.run(["bash", "-c", script], env=job, capture_output=True, text=True)
        assert (done.returncode, done.stdout, done.stderr) == (3, "", "")
        assert not (tmp_path / "spoilt").exists()
        return (tmp_path / "python.called").read_text().splitlines()

    return run


def test_a_job_on_one_node_is_a_local_run_and_fails_with_it(run_job, tmp_path):
    study, out = tmp_path / f"{AWKWARD}.toml", tmp_path / "out" / AWKWARD
    command = ["-m", "evosearch", "run", str(study), "--out", str(out), "--set=seed=5"]
    assert run_job(1) == ["token=", *command]
    assert not (tmp_path / "srun.called").exists()


def test_a_job_on_two_nodes_gives_both_the_token_and_the_heads_address(run_job, tmp_path):
    head = "towards-address-of-n2:1234"
    assert run_job(2)[:6] == ["token=a-secret", "-m", "evosearch.compute.node", "head", head, "--"]
    srun = (tmp_path / "srun.called").read_text().splitlines()
    assert {"token=a-secret", "--nodelist=n2", "--cpus-per-task=8"} < set(srun)
    assert srun[-2:] == ["join", head]


def test_a_site_that_hides_sinfo_gets_the_nodes_name(run_job, tmp_path):
    (tmp_path / "sinfo").write_text("#!/bin/sh\necho denied >&2; exit 1\n")
    assert run_job(2)[4] == "towards-n2:1234"


def test_the_script_asks_for_the_allocation_and_warns_of_idle_cpus(tiny_study):
    options = ("--gpus", 2, "--cpus", 16, "--sbatch=--mem=32G", "--set", "compute.workers=2")
    result = invoke("slurm", tiny_study, *options)
    for directive in ("--gres=gpu:2", "--cpus-per-task=16", "--mem=32G", "--requeue"):
        assert f"\n#SBATCH {directive}\n" in result.stdout
    assert "compute.workers is 2, and the job has 16 CPUs" in result.stderr


@pytest.mark.parametrize("given", [{"time": "soon"}, {"time": "5\n"}, {"more": ["--mem=1\nls"]}])
def test_an_option_cannot_spill_into_the_script(given):
    with pytest.raises(InputError, match="give"):
        slurm.Allocation(
            **{"nodes": 1, "cpus": 1, "gpus": 0, "time": "1", "more": ()} | given
        ).directives("study")


def test_status_shows_a_finished_run_and_its_winner(unbroken):
    found = json.loads(invoke("status", unbroken, "--json").stdout)
    assert (found["state"], found["evaluations"], found["generation"]) == ("finished", 16, 4)
    assert found["best"] == front(unbroken)[0]
    assert "16 of 16, 0 failed" in invoke("status", unbroken).stdout


def test_status_shows_a_live_run_with_its_time_left(search_inline, tmp_path):
    shown = []

    def look(event):
        if event["event"] == "generation":
            shown.append(invoke("status", tmp_path).stdout)

    search_inline(tmp_path, "search.generations=2", listener=look)
    assert "running (search)" in shown[0]
    assert "4 of 8" in shown[0]
    assert " left\n" in shown[0]


def test_status_refuses_a_folder_without_a_run(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        invoke("status", tmp_path)


def test_slurm_passes_the_effort_on_and_suggests_one_for_a_large_job(tmp_path):
    (study := tmp_path / "study.toml").write_text('[target]\nfiles = "*.csv"\n')
    idle = invoke("slurm", study, "--nodes", 2, "--cpus", 16)
    assert "--effort 16" in " ".join(idle.stderr.split())
    busy = invoke("slurm", study, "--nodes", 2, "--cpus", 16, "--effort", 16)
    assert "--set=search.effort=16" in busy.stdout
    assert not busy.stderr
