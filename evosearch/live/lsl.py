"""Reads a Lab Streaming Layer stream through pylsl, and finds it again when it has been lost."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from evosearch.errors import InputError, RunError
from evosearch.extras import require
from evosearch.live.replay import Piece
from evosearch.signals.channels.units import factor
from evosearch.signals.clocks.gaps import longest_hole
from evosearch.signals.names import key, listing
from evosearch.signals.recording import numbered
from evosearch.study import DomainSettings

LOOK, ANSWER, SILENCE = 1.0, 5.0, 10.0  # seconds: for one search, for a reply, and without samples
JITTER = 0.25  # seconds by which stamps may be late before samples count as lost
POLL = 0.002


class Inlet:
    """The stream of this `name`, or else the only signal there is, as the model reads it.

    It is waited for up to `wait` seconds, at first and whenever it is lost. `chosen` says that
    the user has named the channels.
    """

    def __init__(
        self,
        name: str | None,
        settings: DomainSettings,
        chosen: bool,
        wait: float,
        say: Callable[[str], None],
    ) -> None:
        self._lsl, self._name, self._settings = require("pylsl", "live"), name, settings
        self._wait, self._say, self._chosen = wait, say, chosen
        self._rates = {rate for rate in (settings.rate, settings.resample) if rate}
        if not self._connect():
            raise InputError(
                f"No stream{f' named {name!r}' if name else ' of a signal'} was found in {wait:g} "
                "s. Start the device's program, and let Lab Streaming Layer through the firewall; "
                "or try the model on a file, with --replay."
            )

    def __iter__(self) -> Iterator[Piece]:
        heard = math.nan
        while True:
            for number, (lost, samples) in enumerate(self._until_lost()):
                if not number and not math.isnan(heard):  # its own clock may have begun anew
                    away = round((time.monotonic() - heard) * self.rate) - samples.shape[1]
                    lost = max(away, longest_hole(self.rate) + 1)
                heard = time.monotonic()
                yield lost, samples
            self._say(f"The stream '{self._name}' has stopped. Waiting for it to return...")
            if not self._connect():
                raise RunError(
                    f"The stream '{self._name}' did not return in {self._wait:g} s. The labels so "
                    "far are kept. Start it again, or allow more time with --wait."
                )

    def _until_lost(self) -> Iterator[Piece]:
        stamp, heard = math.nan, time.monotonic()
        while time.monotonic() < heard + SILENCE:
            try:
                samples, stamps = self._inlet.pull_chunk()
            except self._lsl.util.LostError:
                return
            if not len(stamps):
                time.sleep(POLL)
                continue
            lost = np.diff(stamps, prepend=stamp) * self.rate - 1
            lost = np.where(lost > JITTER * self.rate, lost, 0)
            firsts = np.union1d(np.flatnonzero(lost), [0])
            parts = np.split(np.asarray(samples)[:, self._columns] * self._gains, firsts[1:])
            yield from ((round(lost[i]), own.T) for i, own in zip(firsts, parts, strict=True))
            stamp, heard = stamps[-1], time.monotonic()

    def _connect(self) -> bool:
        """Open the stream and check it. Tell whether that could be done in time."""
        end = time.monotonic() + self._wait
        while True:
            if found := self._find():
                self._inlet = self._lsl.StreamInlet(found, recover=False)
                with suppress(self._lsl.util.LostError, self._lsl.util.TimeoutError):
                    self._check(self._inlet.info(ANSWER))
                    self._inlet.open_stream(ANSWER)
                    self._say(f"Reading the stream '{self._name}' at {self.rate:g} Hz.")
                    return True
            if time.monotonic() > end:
                return False

    def _find(self) -> Any:
        found = [
            info
            for info in self._lsl.resolve_streams(LOOK)
            if info.channel_format() != self._lsl.cf_string
            and (info.name() == self._name if self._name else info.nominal_srate() > 0)
        ]
        if len(found) > 1:
            mend = "Stop all but one" if self._name else "Choose one with --stream"
            names = listing(info.name() for info in found)
            raise InputError(f"There are several streams: {names}. {mend}.")
        return found[0] if found else None

    def _check(self, info: Any) -> None:
        """Take the model's channels by name, or in their order where either side has no names."""
        self._name, wanted = info.name(), self._settings.channels or ()
        rate, count = info.nominal_srate(), info.channel_count()
        if not (fits := [own for own in self._rates if math.isclose(own, rate, rel_tol=1e-3)]):
            raise InputError(
                f"The stream '{self._name}' has {rate:g} Hz, and the model reads "
                f"{max(self._rates):g} Hz. Set the device to that, or have the stream resampled "
                f"with --set rate={rate:g}."
            )
        self.rate, self._rates = fits[0], {fits[0]}
        labels = _each(info.get_channel_labels(), count)
        names = labels if any(labels) else numbered(count)
        places = {key(name): place for place, name in enumerate(names)}
        # Numbers alone do not show that a stream of more channels begins with the model's.
        named = any(labels) or wanted != numbered(len(wanted)) or self._chosen
        if named and all(key(name) in places for name in wanted):
            self._columns = [places[key(name)] for name in wanted]
        elif count == len(wanted) and (not any(labels) or wanted == numbered(count)):
            self._columns = list(range(count))
        else:
            raise InputError(
                f"The stream '{self._name}' has {count} channels ({listing(names)}), and the "
                f"model reads {len(wanted)} ({listing(wanted)}). Give the stream's names for "
                "those, in that order, as in --set channels=[A,B]."
            )
        units, own = _each(info.get_channel_units(), count), factor(self._settings.unit or "") or 1
        self._gains = np.array([(factor(units[place]) or own) / own for place in self._columns])


def open_outlet(name: str) -> Callable[[str], None]:
    """Start a stream of markers, and give the function that sends one."""
    lsl = require("pylsl", "live")
    info = lsl.StreamInfo(
        name, "Markers", 1, lsl.IRREGULAR_RATE, lsl.cf_string, f"evosearch {name}"
    )
    outlet = lsl.StreamOutlet(info)
    return lambda label: outlet.push_sample([label])


def _each(texts: list[str | None] | None, count: int) -> list[str]:
    return [text or "" for text in texts] if texts and len(texts) == count else [""] * count
