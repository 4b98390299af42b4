"""The errors and the warning that evosearch gives."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave is wrong. The message says what, where, and how to mend it.

    It is a `ValueError`. The commands print it and exit with status 2.

    Example:
        >>> try:
        ...     evosearch.Run("no/such/folder")
        ... except evosearch.InputError as error:
        ...     print(error)
    """


class RunError(RuntimeError):
    """A run cannot go on, though its input is sound. Finished work is kept.

    It is a `RuntimeError`, raised for a full disk or lost workers. The same call resumes the run.
    The commands print it and exit with status 1.

    Example:
        >>> try:
        ...     run.report()
        ... except evosearch.RunError as error:
        ...     print(error)
    """


class InputWarning(UserWarning):
    """Something about the data or the study may make the results misleading."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Word the end of a message about an unknown name: the nearest match and the choices."""
    choices = list(known)
    close = get_close_matches(name, choices, n=1)
    hint = f"Did you mean '{close[0]}'? " if close else ""
    return f"{hint}Choose from: {', '.join(choices)}."
