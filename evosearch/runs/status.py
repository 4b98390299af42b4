"""Where a run stands, read from its folder while it may still be written."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, Literal

from evosearch.runs.folder import RunFolder
from evosearch.runs.journal import Event, read_events
from evosearch.runs.lock import is_locked

BEST = ("id", "genome", "fitness", "source_accuracy", "target_accuracy", "parameters")
MOST_NOTICES = 3


@dataclass
class Status:
    """How far a run has come, as counted from the events of its journal.

    Times are in seconds. `elapsed` adds up all starts, and `quiet` is the age of the last event.
    `left` is the run's own forecast for the whole command, and `search_left` the search's part as
    its pace so far suggests.
    """

    state: Literal["running", "finished", "stopped"] = "stopped"
    stage: str = ""
    starts: int = 0
    planned: int = 0
    evaluations: int = 0
    failures: int = 0
    fits: int = 0
    generation: int = 0
    best: dict[str, Any] | None = None
    elapsed: float = 0.0
    quiet: float = 0.0
    left: float | None = None
    search_left: float | None = None
    notices: list[str] = field(default_factory=list)

    def count(self, event: Event) -> None:
        """Take the next event into account."""
        before, self.elapsed = self.elapsed, event.get("elapsed", self.elapsed)
        if "left" in event or event["event"] in ("start", "stage", "end"):
            self.left = event.get("left")
        else:
            self.count_down(self.elapsed - before)
        match event["event"]:
            case "start":
                self.state, self.planned, self.notices = "stopped", event["planned"], []
                self.starts += 1
            case "end":
                self.state = "finished"
            case "notice":
                self.notices = [*self.notices, event["message"]][-MOST_NOTICES:]
            case "stage":
                self.stage = event["name"]
            case "fit":
                self.fits += 1
            case "evaluation":
                self.evaluations += bool(event["generation"])  # the screen is generation 0
                self.failures += bool(event["failure"])
                if not (event["generation"] or event["failure"]):
                    leaders = (self.best, {key: event[key] for key in BEST})
                    self.best = max(filter(None, leaders), key=lambda own: own["fitness"])
            case "generation":
                self.generation, self.best = event["generation"], event["best"]
            case "winner":
                self.best = {key: event[key] for key in BEST}

    def count_down(self, seconds: float) -> None:
        """Take time that has passed off the time left."""
        self.left = self.left and max(0.0, self.left - seconds)

    def estimate_search_left(self) -> int | None:
        """Estimate the seconds until the search ends, from its pace so far."""
        if self.stage == "search" and 0 < self.evaluations < self.planned:
            return math.ceil(self.elapsed * (self.planned / self.evaluations - 1))
        return None


def read_status(folder: RunFolder) -> Status:
    """Read where a run stands in one pass over its journal, without disturbing it."""
    running = is_locked(folder.path)  # first, or a run that ends meanwhile would pass for stopped
    status = Status()
    for event in read_events(folder.journal):
        status.count(event)
    if folder.journal.exists():
        status.quiet = round(max(0.0, time.time() - folder.journal.stat().st_mtime), 1)
    if running:
        status.state, status.search_left = "running", status.estimate_search_left()
        status.count_down(status.quiet)
    status.left = round(status.left, 1) if running and status.left is not None else None
    return status
