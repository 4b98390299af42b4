"""Give every column of a table a role: by name, then by content, then as the study says."""

import numpy as np
import pandas as pd

from evosearch.errors import InputError, suggest
from evosearch.signals.channels.roles import role_of, without_unit
from evosearch.signals.channels.values import is_counter, is_dated, is_rising
from evosearch.signals.names import key
from evosearch.study.data import DomainSettings


def kind_of_rows(frame: pd.DataFrame, header: tuple[str, ...]) -> str:
    """Tell rows of trials, as in the UCR archive (no header, a label first), from samples."""
    if header or frame.shape[1] < 17 or frame[1].dtype.kind != "f":
        return "samples"
    return "trials" if _is_labels(frame[0]) and (frame[1] % 1).any() else "samples"


def assign_roles(
    frame: pd.DataFrame, header: tuple[str, ...], kind: str, settings: DomainSettings
) -> tuple[list[str], list[str], str]:
    """Return the name and role of each column, and a complaint if `label_column` names none."""
    roles = [role_of(name) for name in header] or ["signal"] * frame.shape[1]
    if kind == "samples":
        roles = _with_one_clock(frame, header, roles)
    elif not header and not settings.label_column and _is_labels(frame[0]):
        roles[0] = "label"

    no_labels = ""
    for role, wanted in (("time", settings.time_column), ("label", settings.label_column)):
        if not wanted:
            continue
        roles = ["other" if found == role else found for found in roles]
        if (index := _find(wanted, header, len(roles))) is not None:
            roles[index] = role
            continue
        hint = suggest(wanted, header[:200]) if header else "It has no header; give a number."
        no_labels = f"{role}_column is '{wanted}', but it has no such column. {hint}"
        if role == "time":
            raise InputError(no_labels)
    if header:
        return [name or f"column{i + 1}" for i, name in enumerate(header)], roles, no_labels
    counts = np.cumsum([role == "signal" for role in roles])
    names = [f"ch{counts[i]}" if r == "signal" else f"column{i + 1}" for i, r in enumerate(roles)]
    return names, roles, no_labels


def _with_one_clock(frame: pd.DataFrame, header: tuple[str, ...], named: list[str]) -> list[str]:
    roles = [
        "time" if role == "signal" and is_dated(frame[index][:1000]) else role
        for index, role in enumerate(named)
    ]
    # The first column is where a counter or a clock goes under an unknown name, or under none.
    if header[:1] == ("min",) and is_rising(frame[0]):  # elsewhere this is a feature's name
        roles[0] = "time"
    elif len(roles) > 1 and (roles[0] == "signal" or header[:1] == ("",)):
        if is_counter(frame[0]):
            roles[0] = "other"
        elif is_rising(frame[0]) or _is_clock_text(frame[0]):
            roles[0] = "time"
    # Of a date, a time of day and a number, the one that changes most often is the clock.
    times = [index for index, role in enumerate(roles) if role == "time"]
    best = max(times, key=lambda index: frame[index][:2000].nunique(), default=None)
    return ["other" if r == "time" and i != best else r for i, r in enumerate(roles)]


def _is_clock_text(column: pd.Series) -> bool:
    """Whether a column holds times of day, alone or in dates."""
    return bool(column[:20].astype(str).str.contains(r"\d:\d\d:\d\d").all())


def _find(wanted: str, header: tuple[str, ...], width: int) -> int | None:
    """The column with this name, or with this number counted from 1 or from the end."""
    for index, name in enumerate(header):
        if key(wanted) in (key(name), key(without_unit(name)[0])):
            return index
    number = int(wanted) if wanted.removeprefix("-").isdecimal() else 0
    return (number - (number > 0)) % width if 0 < abs(number) <= width else None


def _is_labels(column: pd.Series) -> bool:
    whole = column.dtype.kind != "f" or not (column % 1).any()
    return bool(whole and column.nunique() <= max(2, len(column) // 2) and not is_counter(column))
