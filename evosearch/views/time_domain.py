"""The time-domain feature sets of EMG.

Amplitudes are given as logarithms, so that a change of gain is a shift that centring removes.
"""

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.tangent import centred
from evosearch.views.view import Doubles, Geometry, State, View, measure_columns

FLOOR = 1e-3  # of the typical step between samples, so that a flat channel has a logarithm
ORDER = 4  # of the autoregressive model
HUDGINS_MEASURES = ("logmav", "logwl", "zc", "ssc")
MEASURES = (
    *HUDGINS_MEASURES,
    *("loglscale", "mfl", "logmsr", "wamp"),
    *("logm0", "logm2", "logm4", "sparseness", "irregularity", "wlratio"),
    *(f"ar{i + 1}" for i in range(ORDER)),
)


def fit_step(windows: Doubles, _: Rows, __: Geometry) -> State:
    """Learn the typical step between samples, which is the unit of every amplitude."""
    steps = np.abs(np.diff(windows)).mean(-1)
    return {"step": np.array([np.median(steps[steps > 0]) if steps.any() else 1.0])}


def _scaled(windows: Doubles, state: State) -> Doubles:
    """Scale to single precision, with time first so that sums over it are fast."""
    return (windows / state["step"]).transpose(2, 0, 1).astype(np.float32, order="C")


def log_amplitude(amplitude: Doubles) -> Doubles:
    """Take the logarithm of amplitudes that are in units of the typical step."""
    return np.log(amplitude + FLOOR)


def _share(events: np.ndarray) -> Doubles:
    return events.mean(0, dtype=np.float32)


def _crossings(x: Doubles) -> Doubles:
    """Find the share of steps over which a signal changes sign, ignoring rounding noise."""
    positive = x > FLOOR
    return _share(positive[1:] != positive[:-1])


def _power(x: Doubles) -> Doubles:
    return np.einsum("swc,swc->wc", x, x) / len(x)


def _hudgins_set(x: Doubles, varying: Doubles, slope: Doubles) -> list[Doubles]:
    """Mean absolute value, waveform length, zero crossings and slope sign changes."""
    amplitudes = [log_amplitude(np.abs(signal).mean(0)) for signal in (x, slope)]
    return [*amplitudes, _crossings(varying), _crossings(slope)]


def _low_rate_set(x: Doubles, slope: Doubles) -> list[Doubles]:
    """L-scale, maximum fractal length, mean square root and Willison amplitude."""
    n = len(x)
    weights = ((2 * np.arange(n) - n + 1) / (n * (n - 1))).astype(np.float32)
    ordered = np.sort(x.transpose(1, 2, 0).astype(x.dtype, order="C"))
    return [
        log_amplitude(np.abs((ordered - ordered[..., :1]) @ weights)),
        log_amplitude(np.sqrt(_power(slope))),
        log_amplitude(np.sqrt(np.abs(x)).mean(0) ** 2),
        _share(np.abs(slope) > 1 + FLOOR),
    ]


def _spectral_moments(varying: Doubles, slope: Doubles) -> list[Doubles]:
    """The power spectrum's moments and their ratios, found in the time domain."""
    curvature = np.diff(slope, axis=0)
    m0, m2, m4 = ((_power(signal) + FLOOR**2) ** 0.05 for signal in (varying, slope, curvature))
    gaps = [np.abs(m0 - moment) + 0.01 * m0 for moment in (m2, m4)]
    return [
        np.log(m0),
        *(np.log(gap) for gap in gaps),
        m0 / np.sqrt(gaps[0] * gaps[1]),
        np.log(m2 / np.sqrt(m0 * m4)),
        log_amplitude(np.abs(slope).mean(0)) - log_amplitude(np.abs(curvature).mean(0)),
    ]


def _autoregression(varying: Doubles) -> list[Doubles]:
    """Solve the Yule-Walker equations by Levinson's recursion."""
    n = len(varying)
    lags = [
        np.einsum("swc,swc->wc", varying[lag:], varying[: n - lag]).astype(np.float64) / n
        for lag in range(ORDER + 1)
    ]
    error = lags[0] * (1 + 1e-4) + FLOOR**2
    weights: list[Doubles] = []
    for order in range(1, ORDER + 1):
        predicted = sum(weight * lags[order - 1 - i] for i, weight in enumerate(weights))
        reflection = (lags[order] - predicted) / error
        weights = [a - reflection * b for a, b in zip(weights, weights[::-1], strict=True)]
        weights.append(reflection)
        error = error * (1 - reflection**2)
    return weights


def _hudgins(windows: Doubles, _: Geometry, state: State) -> Doubles:
    """Compute the four features of Hudgins et al. 1993."""
    x = _scaled(windows, state)
    return np.hstack(_hudgins_set(x, _scaled(centred(windows), state), np.diff(x, axis=0)))


def _time_domain(windows: Doubles, _: Geometry, state: State) -> Doubles:
    """Add LS4 (Phinyomark et al. 2018), TD-PSD (Al-Timemy et al. 2016) and an AR model."""
    x, varying = _scaled(windows, state), _scaled(centred(windows), state)
    slope = np.diff(x, axis=0)
    return np.hstack(
        [
            *_hudgins_set(x, varying, slope),
            *_low_rate_set(x, slope),
            *_spectral_moments(varying, slope),
            *_autoregression(varying),
        ]
    )


HUDGINS = View(
    _hudgins,
    lambda geometry: measure_columns(HUDGINS_MEASURES, geometry.channels),
    shortest=4,
    fit=fit_step,
)
TIME_DOMAIN = View(
    _time_domain,
    lambda geometry: measure_columns(MEASURES, geometry.channels),
    shortest=2 * ORDER,
    fit=fit_step,
)
