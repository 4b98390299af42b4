"""What a whole command costs on every core: its time, its memory, and how busy its workers are."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from evosearch.compute import granted_cpus
from experiments.arena.cost import measured
from experiments.arena.tasks import TASKS
from experiments.speed.launching import Row, launch_ours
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
        stages = launch.events("stage", "end")
        (place,) = (i for i, event in enumerate(stages) if event.get("name") == "baselines")
        baselines = stages[place + 1]["second"] - stages[place]["second"]
        return {
            **cost,
            "workers_busy": round(in_fits / (granted_cpus() * launch.seconds), 3),
            "cores_busy": round(cost["cpu_seconds"] / (granted_cpus() * launch.seconds), 3),
            "baselines_share": round(baselines / launch.seconds, 3),
            "first_model_seconds": round(launch.events("evaluation")[0]["second"], 1),
            "screened_seconds": round(launch.events("generation")[0]["second"], 1),
        }


def _command(name: str, scratch: Path) -> list[object]:
    if name == MANY_WINDOWS:
        return ["run", Path(__file__).with_name("many_windows.toml")]
    if name in TRIALS:
        return ["run", write_trials(scratch, TRIALS[name])]
    return ["demo"] if name == "demo" else ["run", TASKS[name].path]
