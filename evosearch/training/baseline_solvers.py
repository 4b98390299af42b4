"""The baselines' solvers, from scikit-learn."""

import warnings
from typing import Any

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.threads import fixed_sums
from evosearch.training.inputs import Inputs
from evosearch.training.job import MOST_AT_ONCE, History, Job, Outcome, Recipe
from evosearch.training.metrics import accuracy

SOLVERS = ("majority", "shrinkage-lda", "logistic")
MOST_FOR_LDA = 2500  # features; its covariance matrix grows with their square


def fit_baseline(job: Job, inputs: Inputs) -> Outcome:
    """Fit a scikit-learn pipeline for each replicate. It counts as one epoch, with no weights."""
    histories, predictions = [], []
    classes = job.blueprint.classes
    for replicate in job.replicates:
        rows = np.r_[replicate.valid, replicate.test]
        chances = np.zeros((len(rows), classes), np.float32)
        with fixed_sums(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of slow convergence, and of classes with one window
            try:
                seen, found = _predict(job.recipe, inputs, replicate.train, rows)
                chances[:, seen] = found
            except (ValueError, np.linalg.LinAlgError) as error:
                return Outcome(failure=str(error).partition("\n")[0])
        if not np.isfinite(chances).all():
            return Outcome(failure="its output is not a number")
        valid, test = np.split(chances, [len(replicate.valid)])
        labels, balanced = inputs.labels[replicate.valid], job.recipe.balanced
        score = accuracy(labels, valid.argmax(1), balanced) if len(valid) else 0.0
        histories.append(History(valid_score=[round(score, 5)]))
        predictions.append({"valid": np.log(valid + 1e-30).astype(np.float16), "best": test})
    return Outcome(tuple(histories), (), tuple(predictions))


def _predict(recipe: Recipe, inputs: Inputs, train: Rows, rows: Rows) -> tuple[Rows, np.ndarray]:
    """Learn from `train`, and give the classes in it and their chances for `rows`."""
    y, values = inputs.labels[train], len(train) * inputs.take(train[:1]).size
    if recipe.solver == "majority" or len(set(y)) == 1:
        return np.array([np.bincount(y).argmax()]), np.ones((len(rows), 1))
    if recipe.solver == "logistic" and values > MOST_AT_ONCE:
        from evosearch.training.large_logistic import LargeLogistic

        large = LargeLogistic(inputs.take, train).fit(y, recipe.penalty, recipe.balanced)
        return large.classes, large.probabilities(rows)
    x = inputs.take(train).astype(np.float32 if values > MOST_AT_ONCE else np.float64, copy=False)
    model = _pipeline(recipe, x, y).fit(x, y)
    return model.classes_, model.predict_proba(inputs.take(rows))


def _pipeline(recipe: Recipe, x: np.ndarray, y: np.ndarray) -> Any:
    # Imported here, so that a worker that trains only networks starts a second sooner.
    from sklearn import decomposition, discriminant_analysis, linear_model, preprocessing
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.pipeline import make_pipeline

    classes = len(set(y))
    if recipe.solver == "logistic":
        regression = linear_model.LogisticRegression(
            C=1 / recipe.penalty, max_iter=500, class_weight="balanced" if recipe.balanced else None
        )
        return make_pipeline(preprocessing.StandardScaler(), regression)
    if len(y) == classes:  # no spread within a class, so LDA shrinks to the nearest class mean
        return KNeighborsClassifier(1)
    priors = np.full(classes, 1 / classes) if recipe.balanced else None
    lda = discriminant_analysis.LinearDiscriminantAnalysis("lsqr", "auto", priors)
    if x.shape[1] <= MOST_FOR_LDA:
        return lda
    return make_pipeline(decomposition.PCA(min(len(x) - 1, MOST_FOR_LDA), random_state=0), lda)
