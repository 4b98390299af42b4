"""Ends a command in good order at Ctrl-C, or when a scheduler asks it to."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

AGAIN_AFTER = 0.05  # seconds


@contextmanager
def stopping_at_signals() -> Iterator[None]:
    """Leave the block with the status 128 + n at signal n, whatever code it interrupts.

    pydantic turns the exit into an error of its own, and Ray into another status. In a finaliser
    Python drops it, and so the signal is raised again.
    """
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        if not received:
            typer.echo("\nStopping. Finished work is kept: repeat the command to resume.", err=True)
        received.append(number)
        sys.exit(128 + number)

    def dropped(error: Any) -> None:
        if received and error.exc_type is SystemExit:
            threading.Timer(AGAIN_AFTER, signal.raise_signal, received[:1]).start()
        else:
            report(error)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    report, sys.unraisablehook = sys.unraisablehook, dropped
    try:
        yield
    finally:
        sys.unraisablehook = report
        if received:
            sys.exit(128 + received[0])
