"""The standard pipelines of pyRiemann and scikit-learn.

Caps: where a model is fitted for each person, at most 2,500 source windows are pooled in, which
binds on `myo` alone. A time-delay covariance has about 32 rows, and at least two copies of each
channel. Above 64 rows a tangent space's reference is the log-Euclidean mean, which needs no
iteration. A waveform has about 256 points over all channels, and at least 12 for each.
"""

from collections.abc import Iterator

import numpy as np
from pyriemann.estimation import Covariances, TimeDelayCovariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from experiments.arena.peers.variants import CHUNK, Answers, variants
from experiments.arena.problem import Problem

SOURCE_WINDOWS = 2500
DELAYED_ROWS = 32
RIEMANNIAN_ROWS = 64
WAVEFORM_POINTS = 256


def tangent_space(problem: Problem) -> Answers:
    problem = _capped(problem)
    for name, x in _signals("tangent_space", problem):
        yield from _in_tangent_space(name, problem, _covariances(problem, x))


def time_delay(problem: Problem) -> Answers:
    problem = _capped(problem)
    copies = int(np.clip(DELAYED_ROWS // problem.x.shape[1], 2, 16))
    estimator = TimeDelayCovariances(copies, "scm", assume_centered=True)
    for name, x in _signals("time_delay", problem):
        yield from _in_tangent_space(name, problem, _covariances(problem, x, estimator))


def log_covariance(problem: Problem) -> Answers:
    problem = _capped(problem)
    rows, columns = np.triu_indices(problem.x.shape[1])
    for name, x in _signals("log_covariance", problem):
        values, vectors = np.linalg.eigh(_covariances(problem, x))
        logarithms = (vectors * np.log(values)[:, None]) @ vectors.mT
        yield from variants(name, problem, logarithms[:, rows, columns], _lda(problem))


def hudgins(problem: Problem) -> Answers:
    """Mean absolute value, waveform length, zero crossings and slope sign changes.

    The two amplitudes are tried as they are, and as logarithms.
    """
    problem = _capped(problem)
    x = _centred(problem, problem.x)
    slope = np.diff(x)
    amplitudes = np.hstack([np.abs(x).mean(-1), np.abs(slope).sum(-1)])
    changes = np.hstack([(v[..., 1:] * v[..., :-1] < 0).sum(-1) for v in (x, slope)])
    for name, scaled in (("hudgins", amplitudes), ("log_hudgins", np.log1p(amplitudes))):
        yield from variants(name, problem, np.hstack([scaled, changes]), _lda(problem))


def waveform(problem: Problem) -> Answers:
    """The mean of each stretch of time. An evoked response gets the usual 25 points a second."""
    problem = _capped(problem)
    count, channels, samples = problem.x.shape
    points = min(samples, max(12, WAVEFORM_POINTS // channels))
    if problem.task.kind == "p300":
        points = round(25 * samples / problem.task.rate)
    means = [part.mean(-1, np.float64) for part in np.array_split(problem.x, points, axis=-1)]
    return variants("waveform", problem, np.stack(means, -1).reshape(count, -1), _lda(problem))


def own_method(problem: Problem) -> Answers:
    """What the field uses for this kind of signal, where that is none of the other pipelines."""
    problem = _capped(problem)
    match problem.task.kind:
        case "p300":
            xdawn = make_pipeline(XdawnCovariances(2, estimator="oas"), TangentSpace())
            x = _bandpass(problem, 1, 20)
            yield from variants("xdawn", problem, x, _logistic(problem), xdawn, supervised=True)
        case "ssvep":
            stimuli = np.array(problem.task.stimulus_hertz)
            for name, hertz, half in (
                ("filter_bank", stimuli, 0.5),
                ("wide_filter_bank", stimuli, 1.0),
                ("harmonic_filter_bank", np.r_[stimuli, 2 * stimuli], 0.5),
            ):
                bands = np.concatenate([_bandpass(problem, f - half, f + half) for f in hertz], 1)
                yield from _in_tangent_space(name, problem, _covariances(problem, bands))
        case "imagery":
            matrices = _covariances(problem, _bandpass(problem, 8, 30))
            yield from _in_tangent_space("motor_band", problem, matrices)


def shrink(matrices: np.ndarray, samples: int) -> np.ndarray:
    """The estimator "oas" for a stack of sample covariances; pyRiemann's loops over windows."""
    size = matrices.shape[-1]
    square = np.mean(matrices**2, (1, 2), keepdims=True)
    level = np.trace(matrices, axis1=1, axis2=2)[:, None, None] / size
    spread = (samples + 1) * (square - level**2 / size)
    share = (square + level**2) / np.maximum(spread, square + level**2)
    return (1 - share) * matrices + share * level * np.eye(size)


def _capped(problem: Problem) -> Problem:
    return problem.capped("source", SOURCE_WINDOWS) if problem.personal else problem


def _signals(name: str, problem: Problem) -> Iterator[tuple[str, np.ndarray]]:
    """The windows under a pipeline's name. An envelope is tried with and without its mean."""
    yield name, problem.x
    if problem.task.kind == "envelope":
        yield f"zero_mean_{name}", problem.x - problem.x.mean(-1, np.float64, keepdims=True)


def _centred(problem: Problem, x: np.ndarray) -> np.ndarray:
    """Remove each window's offset, except from an envelope, whose mean is the signal."""
    x = x.astype(np.float64)
    return x if problem.task.kind == "envelope" else x - x.mean(-1, keepdims=True)


def _covariances(
    problem: Problem, x: np.ndarray, estimator: TimeDelayCovariances | None = None
) -> np.ndarray:
    sample = estimator or Covariances("scm", assume_centered=True)
    chunks = np.split(x, range(CHUNK, len(x), CHUNK))
    matrices = np.concatenate([sample.fit_transform(_centred(problem, chunk)) for chunk in chunks])
    return shrink(matrices, x.shape[-1])


def _bandpass(problem: Problem, low: float, high: float) -> np.ndarray:
    sections = butter(4, (low, high), "bandpass", fs=problem.task.rate, output="sos")
    return sosfiltfilt(sections, _centred(problem, problem.x))


def _in_tangent_space(name: str, problem: Problem, matrices: np.ndarray) -> Answers:
    mean = "riemann" if matrices.shape[-1] <= RIEMANNIAN_ROWS else "logeuclid"
    space = TangentSpace({"mean": mean, "map": "riemann"})
    return variants(name, problem, matrices, _logistic(problem), space)


def _logistic(problem: Problem) -> LogisticRegression:
    return LogisticRegression(max_iter=1000, class_weight="balanced" if problem.balanced else None)


def _lda(problem: Problem) -> LinearDiscriminantAnalysis:
    classes = len(set(problem.labels))
    priors = np.full(classes, 1 / classes) if problem.balanced else None
    return LinearDiscriminantAnalysis("lsqr", "auto", priors)
