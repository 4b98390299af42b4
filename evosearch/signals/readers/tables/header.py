"""Work out the names, units and rates of columns from the lines above a table's rows."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from evosearch.signals.channels.roles import role_of, without_unit
from evosearch.signals.channels.units import is_unit
from evosearch.signals.clocks.stamps import time_unit

Cells = list[str]

_NUMBER = r"\d+(?:[.,]\d+)?"
_RATE = re.compile(
    r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\bsampling|\bfs|\bsfreq|\bsrate|(?:^|[,;\t#%])\W*rate"
    r"|\b(?:data|acquisition|frame|eeg|emg)[ _]rate)\b"
    r"\W*(?:hz\W*)?(\d+(?:[.,]\d+e\+?\d+|[.,]\d{1,2}\b|\.\d+)?)(?![.,]?\d)"
    r"(?!\s*(?:ms|us|µs)\b)\s*(k?)",
    re.IGNORECASE | re.MULTILINE,
)
_PERIOD = re.compile(rf"({_NUMBER}) (m?)sec/sample|^Interval=\s*({_NUMBER}) (m?)s\b", re.MULTILINE)
_RATE_CELL = re.compile(rf"({_NUMBER}) ?(k?)Hz", re.IGNORECASE)
_DETAIL_CELL = re.compile(rf"{_NUMBER} ?[a-zµ]{{1,3}}|[a-z ]+: ?\d+|u?int\d*|float\d*|double")
_LISTED = re.compile(
    r"\b(?:labels?|columns?|channels?|fields?|signals?)(?:[ _]?(?:names?|labels?))?\s*[:=](.*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """Names, each with its unit in brackets if it has one; and the rate of each column, if said."""

    names: tuple[str, ...] = ()
    rates: tuple[float | None, ...] = ()


def stated_rate(preamble: str) -> float | None:
    """Find a sampling rate, or a sampling interval, in the text above the rows."""
    if found := _PERIOD.search(preamble):
        period = float((found[1] or found[3]).replace(",", "."))
        return round((1000 if found[2] or found[4] else 1) / period, 6) if period else None
    found = _RATE.search(preamble)
    return _hertz(found) if found else None


def read_header(above: list[Cells], width: int) -> Header:
    """Read the rows of cells that stand just above the data, which is `width` cells wide."""
    if labelled := _labelled_rows(above):
        return Header(labelled)
    units: Cells = []
    rates: tuple[float | None, ...] = ()
    rows = list(above)
    while len(rows) > 1 and abs(len(rows[-2]) - len(rows[-1])) <= (len(rows[-1]) > 2):
        cells = [cell for cell in rows[-1] if cell]
        if _is_units(cells) and not units:
            units = [cell.strip("[]()") for cell in rows[-1]]
        elif sum(bool(_RATE_CELL.fullmatch(cell)) for cell in cells) > len(cells) / 2:
            rates = tuple(_hertz(m) if (m := _RATE_CELL.fullmatch(c)) else None for c in rows[-1])
        elif not (all(map(_DETAIL_CELL.fullmatch, cells)) and _repeats(cells)):
            break
        rows.pop()
    names = _names(rows, width)
    units += [""] * len(names)
    return Header(tuple(map(with_unit_in_name, names, units)), rates)


def with_unit_in_name(name: str, unit: str) -> str:
    """Write a column's name and unit as one heading, such as `C3 (mV)`."""
    return f"{name} ({unit})" if name and unit.strip("-") else name


def names_in_metadata(lines: Sequence[str], width: int) -> tuple[str, ...]:
    """Find a list of `width` names after a word such as `columns:`, or in a line of JSON."""
    for line in lines:
        for names in _lists(line):
            if len(names) == len(set(names)) == width and any(map(str.isalpha, "".join(names))):
                return tuple(names)
    return ()


def json_of(line: str) -> Any:
    """Parse a line of JSON, which may be written as a comment. Other lines give None."""
    try:
        return json.loads(line.lstrip("#%/ ").rstrip(",;\t "))
    except (ValueError, RecursionError):
        return None


def _lists(line: str) -> Iterator[Cells]:
    pending = [json_of(line)]
    while pending:
        value = pending.pop(0)
        if isinstance(value, dict):
            pending += value.values()
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            yield value
    if found := _LISTED.search(line):
        listed = re.sub(r'[,;\t][\s"]*\w+:.*', "", found[1])  # up to the next `key:`
        for separator in (r"[,;\t|]", r"[,;\s]"):
            names = (name.strip(" \t\"'") for name in re.split(separator, listed.strip(" []")))
            yield [name for name in names if name]


def _labelled_rows(above: list[Cells]) -> tuple[str, ...]:
    """Read rows that begin with what they hold, over a first column of times, as LabChart's do."""
    rows = {row[0].rstrip("=").casefold(): row[1:] for row in above if row[0].endswith("=")}
    names = rows.get("channeltitle", [])
    ranges = [cell.rpartition(" ")[2] for cell in rows.get("range", [])] + [""] * len(names)
    units = [*rows.get("unitname", []), *["*"] * len(names)]
    units = [ranged if unit == "*" else unit for unit, ranged in zip(units, ranges, strict=False)]
    return ("time (s)", *map(with_unit_in_name, names, units)) if names else ()


def _is_units(cells: Cells) -> bool:
    known = [is_unit(bare := cell.strip("[]()")) or time_unit(bare) is not None for cell in cells]
    if not cells or all(re.fullmatch(rf"{_NUMBER} ?[a-zµ]+", cell) for cell in cells):
        return False  # such as each sensor's period
    return all(known) or sum(known) >= max(len(cells) / 2, 2)


def _repeats(cells: Cells) -> bool:
    return len(set(cells)) < len(cells) or all(re.search("[: ]", cell) for cell in cells)


def _names(rows: list[Cells], width: int) -> Cells:
    """Take the lowest row of names, and complete it from those above where it needs that."""
    if not rows:
        return []
    names = rows[-1]
    upper = [row for row in rows[-4:-1][::-1] if len(row) == len(names) and any(row[1:])]
    if width > 2 and sum(map(bool, names)) == 1:
        # This is a title, or the row in which pandas names its index below the other names.
        if not (upper and names[0] and all(upper[0][1:]) and upper[0] is rows[-2]):
            return []
        names, upper = [names[0], *upper[0][1:]], upper[1:]
    elif upper and not names[0] and role_of(upper[0][0]) == "time":
        names = [upper[0][0], *names[1:]]
    for row in upper:
        signal = [without_unit(name)[0] for name in names if name and role_of(name) == "signal"]
        repeated = {name for name in signal if signal.count(name) > 1}
        if not repeated or _DETAIL_CELL.fullmatch(next(filter(None, row))):
            continue
        group, joined = "", []
        for name, cell in zip(names, row, strict=True):
            group = cell or group  # a name above several columns stands over the first of them
            joined.append(f"{group} {name}".strip() if name and role_of(name) == "signal" else name)
        names = joined
    return names


def _hertz(found: re.Match[str]) -> float:
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
