"""Live progress on standard error, driven by the journal's events."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from evosearch.runs import Event, Listener

STAGES = {
    "search": "Searching",
    "finalists": "Scoring the finalists with fresh seeds",
    "benchmark": "Retraining for the test set",
    "baselines": "Fitting the baselines",
    "export": "Exporting the winner",
    "report": "Drawing the report",
    "ablation": "Comparing fine-tuning plans",
    "adaptation": "Comparing ways to adapt",
}


@contextmanager
def show_progress() -> Iterator[Listener]:
    """A terminal gets a moving bar. A log file gets a line for each generation and stage."""
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn())
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        yield _Display(bar).show


class _Display:
    def __init__(self, bar: Progress) -> None:
        self._bar, self._say = bar, bar.console.print
        self._task = bar.add_task("Reading the data", total=None)
        self._stage, self._fits = "", 0
        self._planned = self._done = self._timed = 0
        self._since, self._ends = 0.0, 0.0
        self._warned: set[str] = set()

    def show(self, event: Event) -> None:
        match event["event"]:
            case "start":
                self._planned, self._done, self._timed = event["planned"], 0, 0
                for warning in event["warnings"]:
                    if warning not in self._warned:  # each outer fold repeats them
                        self._say(f"Warning: {warning}")
                self._warned |= set(event["warnings"])
            case "notice":
                self._say(event["message"])
            case "stage":
                self._stage, self._fits = event["name"], 0
                self._since = time.monotonic()
                self._bar.remove_task(self._task)
                total = self._planned if self._stage == "search" else None
                self._task = self._bar.add_task("", total=total or None)
                self._say(STAGES.get(self._stage, self._stage.capitalize()) + "...")
            case "fit":
                self._fits += 1
            case "evaluation":
                self._count(event)
            case "generation" if event["best"] and not event.get("replayed"):
                best = event["best"]
                self._say(
                    f"Generation {event['generation']}: best fitness {best['fitness']:.3f} "
                    f"(source {best['source_accuracy']:.1%}, "
                    f"target {best['target_accuracy']:.1%}), "
                    f"front of {len(event['front'])}, hypervolume {event['hypervolume']:.3f}"
                    f"{self._left()}"
                )
        doing = f"{STAGES.get(self._stage, self._stage)}: {self._fits} fits{self._left()}"
        self._bar.update(self._task, description=doing, completed=self._done)

    def _count(self, event: Event) -> None:
        self._done += 1
        now = time.monotonic()
        if event.get("replayed"):
            self._since = now
        else:
            self._timed += 1
            self._ends = now + (now - self._since) / self._timed * (self._planned - self._done)

    def _left(self) -> str:
        if self._stage != "search" or not self._timed or self._done >= self._planned:
            return ""
        minutes, seconds = divmod(max(0, round(self._ends - time.monotonic())), 60)
        return f", about {minutes}:{seconds:02d} of search left"
