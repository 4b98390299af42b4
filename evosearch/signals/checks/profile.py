"""Remember the level and spectrum of a model's training data, and compare new data with them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Domain, Rows
from evosearch.signals.names import listing

FAR_LEVEL = 5.0  # times beyond the weakest or strongest of the training windows
FAR_SPECTRUM = 0.35  # the share of the power that would have to move to other bands
_BANDS = 12
_MOST_WINDOWS, _MOST_VALUES, _FEWEST_WINDOWS = 2000, 2**22, 4

Table = NDArray[np.float64]


@dataclass(frozen=True)
class SignalProfile:
    """What the training windows looked like, in the form in which the model was given them."""

    spread: tuple[tuple[float, ...], ...]  # 1st, 50th and 99th percentile of each channel's SD
    rms: tuple[tuple[float, ...], ...]  # the same of its RMS, which includes any offset
    spectra: tuple[tuple[float, ...], ...]  # share of the power in each band: overall, by class
    tolerance: float  # how far from those spectra a recording may lie

    def warnings(self, domain: Domain, name: str) -> list[str]:
        """Warn if the windows of `domain`, which is called `name`, are far from the profile."""
        spread, rms, spectra = _measure(domain, _some(domain, np.arange(len(domain))))
        notes = self._level_warnings(spread, self.spread, domain, name)
        notes = notes or self._level_warnings(rms, self.rms, domain, name)
        distance = _distance(spectra.mean(axis=0), np.array(self.spectra))
        if len(spectra) >= _FEWEST_WINDOWS and distance > self.tolerance:
            notes.append(
                f"The spectrum of {name} is far from that of the training data: {distance:.0%} of "
                "its power lies in other bands. Check its rate, its filters and the mains hum."
            )
        return notes

    @staticmethod
    def _level_warnings(
        levels: Table, trained: tuple[tuple[float, ...], ...], domain: Domain, name: str
    ) -> list[str]:
        low, usual, high = np.array(trained)
        level = np.median(levels, axis=0)
        far = ((level < low / FAR_LEVEL) | (level > high * FAR_LEVEL)) & (usual > 0)
        if not far.any():
            return []
        ratio = np.median(level[far] / usual[far])
        where = listing(np.array(domain.channels)[far].tolist(), 4)
        return [
            f"The level of {name} is far from that of the training data: {ratio:.2g} times it, in "
            f"{where}. The results may be wrong. Check the electrodes, and set unit if the file "
            "does not state its own."
        ]


def signal_profile(domain: Domain, rows: Rows) -> SignalProfile | None:
    """Measure the windows `rows` of a domain. A table of features has no profile."""
    if domain.tabular:
        return None
    rows = _some(domain, rows)
    spread, rms, spectra = _measure(domain, rows)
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
    return SignalProfile(
        _stored(np.quantile(spread, [0.01, 0.5, 0.99], axis=0)),
        _stored(np.quantile(rms, [0.01, 0.5, 0.99], axis=0)),
        _stored(np.array(typical)),
        round(max(FAR_SPECTRUM, 1.2 * max(distances, default=0)), 3),
    )


def _some(domain: Domain, rows: Rows) -> Rows:
    most = np.clip(_MOST_VALUES // (domain.length * len(domain.channels)), 50, _MOST_WINDOWS)
    return rows[np.unique(np.linspace(0, len(rows) - 1, most).astype(int))]


def _measure(domain: Domain, rows: Rows) -> tuple[Table, Table, Table]:
    """Return each window's SD and RMS by channel, and its share of the power in each band."""
    windows = domain.windows(rows).astype(np.float64)
    rms = np.sqrt((windows**2).mean(axis=2))
    windows -= windows.mean(axis=2, keepdims=True)
    power = np.abs(np.fft.rfft(windows * np.hanning(domain.length))[:, :, 1:]) ** 2
    starts = np.unique(np.geomspace(1, max(power.shape[2], 1), _BANDS + 1)[:-1].astype(int)) - 1
    bands = np.add.reduceat(power, starts, axis=2) if power.size else np.ones((*rms.shape, 1))
    shares = bands / np.maximum(bands.sum(axis=2, keepdims=True), np.finfo(float).tiny)
    return windows.std(axis=2), rms, shares.mean(axis=1)


def _distance(spectrum: Table, known: Table) -> float:
    """Return the total variation distance to the nearest of the known spectra."""
    return float(np.abs(known - spectrum).sum(axis=1).min() / 2)


def _stored(table: Table) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(float(f"{value:.4g}") for value in row) for row in table)
