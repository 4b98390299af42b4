"""The simple methods that a searched network has to beat, on the same split."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from evosearch.errors import InputError, suggest
from evosearch.fits import StudyData
from evosearch.signals.domain import Rows
from evosearch.splits import SIDES, Fold
from evosearch.training.metrics import accuracy
from evosearch.transfer.intervals import Predictions
from evosearch.views import VIEWS, ViewSpec, view_shape

MOST_FOR_LDA = 2500  # features; its covariance matrix grows with their square
MOST_FEATURES = 100_000
PENALTIES = (1, 10, 100, 1000)  # of logistic regression; with few trials they differ by points
TUNING_FOLDS = 5
PLENTY = 10  # windows a feature, above which the penalty is not worth a search
Model = Callable[[tuple[int, ...], bool], Pipeline]


def _lda(shape: tuple[int, ...], balanced: bool) -> Pipeline:
    windows, features, classes = shape
    priors = np.full(classes, 1 / classes) if balanced else None
    lda = LinearDiscriminantAnalysis("lsqr", "auto", priors)
    if features <= MOST_FOR_LDA:
        return make_pipeline(lda)
    return make_pipeline(PCA(min(windows - 1, MOST_FOR_LDA), random_state=0), lda)


def _logistic(penalty: float, _: tuple[int, ...], balanced: bool) -> Pipeline:
    weights = "balanced" if balanced else None
    regression = LogisticRegression(C=1 / penalty, max_iter=500, class_weight=weights)
    return make_pipeline(StandardScaler(), regression)


def _majority(_: tuple[int, ...], __: bool) -> Pipeline:
    return make_pipeline(DummyClassifier(strategy="most_frequent"))


def baselines(data: StudyData, names: Sequence[str] = ()) -> dict[str, list[Predictions]]:
    """Each learns from all the target data that is not locked away, or a subject's calibration.

    Where the study allows alignment they get it too, and where the domains are alike, `pooled_`
    versions learn from both. With `names`, only those are trained.
    """
    source, target = data.constraints.source, data.constraints.target

    def spec(view: str, alignment: str) -> ViewSpec:
        return ViewSpec(view, alignment=alignment if data.constraints.aligns else "none")

    logistic = [partial(_logistic, penalty) for penalty in PENALTIES]
    methods: dict[str, tuple[ViewSpec, Sequence[Model]]] = {}
    if not target.tabular:
        methods["covariance_lda"] = (spec("log-covariance", "euclidean"), [_lda])
    methods["feature_logistic"] = (spec("statistics", "standardise"), logistic)
    if not target.tabular and not target.windowed:
        methods["waveform_logistic"] = (spec("waveform", "standardise"), logistic)

    alike = source.classes == target.classes and not data.split.per_subject
    alike = alike and data.domains["source"].channels == data.domains["target"].channels
    usable: dict[str, tuple[ViewSpec, Sequence[Model], bool]] = {
        "majority": (ViewSpec("waveform"), [_majority], False)
    }
    for name, (view, models) in methods.items():
        shape = view_shape(view.name, target)
        too_short = not target.tabular and target.length < VIEWS[view.name].shortest
        if too_short or shape[0] > MOST_FEATURES:
            continue
        if len(data.split.folds[0].target.train) > PLENTY * shape[0]:
            models = models[:1]
        usable[name] = (view, models, False)
        if alike and view_shape(view.name, source) == shape:
            usable[f"pooled_{name}"] = (view, models, True)
    for name in set(names) - set(usable):
        raise InputError(f"This study has no baseline '{name}'. {suggest(name, usable)}")
    return {name: _predictions(data, *usable[name]) for name in names or usable}


def _predictions(
    data: StudyData, view: ViewSpec, models: Sequence[Model], pooled: bool
) -> list[Predictions]:
    """Of several models, the one that does best on the search's validation folds is tested."""
    labels = data.domains["target"].labels
    tuning = [
        fold
        for fold in data.split.folds
        if len(fold.target.valid) and len(set(labels[fold.target.train])) > 1
    ]

    def predict(model: Model, fold: Fold, asked: Rows) -> Rows:
        sides = SIDES if pooled else ["target"]
        parts = [(data.inputs(side, view), fold.part(side).train) for side in sides]
        x = np.concatenate([inputs.data[rows] for inputs, rows in parts], dtype=np.float64)
        y = np.concatenate([inputs.labels[rows] for inputs, rows in parts])
        pipeline = model((*x.shape, len(set(y))), data.balanced)
        return pipeline.fit(x, y).predict(parts[-1][0].data[asked])

    def validation(model: Model) -> float:
        return sum(
            accuracy(labels[f.target.valid], predict(model, f, f.target.valid), data.balanced)
            for f in tuning[:TUNING_FOLDS]
        )

    folds = data.split.finals if data.split.per_subject else (data.split.whole,)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "Only one sample available")
        best = max(models, key=validation) if len(models) > 1 else models[0]
        return [
            Predictions("baseline", f.target.test, predict(best, f, f.target.test)) for f in folds
        ]
