"""What the scheduler needs of the place where fits run."""

from collections.abc import Sequence
from typing import Any, Protocol

from evosearch.compute.devices import Device
from evosearch.study.settings import ComputeSettings
from evosearch.tasks import Task
from evosearch.training.job import Job, Outcome
from evosearch.views import Viewed


class Executor(Protocol):
    """Runs jobs. A job that cannot finish comes back as an Outcome with a `failure`."""

    @property
    def capacity(self) -> int:
        """How many jobs can run at once. It may change as nodes come and go."""

    @property
    def free(self) -> int:
        """How many more jobs `submit` can take now."""

    @property
    def free_for_gpu(self) -> int:
        """How many of those may be jobs that suit a GPU."""

    def submit(self, key: str, job: Job, views: Sequence[Task]) -> None:
        """Start a job, after the tasks that give its views, and do not wait for it."""

    def value(self, task: Task) -> Any:
        """Wait for a task's value."""

    def wait(self) -> list[tuple[str, Outcome]]:
        """Block until a job ends, or until there is room for another."""

    def on_each_device(
        self, jobs: Sequence[Job], views: Sequence[Sequence[Viewed]], seconds: float
    ) -> dict[Device, list[Outcome]]:
        """Run all these jobs on every device. Workers get `seconds` to start, and to finish."""

    def close(self) -> None:
        """Stop what was started."""


def overdue(settings: ComputeSettings) -> str:
    """Word the failure of a fit that runs for too long."""
    return f"it ran longer than compute.fit_minutes = {settings.fit_minutes:g}"


def too_large(error: MemoryError) -> str:
    """Give the failure of a fit whose view has no room."""
    return f"its view does not fit into memory: {error}".removesuffix(": ")
