"""Where a run stands, read from its folder while it may still be written."""

import math
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any, Literal

from filelock import FileLock, Timeout

from evosearch.runs.folder import LOCK, RunFolder
from evosearch.runs.journal import Event, read_events

BEST = ("id", "genome", "fitness", "source_accuracy", "target_accuracy", "parameters")


@dataclass
class Status:
    """`elapsed` adds up all starts; `quiet` is the time since the last event. Both in seconds."""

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
    search_left: float | None = None
    notices: list[str] = field(default_factory=list)


def read_status(folder: RunFolder) -> Status:
    """One pass over the journal. The run is not disturbed."""
    held = _held(folder)  # first, or a run that ends meanwhile would pass for stopped
    status, notices = Status(), deque[str](maxlen=3)
    for event in read_events(folder.journal):
        _count(status, event)
        if event["event"] == "start":
            notices.clear()
        elif event["event"] == "notice":
            notices.append(event["message"])
    status.notices = list(notices)
    if folder.journal.exists():
        status.quiet = round(max(0.0, time.time() - folder.journal.stat().st_mtime), 1)
    if held:
        status.state = "running"
        if status.stage == "search" and 0 < status.evaluations < status.planned:
            status.search_left = math.ceil(
                status.elapsed * (status.planned / status.evaluations - 1)
            )
    return status


def _held(folder: RunFolder) -> bool:
    """Takes the lock for an instant; a run that starts just then waits longer than that."""
    try:
        with FileLock(folder.path / LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:  # somebody else's folder, or a read-only copy
        return False


def _count(status: Status, event: Event) -> None:
    status.elapsed = event["elapsed"]
    match event["event"]:
        case "start":
            status.state, status.planned = "stopped", event["planned"]
            status.starts += 1
        case "end":
            status.state = "finished"
        case "stage":
            status.stage = event["name"]
        case "fit":
            status.fits += 1
        case "evaluation":
            status.evaluations += 1
            status.failures += bool(event["failure"])
        case "generation":
            status.generation, status.best = event["generation"], event["best"]
        case "winner":
            status.best = {key: event[key] for key in BEST}
