"""Remember what a model's training data was like, and compare new data with it.

Files, arrays, streams and a study's source all come here. What has one right conversion is
converted, and the rest is named in a warning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from evosearch.signals.checks.rank import EmptyDirections, Table, describe_axes, empty_axes
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.signals.names import listing

FAR_LEVEL = 5.0  # times beyond the weakest or strongest of the training windows
FAR_OFFSET = 2.0  # times the strong windows' deviation, beyond the training windows' means
FAR_SPECTRUM = 0.35  # the share of the power that would have to move to other bands
NEAR_RATE = 0.9  # of the highest frequency, above which resampling leaves little anyway
_BANDS = 12
_MOST_WINDOWS, _MOST_VALUES, _FEWEST_WINDOWS = 2000, 2**22, 4
_BLOCK = 2**14
_WRONG = "The results may be wrong."


@dataclass(frozen=True)
class SignalProfile:
    """What the training windows looked like, in the form in which the model was given them.

    Older models lack the fields that have a default.
    """

    spread: tuple[tuple[float, ...], ...]  # 1st, 50th and 99th percentile of each channel's SD
    rms: tuple[tuple[float, ...], ...]  # the same of its RMS, which includes any offset
    spectra: tuple[tuple[float, ...], ...]  # share of the power in each band: overall, by class
    tolerance: float  # how far from those spectra a recording may lie
    means: tuple[tuple[float, ...], ...] = ()  # the same percentiles of each channel's mean
    highest: float | None = None  # hertz, that the slowest of the recordings could hold
    rank: int | None = None
    empty: EmptyDirections | None = None

    def converted(self, domain: Domain, name: str) -> tuple[Domain, Self, list[str]]:
        """Give a domain the training data's reference and flat channels.

        With it come the profile that converts more of the same signal, and what there is to say.
        """
        if not self.empty:
            return domain, self, []
        empty, notes = self.empty, []
        if empty.filled_by(windows := _sample(domain)):
            empty = empty.suited_to(windows)
        signal = np.empty_like(domain.signal)
        for first in range(0, len(signal), _BLOCK):
            signal[first : first + _BLOCK] = empty.emptied(domain.signal[first : first + _BLOCK])
        domain = replace(domain, signal=signal)
        if empty.filled_by(windows):
            kind = describe_axes(np.array(empty.axes), domain.channels, empty.reference)
            end = _WRONG if empty.filled_by(_sample(domain)) else "It was converted to match."
            end += empty.doubt(domain.channels)
            notes.append(f"The training data has {kind}, unlike {name}. {end}")
        return domain, replace(self, empty=empty), notes

    def emptied(self, signal: Floats) -> Floats:
        """Convert samples, whose last axis is the channels, as `converted` does."""
        return self.empty.emptied(signal) if self.empty else signal

    def warnings(self, domain: Domain, name: str) -> list[str]:
        """Warn if the windows of `domain`, which is called `name`, are far from the profile."""
        return list(self.differences(domain, name).values())

    def differences(self, domain: Domain, name: str) -> dict[str, str]:
        """Give those warnings by their kind: level, rank, rate or spectrum."""
        windows = _sample(domain)
        spread, rms, spectra = _measure(windows)
        level = self._level(spread, self.spread, domain) or self._offset(windows, domain)
        level = level or self._level(rms, self.rms, domain)
        far = f"The level of {name} is far from that of the training data: {level}"
        found = {
            "level": far if level else "",
            "rank": "" if level else self.lost_rank(domain, name),
            "rate": self.lost_frequencies(domain, name),
        }
        distance = _distance(spectra.mean(axis=0), np.array(self.spectra))
        if len(spectra) >= _FEWEST_WINDOWS and distance > self.tolerance and not found["rate"]:
            found["spectrum"] = (
                f"The spectrum of {name} is far from that of the training data: {distance:.0%} of "
                "its power lies in other bands. Check its rate, its filters and the mains hum."
            )
        return {kind: note for kind, note in found.items() if note}

    def lost_rank(self, domain: Domain, name: str) -> str:
        """Name a reference or a flat channel that only the new data has, which nothing can undo."""
        if self.rank is None:
            return ""
        # A channel that often stood still in training, as an envelope does at rest, may do so now.
        rests, axes = self._live & (np.array(self.spread[0]) == 0), empty_axes(_sample(domain))
        axes = axes[np.square(axes[:, rests]).sum(1) < 0.5]
        if len(domain.channels) - len(axes) >= self.rank:
            return ""
        return (
            f"Unlike the training data, {name} has {describe_axes(axes, domain.channels)}. "
            f"{_WRONG} Give both the same reference and the same working channels."
        )

    def lost_frequencies(self, domain: Domain, name: str) -> str:
        """Name the frequencies that the new data's own rate was too low to hold."""
        rate = domain.survey.lowest_rate
        if not (rate and self.highest and rate / 2 < NEAR_RATE * self.highest):
            return ""
        return (
            f"At its own rate of {rate:g} Hz, {name} holds nothing above {rate / 2:g} Hz, and the "
            f"training data reaches {self.highest:g} Hz. {_WRONG} Record at a higher rate, or "
            f"train with a bandpass that ends below {rate / 2:g} Hz."
        )

    def far_offsets(self, means: Table) -> np.ndarray:
        """Mark the channels whose usual mean lies far outside those of the training windows."""
        low, _, high = np.array(self.means)
        margin = np.maximum(FAR_OFFSET * np.array(self.spread[2]), high - low)
        return np.asarray(((means < low - margin) | (means > high + margin)) & self._live)

    @property
    def _live(self) -> np.ndarray:
        usual = np.array(self.spread[1])
        return np.asarray(usual > 1e-9 * usual.max())

    def _level(self, levels: Table, trained: tuple[tuple[float, ...], ...], domain: Domain) -> str:
        low, usual, high = np.array(trained)
        level = np.median(levels, axis=0)
        far = ((level < low / FAR_LEVEL) | (level > high * FAR_LEVEL)) & self._live
        if not far.any():
            return ""
        ratio = np.median(level[far] / usual[far])
        mend = "Check the electrodes, and set unit if the file does not state its own."
        for unit, size in (("V", 1e-6), ("mV", 1e-3)):
            if 1 / FAR_LEVEL < ratio / size < FAR_LEVEL and (far == self._live).all():
                mend = f"If it is in {unit} and the training data was in µV, set unit={unit}."
        return f"{ratio:.2g} times it, in {_named(domain, far)}. {_WRONG} {mend}"

    def _offset(self, windows: Table, domain: Domain) -> str:
        means = np.median(windows.mean(axis=2), axis=0)
        if not self.means or not (far := self.far_offsets(means)).any():
            return ""
        shift = max((means - self.means[1])[far], key=abs)
        return (
            f"it has an offset of up to {shift:.3g}, in {_named(domain, far)}. {_WRONG} Subtract "
            "it, or train with a bandpass, which removes any offset."
        )


