"""Join times that are counted from different origins: a file's start, a first sample, a cue."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Self

from evosearch.errors import InputError
from evosearch.signals.recording import Event, Recording

_DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# The dates that writers and anonymisers put in place of the true one.
_BLANK_DAYS = {(datetime(year, 1, 1, tzinfo=UTC) - _EPOCH).days for year in (1970, 1985, 2000)}


@dataclass(frozen=True)
class Timed:
    """Events that are not yet placed on a recording, each with its onset and duration in seconds.

    Onsets count from the date `origin`, in seconds since 1970, or else from the first sample.
    """

    rows: Sequence[tuple[float, float, Event]]
    origin: float | None = None

    @classmethod
    def named(cls, rows: Iterable[tuple[float, float, str]], origin: float | None = None) -> Self:
        """Build it from onsets, durations and names."""
        return cls([(at, span, Event(0, 0, str(name).strip())) for at, span, name in rows], origin)

    def at(self, rate: float, shift: float = 0.0) -> list[Event]:
        """Place the events on samples, given the seconds from the first sample to the origin."""
        return [
            replace(event, start=start, stop=start + round(duration * rate))
            for onset, duration, event in self.rows
            for start in [round((onset + shift) * rate)]
        ]


def on_recording(timed: Timed, recording: Recording, file: str) -> tuple[list[Event], str]:
    """Place the events of another `file` on a recording. Say how, unless the two start together."""
    rate, origin, began = recording.rate, timed.origin, recording.began
    assert rate is not None
    if origin is None or not timed.rows:
        return timed.at(rate), ""
    together = "its events are counted from its first sample, since it or their file has no date"
    if began is None:
        return timed.at(rate), "" if _is_blank(origin) else together
    if abs(shift := origin - began) < 0.5 / rate:
        return timed.at(rate), ""

    readings = [
        (shift, "its events_file starts at another time, so its events were moved to match")
    ]
    if _is_blank(origin) or _is_blank(began):
        readings.append((0.0, together))
    by_hour = (shift + _DAY / 2) % _DAY - _DAY / 2
    if abs(by_hour) < 1 or {origin // _DAY, began // _DAY} & _BLANK_DAYS:
        readings.append((by_hour, "its events are placed by the time of day, as the dates differ"))
    seconds = (len(recording.signal) if recording.slots is None else recording.slots[-1]) / rate
    for shift, note in readings:
        if any(-duration <= onset + shift < seconds for onset, duration, _ in timed.rows):
            return timed.at(rate, shift), note
    raise InputError(
        f"it starts at {_date(began)} and lasts {seconds:g} s, but {file} counts from "
        f"{_date(origin)}, so none of its events falls within the recording. Check that the two "
        "belong together, and correct the start that is wrong."
    )


def within_trial(
    since_cue: float, samples: int, span: tuple[float, float], rate: float
) -> float | None:
    """Return the seconds into a trial at which a span around its cue begins, if it holds that."""
    skipped = span[0] - since_cue
    holds = skipped * rate > -1 and (span[1] - since_cue) * rate < samples + 1
    return max(skipped, 0.0) if holds else None


def _is_blank(date: float) -> bool:
    return date % _DAY == 0 and date // _DAY in _BLANK_DAYS


def _date(seconds: float) -> str:
    return f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"
