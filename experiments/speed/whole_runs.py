"""What a whole command costs on every core: its time, its memory, and how busy its workers are."""

from collections.abc import Sequence
from tempfile import TemporaryDirectory

from evosearch.compute import granted_cpus
from experiments.arena.cost import measured
from experiments.arena.tasks import TASKS
from experiments.speed.launching import Row, launch_ours


def whole_run(name: str, overrides: Sequence[str]) -> Row:
    """Run the demo, or an arena task with default settings, from the files to the report."""
    words = ["demo"] if name == "demo" else ["run", TASKS[name].path]
    with TemporaryDirectory() as scratch:
        with measured(count_self=False) as cost:
            launch = launch_ours(scratch, words, overrides)
        in_fits = sum(event["seconds"] for event in launch.events("fit", "refit"))
        return {
            **cost,
            "workers_busy": round(in_fits / (granted_cpus() * launch.seconds), 3),
            "cores_busy": round(cost["cpu_seconds"] / (granted_cpus() * launch.seconds), 3),
            "first_model_seconds": round(launch.events("evaluation")[0]["second"], 1),
            "screened_seconds": round(launch.events("generation")[0]["second"], 1),
        }
