"""The API's log records and warnings, shown on standard error."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from evosearch.errors import InputWarning

logger = logging.getLogger("evosearch")


@contextmanager
def show_messages() -> Iterator[None]:
    """Print a line for each message and warning of the API."""
    show_other = warnings.showwarning

    def show_warning(message: Any, category: type[Warning], *place: Any) -> None:
        if category is InputWarning:
            logger.warning(message)
        else:
            show_other(message, category, *place)

    with _handling(_print), warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show_warning  # type: ignore[assignment]
        yield


@contextmanager
def show_progress(first: str = "Reading the data") -> Iterator[None]:
    """Show a moving bar for the API's present task, if standard error is a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    text = TextColumn("{task.description}", markup=False)
    columns = (SpinnerColumn(), text, BarColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=4)
    bar.add_task(first, total=None, name=first)

    def advance(record: logging.LogRecord) -> None:
        if progress := getattr(record, "progress", None):
            name, done, total = progress
            if bar.tasks[0].fields["name"] != name:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(name, total=None, name=name)
            line = record.getMessage()
            bar.update(bar.task_ids[0], description=line, completed=done, total=total or None)

    with bar if console.is_terminal else nullcontext(), _handling(advance):
        yield


def _print(record: logging.LogRecord) -> None:
    if record.levelno >= logging.INFO:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def _handling(show: Callable[[logging.LogRecord], None]) -> Iterator[None]:
    """Pass every record of the package to `show`, and then leave the logger as it was."""
    handler, level = logging.Handler(), logger.level
    handler.emit = show  # type: ignore[assignment]
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
