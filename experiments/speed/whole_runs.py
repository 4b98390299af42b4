"""What a whole command costs on every core: its time, its memory, and how busy its workers are."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from evosearch.compute import granted_cpus
from evosearch.training.baseline_solvers import SOLVERS
from experiments.arena.cost import measured
from experiments.arena.tasks import TASKS
from experiments.speed.launching import Launch, Row, launch_ours
from experiments.speed.many_trials import write_trials

MANY_WINDOWS = "myo, 200,000 windows"
TRIALS = {f"64 channels, {count:,} trials": count for count in (10_000, 100_000)}


def whole_run(name: str, overrides: Sequence[str]) -> Row:
    """Run a study with default settings, from the files to the report."""
    with TemporaryDirectory() as scratch:
        words = _command(name, Path(scratch))
        with measured(count_self=False) as cost:
            launch = launch_ours(scratch, words, overrides)
        in_fits = sum(event["seconds"] for event in launch.events("fit", "refit"))
        return {
            **cost,
            "workers_busy": round(in_fits / (granted_cpus() * launch.seconds), 3),
            "cores_busy": round(cost["cpu_seconds"] / (granted_cpus() * launch.seconds), 3),
            "baselines_share": round(_for_baselines(launch) / launch.seconds, 3),
            "first_model_seconds": round(launch.events("evaluation")[0]["second"], 1),
            "screened_seconds": round(launch.events("generation")[0]["second"], 1),
        }


def _for_baselines(launch: Launch) -> float:
    """Give the most seconds that the baselines can have taken.

    They train from the ensemble's stage on, so all of that time counts, less the other fits.
    """
    stages = launch.events("stage", "end")
    names = [event.get("name") for event in stages]
    first, last = stages[names.index("ensemble")], stages[names.index("baselines") + 1]
    fits = (e for e in launch.events("fit", "refit") if e.get("solver") not in SOLVERS)
    others = sum(e["seconds"] for e in fits if first["second"] < e["second"] <= last["second"])
    return float(last["second"] - first["second"] - others / granted_cpus())


def _command(name: str, scratch: Path) -> list[object]:
    if name == MANY_WINDOWS:
        return ["run", Path(__file__).with_name("many_windows.toml")]
    if name in TRIALS:
        return ["run", write_trials(scratch, TRIALS[name])]
    return ["demo"] if name == "demo" else ["run", TASKS[name].path]
