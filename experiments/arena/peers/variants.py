"""Fit one pipeline on the target alone, and with the source pooled in.

`pooled_` adds the source's windows to the target's, at equal weight. `recentred_` first moves each
person's features to their own mean, from the windows that the study lets alignment read.
With one window a class there is no covariance, and LDA becomes the nearest class mean.

Caps: a fitted transformer, such as a tangent space's reference, sees at most 1,000 windows. The
pooled variant fits it once, on the training windows of both domains, and not for each person.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier

from experiments.arena.problem import Problem

Answers = Iterator[tuple[str, np.ndarray]]  # a model's name, and its label for each test window
Features = Callable[[np.ndarray], np.ndarray]  # from rows of the problem
TRANSFORMER_WINDOWS = 1000
CHUNK = 2000


def variants(
    name: str,
    problem: Problem,
    values: np.ndarray,
    classifier: BaseEstimator,
    transformer: BaseEstimator | None = None,
    *,
    supervised: bool = False,
    pooled_classifier: BaseEstimator | None = None,
) -> Answers:
    """`values` has an entry for each window, which `transformer` turns into a feature vector.

    Re-centring fits the transformer to each person, which for a tangent space is Riemannian
    re-centring. A `supervised` one is shared instead, since its features differ from fit to fit.
    `pooled_classifier` replaces the classifier where the source is pooled in.
    """
    labels = problem.labels

    def fitted(rows: np.ndarray) -> Features:
        if transformer is None:
            return lambda asked: np.asarray(values[asked], np.result_type(values, np.float32))
        rows = problem.sample(rows, TRANSFORMER_WINDOWS)
        own = clone(transformer).fit(values[rows], labels[rows] if supervised else None)
        return lambda asked: own.transform(values[asked])

    shared = fitted(problem.rows("source", "train"))
    aligners: dict[int, tuple[Features, np.ndarray]] = {}

    def recentred(rows: np.ndarray) -> np.ndarray:
        parts, places = [], []
        for mask, readable in problem.people(rows):
            if readable[0] not in aligners:
                features = shared if supervised else fitted(readable)
                aligners[readable[0]] = features, features(readable).mean(0)
            features, mean = aligners[readable[0]]
            parts.append(features(rows[mask]) - mean)
            places.append(np.flatnonzero(mask))
        return np.concatenate(parts)[np.argsort(np.concatenate(places))]

    alone = partial(_answer, problem, classifier)
    pooled = partial(_answer, problem, pooled_classifier or classifier)
    yield name, alone(fitted)
    yield f"pooled_{name}", pooled(lambda _: shared, pooled=shared)
    if problem.align_on == "unlabelled":
        yield f"recentred_{name}", alone(lambda _: recentred)
    if problem.align_on != "nothing":
        yield f"pooled_recentred_{name}", pooled(lambda _: recentred, pooled=recentred)


def _answer(
    problem: Problem,
    classifier: BaseEstimator,
    features_for: Callable[[np.ndarray], Features],
    pooled: Features | None = None,
) -> np.ndarray:
    labels, source = problem.labels, problem.rows("source")
    source_features = pooled(source) if pooled else None
    predicted = np.empty_like(labels)
    for train, test in problem.folds():
        features = features_for(train)
        x, y = features(train), labels[train]
        if pooled:
            x, y = np.concatenate([source_features, x]), np.concatenate([labels[source], y])
        one_each = isinstance(classifier, LinearDiscriminantAnalysis) and len(set(y)) == len(y)
        model = (KNeighborsClassifier(1) if one_each else clone(classifier)).fit(x, y)
        for rows in np.split(test, range(CHUNK, len(test), CHUNK)):
            predicted[rows] = model.predict(features(rows))
    return predicted[problem.rows("test")]
