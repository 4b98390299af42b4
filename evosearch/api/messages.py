"""What the API tells its caller: progress through `logging`, and doubts as Python warnings."""

import logging
import sys
import time
import traceback
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from evosearch.errors import InputWarning

logger = logging.getLogger("evosearch")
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


def warn(messages: Iterable[str]) -> None:
    """Give each message as a Python warning, from the line that called the API."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    modules = (frame.f_globals.get("__name__", "") for frame in frames)
    outermost = max(i for i, name in enumerate(modules, 1) if name.startswith("evosearch."))
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=outermost + 1)


def log_progress(task: str, detail: str, done: int, total: int) -> None:
    """Log how far a task has come, in a form that can drive a bar. A total of 0 is unknown."""
    logger.debug("%s: %s", task, detail, extra={"progress": (task, done, total)})


class RunLog:
    """Turns the events of a run's journal into log records and warnings."""

    def __init__(self, verbose: bool) -> None:
        self._verbose = verbose
        self._stage, self._fits = "", 0
        self._planned = self._scored = self._timed = 0
        self._since = self._ends = 0.0
        self._warned: set[str] = set()

    def say(self, message: str) -> None:
        """Log a line. With `verbose` it is printed too, however logging is set up."""
        logger.info(message)
        if self._verbose:
            print(message, file=sys.stderr, flush=True)

    def warn_once(self, messages: Iterable[str]) -> None:
        """Give the warnings that are new, since every start of a run repeats them."""
        new = [message for message in messages if message not in self._warned]
        self._warned.update(new)
        warn(new)

    def __call__(self, event: Mapping[str, Any]) -> None:
        match event["event"]:
            case "start":
                self._planned, self._scored, self._timed = event["planned"], 0, 0
                self.warn_once(event["warnings"])
            case "notice":
                self.say(event["message"])
            case "stage":
                self._stage, self._fits, self._since = event["name"], 0, time.monotonic()
                self.say(f"{self._title}...")
            case "fit":
                self._fits += 1
            case "evaluation":
                self._count(event)
            case "generation" if event["best"] and not event.get("replayed"):
                best = event["best"]
                self.say(
                    f"Generation {event['generation']}: best fitness {best['fitness']:.3f} "
                    f"(source {best['source_accuracy']:.1%}, "
                    f"target {best['target_accuracy']:.1%}), "
                    f"front of {len(event['front'])}, hypervolume {event['hypervolume']:.3f}"
                    f"{self._time_left()}"
                )
        if self._stage:
            total = self._planned if self._stage == "search" else 0
            log_progress(self._title, f"{self._fits} fits{self._time_left()}", self._scored, total)

    @property
    def _title(self) -> str:
        return STAGES.get(self._stage, self._stage.capitalize())

    def _count(self, event: Mapping[str, Any]) -> None:
        self._scored += 1
        now = time.monotonic()
        if event.get("replayed"):
            self._since = now
        else:
            self._timed += 1
            self._ends = now + (now - self._since) / self._timed * (self._planned - self._scored)

    def _time_left(self) -> str:
        if self._stage != "search" or not self._timed or self._scored >= self._planned:
            return ""
        minutes, seconds = divmod(max(0, round(self._ends - time.monotonic())), 60)
        return f", about {minutes}:{seconds:02d} of search left"
