"""Find the clock of each column, in a table whose sensors have a time column or a rate each."""

import numpy as np
import pandas as pd

from evosearch.signals.channels.roles import role_of
from evosearch.signals.clocks.stamps import time_unit
from evosearch.signals.domain import Rows
from evosearch.signals.readers.tables.cells import as_numbers, holds_numbers
from evosearch.signals.recording import SensorClock


def sensor_clocks(
    frame: pd.DataFrame,
    header: tuple[str, ...],
    rates: tuple[float | None, ...],
    lines: Rows,
    decimal: str,
) -> dict[int, SensorClock]:
    """Map columns to their clocks. The result is empty if one clock serves the whole table."""
    if len(set(rates) - {None}) > 1:
        last = {rate: 0 for rate in rates if rate}
        for column, rate in enumerate(rates[: frame.shape[1]]):
            if rate:
                last[rate] = max(last[rate], (frame[column].last_valid_index() or 0) + 1)
        by_rate = {rate: SensorClock(np.arange(count), rate) for rate, count in last.items()}
        return {column: by_rate[rate] for column, rate in enumerate(rates) if rate}

    # A sensor's clock stands just before its channels, unlike a date beside a time of day.
    # A table that begins with a channel and ends with a clock is read from the right.
    columns, roles = list(range(len(header))), [role_of(name) for name in header]
    if roles[:1] + roles[-1:] == ["signal", "time"]:
        columns, roles = columns[::-1], roles[::-1]
    starts = [
        place
        for place, role in enumerate(roles[:-1])
        if role == "time"
        and roles[place + 1] in ("signal", "other")
        and holds_numbers(frame[columns[place]], decimal)
    ]
    if len(starts) < 2 or "signal" in roles[: starts[0]]:
        return {}
    clocks: list[SensorClock] = []
    found: dict[int, SensorClock] = {}
    for start, stop in zip(starts, [*starts[1:], len(header)], strict=True):
        heading = header[columns[start]]
        stamps = as_numbers(frame[columns[start]], heading, lines, decimal)
        rows = np.flatnonzero(np.isfinite(stamps))
        rows = rows[: len(np.trim_zeros(stamps[rows], "b"))]  # a shorter sensor may end in zeros
        same = (
            c for c in clocks if c.stamps is not None and np.array_equal(c.stamps, stamps[rows])
        )
        clocks.append(next(same, SensorClock(rows, None, stamps[rows], time_unit(heading))))
        found |= dict.fromkeys(columns[start:stop], clocks[-1])
    return found if len(set(clocks)) > 1 else {}
