"""The pipelines that the product is compared with. Each module's docstring states its caps."""

from experiments.arena.tasks import Task

PARTS = (
    "tangent_space",
    "time_delay",
    "log_covariance",
    "hudgins",
    "waveform",
    "own_method",
    "minirocket",
    "eegnet",
    "baselines",
)
KINDS_WITH_A_METHOD = ("p300", "ssvep", "imagery")


def parts_for(task: Task) -> list[str]:
    return [part for part in PARTS if part != "own_method" or task.kind in KINDS_WITH_A_METHOD]
