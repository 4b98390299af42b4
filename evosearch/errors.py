"""The two ways in which evosearch gives up."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave is wrong. The message says what, where, and how to mend it."""


class RunError(RuntimeError):
    """A run cannot go on, though its input is sound. Finished work is kept."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest match and the choices."""
    choices = list(known)
    close = get_close_matches(name, choices, n=1)
    hint = f"Did you mean '{close[0]}'? " if close else ""
    return f"{hint}Choose from: {', '.join(choices)}."
