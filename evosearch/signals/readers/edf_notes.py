"""Read the annotations of EDF+ and BDF+, and the time at which each record starts.

MNE and edfio both need the zero byte that ends a list of annotations, which Nihon Kohden omits,
and MNE gives a file of annotations no date.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from evosearch.signals.clocks.origins import Timed

_TIME = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*)?)?")


def read_notes(head: bytes, records: Iterable[bytes]) -> tuple[Timed, list[float]]:
    """Return the annotations, counted from the first record, and the start of each record.

    `head` is the file's first 256 bytes, and `records` gives the annotation bytes of each record.
    """
    rows: list[tuple[float, float, str]] = []
    starts, on_channels = [], set()
    for record in records:
        for number, (onset, duration, text) in enumerate(_annotations(record)):
            name, tied, _ = decoded(text).partition("@@")  # MNE repeats a note for each channel
            if not (text or number):
                starts.append(onset)
            elif name and not (tied and (onset, duration, name) in on_channels):
                rows.append((onset, duration, name))
            if tied:
                on_channels.add((onset, duration, name))
    first, date = starts[0] if starts else 0.0, _date(head)
    rows = sorted(((at - first, span, name) for at, span, name in rows), key=lambda row: row[:2])
    return Timed.named(rows, None if date is None else date + first), starts


def decoded(text: bytes) -> str:
    """Decode text as UTF-8, or as the Latin-1 of older software."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _annotations(record: bytes) -> Iterator[tuple[float, float, bytes]]:
    """Yield each onset, duration and text. The text of a record's own time is empty."""
    for listed in filter(None, record.rstrip(b"\0").split(b"\0")):
        first, *fields = listed.split(b"\x14")[:-1] or [b""]
        time, run_on, has_text = _TIME.fullmatch(first), False, False
        for index, field in enumerate(fields):
            if time is None:
                break
            # A number may be a text. It is a time if it stands between texts, in a list that has
            # run on from a record's own time, or if it has a duration.
            later = _TIME.fullmatch(field) if has_text and index + 1 < len(fields) else None
            if later and (run_on or b"\x15" in field):
                time, has_text = later, False
            else:
                yield float(time[1]), float(time[2] or 0), field
                run_on, has_text = run_on or not field, True


def _date(head: bytes) -> float | None:
    try:
        day, month, year, hour, minute, second = map(
            int, re.findall(rb"\d+", head[168:176] + b" " + head[176:184])
        )
        year += 1900 if year >= 85 else 2000
        if stated := re.match(rb"Startdate \d\d-\w{3}-(\d{4})", head[88:168]):
            year = int(stated[1])
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None
