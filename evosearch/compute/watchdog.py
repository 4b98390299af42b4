"""Ends a command that waits inside Ray for a head that is gone.

Several of Ray's calls have no limit on their time, and no thread can interrupt them. After a
minute, Ray would end the process itself, without a word.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack

from evosearch.compute.addresses import unreachable

RESUME = "Finished work is kept: repeat the command to resume."
DEAD, SILENT = 8.0, 40.0  # seconds for which a head may refuse connections, or give no answer
LAST = 3.0  # seconds more, in which the caller may still end in good order
# On leaving, Ray would try for 5 s to send its log of tasks to a head that is gone.
QUICK_LEAVE = {"RAY_task_events_shutdown_flush_timeout_ms": "500"}


class Head:
    """What is known of the head's health. Any thread may ask."""

    def __init__(self) -> None:
        self.address, self.verdict = "", ""
        self._refusing_since: float | None = None

    def check(self, silent_since: float | None = None) -> str:
        """Give the message for a head that is gone, and an empty one until that is certain."""
        began = time.monotonic()
        problem = unreachable(self.address)
        self._refusing_since = (self._refusing_since or began) if problem else None
        if self._refusing_since and time.monotonic() >= self._refusing_since + DEAD:
            self.verdict = f"The Ray cluster at {self.address} is gone ({problem}). {RESUME}"
        elif silent_since and began > silent_since + SILENT:
            self.verdict = (
                f"The head of the Ray cluster at {self.address} does not answer. {RESUME}"
            )
        return self.verdict


HEAD = Head()


@contextmanager
def watched() -> Iterator[None]:
    """Watch the calling thread during the block, once `HEAD` has an address."""
    HEAD.address, HEAD.verdict, done = "", "", threading.Event()
    arguments = (threading.get_ident(), done)
    threading.Thread(target=_watch, args=arguments, name="evosearch-watchdog", daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _watch(caller: int, done: threading.Event) -> None:
    free = judged = time.monotonic()
    while not done.wait(0.5):
        now = time.monotonic()
        if not (HEAD.address and _is_inside_ray(caller)):
            free = now
        elif now > free + 1 and not HEAD.verdict:
            HEAD.check()
        judged = judged if HEAD.verdict else now
        if now > max(free, judged) + LAST:
            print(f"Error: {HEAD.verdict}", file=sys.stderr, flush=True)
            os._exit(1)


def _is_inside_ray(thread: int) -> bool:
    frame = sys._current_frames().get(thread)
    names = (own.f_globals.get("__name__", "") for own, _ in walk_stack(frame)) if frame else ()
    return any(name.partition(".")[0] == "ray" for name in names)
