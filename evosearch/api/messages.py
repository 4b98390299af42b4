"""What the API tells its caller: progress through `logging`, and doubts as Python warnings."""

import logging
import sys
import traceback
import warnings
from collections.abc import Iterable

from evosearch.errors import InputWarning
from evosearch.runs import Event
from evosearch.runs.status import Status
from evosearch.search.clock import as_clock

logger = logging.getLogger("evosearch")
QUIET_SECONDS = 30  # after so long without a line, the next fit to end gets one
STAGES = {
    "screen": "Screening views with solved heads",
    "search": "Searching",
    "ensemble": "Choosing and testing the ensemble",
    "finalists": "Scoring the finalists with fresh seeds",
    "benchmark": "Retraining for the test set",
    "baselines": "Fitting the baselines",
    "amounts": "Testing with less calibration data",
    "export": "Exporting the models",
    "report": "Drawing the report",
    "ablation": "Comparing fine-tuning plans",
    "adaptation": "Comparing ways to adapt",
    "explanation": "Finding what the models read",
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
        self._verbose, self._status = verbose, Status()
        self._warned: set[str] = set()
        self._said = 0.0  # the run's time at the last line

    def say(self, message: str) -> None:
        """Log a line. With `verbose` it is printed too, however logging is set up."""
        self._said = self._status.elapsed
        logger.info(message)
        if self._verbose:
            print(message, file=sys.stderr, flush=True)

    def warn_once(self, messages: Iterable[str]) -> None:
        """Give the warnings that are new, since every start of a run repeats them."""
        new = [message for message in messages if message not in self._warned]
        self._warned.update(new)
        warn(new)

    def __call__(self, event: Event) -> None:
        if event["event"] == "start":  # a resumed run replays its events, so count from zero
            self._status = Status()
            self.warn_once(event["warnings"])
        status = self._status
        status.count(event)
        title = STAGES.get(status.stage, status.stage.capitalize())
        left = f", about {as_clock(status.left)} left" if status.left else ""
        match event["event"]:
            case "notice":
                self.say(event["message"])
            case "stage":
                self.say(f"{title}{left}...")
            case "fit" if status.elapsed >= self._said + QUIET_SECONDS:
                self.say(f"{title}: {status.fits} fits{left}")
            case "generation" if (best := event["best"]) and not event.get("replayed"):
                step = f"Generation {event['generation']}" if event["generation"] else "Screen"
                self.say(
                    f"{step}: best fitness {best['fitness']:.3f} "
                    f"(source {best['source_accuracy']:.1%}, "
                    f"target {best['target_accuracy']:.1%}), "
                    f"front of {len(event['front'])}, hypervolume {event['hypervolume']:.3f}{left}"
                )
        if status.stage:
            total = status.planned if status.stage == "search" else 0
            log_progress(title, f"{status.fits} fits{left}", status.evaluations, total)
