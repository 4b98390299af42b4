"""The statistical features of Bird et al. 2020: 988 for four channels."""

from itertools import combinations

import numpy as np

from evosearch.views.covariance import TINY, covariances, map_eigenvalues, upper_triangle
from evosearch.views.view import (
    Column,
    Doubles,
    Geometry,
    View,
    channel_columns,
    measure_columns,
    pair_columns,
)

SAMPLES = 150
HALF = SAMPLES // 2
QUARTER_CUTS = (37, 75, 112)
QUARTER_PAIRS = tuple(combinations(range(4), 2))
STRONGEST = 10
# The paper's labels for the spectrum's bins. They are close to hertz for windows of one second.
FREQUENCIES = np.linspace(0, HALF, HALF)


def _compute(windows: Doubles, geometry: Geometry) -> Doubles:
    from scipy.signal import resample

    x = resample(windows, SAMPLES, axis=-1)
    covariance = covariances(x)
    logarithm, eigenvalues = map_eigenvalues(covariance, np.log)
    parts = [
        *_by_part(x, "mean"),
        *_moments(x),
        *_by_part(x, "max"),
        *_by_part(x, "min"),
        upper_triangle(covariance),
        eigenvalues[:, ::-1],
        np.abs(upper_triangle(logarithm)),
        *_spectrum(x, geometry.mains),
    ]
    return np.concatenate([part.reshape(len(x), -1) for part in parts], axis=1)


def _by_part(x: Doubles, measure: str) -> list[Doubles]:
    reduce = getattr(np, measure)
    quarters = [reduce(quarter, axis=-1) for quarter in np.split(x, QUARTER_CUTS, axis=-1)]
    halves = reduce(x[..., HALF:], axis=-1) - reduce(x[..., :HALF], axis=-1)
    differences = [quarters[a] - quarters[b] for a, b in QUARTER_PAIRS]
    return [reduce(x, axis=-1), halves, *quarters, *differences]


def _moments(x: Doubles) -> list[Doubles]:
    """Compute the deviation, its change between halves, and unbiased skewness and kurtosis."""
    n = SAMPLES
    centred = x - x.mean(-1, keepdims=True)
    spread = centred.std(-1)
    # A flat channel has only the resampler's rounding left, which has no shape to measure.
    alive = spread > 1e-12 * np.abs(x).max(-1)
    z = centred / np.where(alive, spread, np.inf)[..., None]
    square = z * z
    skewness = (square * z).mean(-1) * np.sqrt(n * (n - 1)) / (n - 2)
    kurtosis = ((n + 1) * ((square * square).mean(-1) - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
    halves = x[..., HALF:].std(-1, ddof=1) - x[..., :HALF].std(-1, ddof=1)
    return [spread * np.sqrt(n / (n - 1)), halves, skewness, kurtosis * alive]


def _spectrum(x: Doubles, mains: float) -> list[Doubles]:
    """Compute the strongest frequencies, and all magnitudes, of windows scaled to [-1, 1]."""
    kept = _kept_bins(mains)
    span = np.maximum(np.ptp(x, axis=(1, 2), keepdims=True), TINY)
    # Scaling's shift reaches bin 0 alone, which is dropped.
    scaled = 2 * (x - x[..., :1]) / span
    magnitudes = np.abs(np.fft.rfft(scaled)[..., kept]) * 2 / SAMPLES
    strongest = np.argsort(-magnitudes, axis=-1)[..., :STRONGEST]
    return [FREQUENCIES[kept][strongest], magnitudes]


def _kept_bins(mains: float) -> np.ndarray:
    return np.flatnonzero((FREQUENCIES > 0) & (np.abs(FREQUENCIES - mains) > 1))


def _part_names(measure: str) -> list[str]:
    quarters = [f"{measure}_q{i + 1}" for i in range(4)]
    differences = [f"{measure}_d_q{a + 1}q{b + 1}" for a, b in QUARTER_PAIRS]
    return [measure, f"{measure}_d_h2h1", *quarters, *differences]


def _columns(geometry: Geometry) -> list[Column]:
    channels, moments = geometry.channels, ["std", "std_d_h2h1", "skew", "kurt"]
    measures = [*_part_names("mean"), *moments, *_part_names("max"), *_part_names("min")]
    bins = FREQUENCIES[_kept_bins(geometry.mains)]
    return [
        *measure_columns(measures, channels),
        *pair_columns("covM", channels),
        *(Column(f"eigenval_{i}") for i in range(channels)),
        *pair_columns("logcovM", channels),
        *channel_columns([f"topFreq_{rank + 1}" for rank in range(STRONGEST)], channels),
        *channel_columns([f"freq_{round(10 * frequency):03d}" for frequency in bins], channels),
    ]


def _lagged(column: Column) -> bool:
    """Say whether a column is repeated from the window before, whose second half overlaps."""
    return column.measure.partition("_")[2] not in ("q3", "q4", "d_q3q4")


STATISTICS = View(_compute, _columns, shortest=4, lagged=_lagged)