def signal_profile(
    domain: Domain,
    rows: Rows,
    gains: Sequence[float] | None = None,
    band: tuple[float, float] | None = None,
) -> SignalProfile | None:
    """Measure the windows `rows` of a domain. A table of features has no profile.

    `gains` are those of any robust scaling that it has had, and `band` is its band-pass.
    """
    if domain.tabular:
        return None
    rows = _some(domain, rows)
    windows = domain.windows(rows).astype(np.float64)
    spread, rms, spectra = _measure(windows)
    labels, recordings = domain.labels[rows], domain.recording[rows]
    typical = [
        spectra.mean(axis=0),
        *(spectra[labels == c].mean(axis=0) for c in np.unique(labels)),
    ]
    numbers, counts = np.unique(recordings, return_counts=True)
    distances = [
        _distance(spectra[recordings == number].mean(axis=0), np.array(typical))
        for number in numbers[counts >= _FEWEST_WINDOWS]
    ]
    empty = EmptyDirections.of(windows, np.array(gains or [1.0] * len(domain.channels)))
    rate = min(domain.rate, domain.survey.lowest_rate or domain.rate)
    return SignalProfile(
        _percentiles(spread),
        _percentiles(rms),
        _stored(np.array(typical)),
        round(max(FAR_SPECTRUM, 1.2 * max(distances, default=0)), 3),
        _percentiles(windows.mean(axis=2), digits=7),
        min(rate / 2, band[1] if band else rate),
        len(domain.channels) - len(empty.axes if empty else ()),
        empty,
    )


def _named(domain: Domain, chosen: np.ndarray) -> str:
    return listing(np.array(domain.channels)[chosen].tolist(), 4)


def _sample(domain: Domain) -> Table:
    return domain.windows(_some(domain, np.arange(len(domain)))).astype(np.float64)


def _some(domain: Domain, rows: Rows) -> Rows:
    most = np.clip(_MOST_VALUES // (domain.length * len(domain.channels)), 50, _MOST_WINDOWS)
    return rows[np.unique(np.linspace(0, len(rows) - 1, most).astype(int))]


def _measure(windows: Table) -> tuple[Table, Table, Table]:
    """Return each window's SD and RMS by channel, and its share of the power in each band."""
    rms = np.sqrt((windows**2).mean(axis=2))
    windows = windows - windows.mean(axis=2, keepdims=True)
    power = np.abs(np.fft.rfft(windows * np.hanning(windows.shape[2]))[:, :, 1:]) ** 2
    starts = np.unique(np.geomspace(1, max(power.shape[2], 1), _BANDS + 1)[:-1].astype(int)) - 1
    bands = np.add.reduceat(power, starts, axis=2) if power.size else np.ones((*rms.shape, 1))
    shares = bands / np.maximum(bands.sum(axis=2, keepdims=True), np.finfo(float).tiny)
    return windows.std(axis=2), rms, shares.mean(axis=1)


def _distance(spectrum: Table, known: Table) -> float:
    """Return the total variation distance to the nearest of the known spectra."""
    return float(np.abs(known - spectrum).sum(axis=1).min() / 2)


def _percentiles(table: Table, digits: int = 4) -> tuple[tuple[float, ...], ...]:
    return _stored(np.quantile(table, [0.01, 0.5, 0.99], axis=0), digits)


def _stored(table: Table, digits: int = 4) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(float(f"{value:.{digits}g}") for value in row) for row in table)
