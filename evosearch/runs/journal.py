"""The journal: one JSON event a line, only ever appended to.

`start` and `end` bracket a command, and `stage` begins each of its stages. `device` and `precision`
record where and how it trains, `latency` a timing, and `notice` what befell the workers or the
deadline. `winner` ends the search, `candidates` lists the genomes that a deadline leaves for the
ensemble, and `tested` says that a winner has met the test set. `left`, where an event has it, is
the forecast of seconds until the command ends. search/state.py and fits/results.py describe the
other events.
"""

import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from evosearch.errors import InputError, RunError
from evosearch.runs.files import FORMAT, check_format, writing

Event = dict[str, Any]
Listener = Callable[[Event], None]
HELD_EVENTS = 512  # a fit is looked up several times soon after it ends


def read_events(path: Path, *kinds: str) -> Iterator[Event]:
    """The events of these kinds, or all. Safe on a run that is being written."""
    return (event for _, _, event in _scan(path) if not kinds or event["event"] in kinds)


class Journal:
    """Appends events, and finds them again by key.

    Of all but a few events only the place is held, so that a long run does not fill the memory.
    Every event gets `elapsed`: the seconds that this and earlier starts of the run have taken.
    """

    def __init__(self, path: Path, listener: Listener, began: float) -> None:
        self.path, self._listener = path, listener
        self.annotate: Callable[[Event], Event] = lambda event: {}  # gives more fields for one
        self._places: dict[str, int] = {}
        self._event_at = lru_cache(HELD_EVENTS)(partial(_read_event, path))
        self._end, self._synced, before = 0, -math.inf, 0.0
        for place, self._end, event in _scan(path):
            before = event["elapsed"]
            self._index(event, place)
        self._zero = began - before
        with writing(path):
            self._file = path.open("a+b", buffering=0)
            self._file.truncate(self._end)  # a kill may have torn the last line

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._zero

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def get_all(self, keys: Iterable[str]) -> dict[str, Event]:
        """Find the latest event with each of these keys, or with a replicate of that key.

        The caller must not change them.
        """
        places = {key: self._places[key] for key in keys if key in self._places}
        found = {key: self._event_at(place) for key, place in places.items()}
        if not all(key in _keys(event) for key, event in found.items()):
            raise _shared(self.path)
        return found

    def add(self, kind: str, key: str | None = None, **fields: Any) -> None:
        """Append an event, unless one with its key is there: a resumed run repeats itself."""
        event: Event = {"event": kind, "elapsed": round(self.elapsed, 3), **fields}
        if key in self._places:
            self._listener(event | {"replayed": True})
            return
        event |= self.annotate(event)
        event |= {"key": key} if key else {}
        event |= {"format": FORMAT} if kind == "start" or not self._end else {}
        line = (json.dumps(event, allow_nan=False, separators=(",", ":")) + "\n").encode()
        with writing(self.path):
            if os.fstat(self._file.fileno()).st_size != self._end:
                raise _shared(self.path)
            try:
                written = 0
                while written < len(line):
                    written += self._file.write(line[written:])
            except BaseException:
                self._file.truncate(self._end)
                raise
        self._index(event, self._end)
        self._end += len(line)
        self._listener(event)

    def sync(self, unless_within: float = 0.0) -> None:
        """Make the journal survive a loss of power, unless that was done so few seconds ago."""
        if self.elapsed - self._synced >= unless_within:
            with writing(self.path):
                os.fsync(self._file.fileno())
            self._synced = self.elapsed

    def close(self) -> None:
        self._file.close()

    def _index(self, event: Event, place: int) -> None:
        self._places.update(dict.fromkeys(filter(None, _keys(event)), place))


def _keys(event: Event) -> tuple[Any, ...]:
    return event.get("key"), *event.get("replicates", ())


def _shared(path: Path) -> RunError:
    return RunError(
        f"Something else has written to {path} while this command ran, so it stops. Make sure "
        "that only one job uses the folder, and repeat the command to resume."
    )


def _read_event(path: Path, place: int) -> Event:
    with path.open("rb") as file:
        file.seek(place)
        return _parse(file.readline()) or {}


def _scan(path: Path) -> Iterator[tuple[int, int, Event]]:
    """Each whole event, with where it starts and ends."""
    if not path.exists():
        return
    with path.open("rb") as file:
        place = 0
        for number, line in enumerate(file, 1):
            event = _parse(line)
            if event is None:
                if not line.endswith(b"\n") or not file.read(1):
                    return
                raise InputError(
                    f"{path} is damaged at line {number}. Delete that line and repeat the "
                    "command: what it recorded will be done again."
                )
            check_format(event.get("format", FORMAT), path)
            yield place, place + len(line), event
            place += len(line)


def _parse(line: bytes) -> Event | None:
    try:
        event = json.loads(line)
    except ValueError:
        return None
    whole = (
        line.endswith(b"\n") and isinstance(event, dict) and {"event", "elapsed"} <= event.keys()
    )
    return event if whole else None
