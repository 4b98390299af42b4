"""The benchmark as rows: scores, learning curves, subjects, classes and ROC."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support, roc_curve

from evosearch.signals.domain import Domain
from evosearch.training.metrics import accuracy
from evosearch.transfer.arms import TestedFit, pad_curves
from evosearch.transfer.intervals import Predictions, Scorer

Row = dict[str, Any]
MOMENTS: Mapping[str, str | int] = {"before": 0, "first_epoch": 1, "last": "last", "best": "best"}
RELIABILITY_BINS = 10
ROC_POINTS = np.linspace(0, 1, 101)


def scores(predictions: Sequence[Predictions], scorer: Scorer) -> Row:
    """Accuracy and balanced accuracy, each with its interval."""
    balanced = scorer.accuracy(predictions, balanced=True).entry()
    return scorer.accuracy(predictions).entry() | {f"balanced_{k}": v for k, v in balanced.items()}


def curve_rows(tested: TestedFit, domain: Domain) -> Iterator[Row]:
    """Tabulate the means over replicates. Tests are after epochs 0, 1, 2, 4, ... and the last."""
    validation = pad_curves([history.valid_score for _, history in tested.validation])
    losses = pad_curves([[np.nan, *history.train_loss] for history in tested.outcome.histories])
    last = losses.shape[1] - 1
    for epoch in range(max(validation.shape[1], last + 1)):
        row: Row = dict.fromkeys(("validation", "validation_sd", "train_loss", "test"))
        if epoch < validation.shape[1] and not np.isnan(validation[:, epoch]).any():
            row["validation"] = round(validation[:, epoch].mean(), 5)
            row["validation_sd"] = round(validation[:, epoch].std(), 5)
        if 0 < epoch <= last:
            row["train_loss"] = round(losses[:, epoch].mean(), 5)
        due = epoch == last or (epoch < last and epoch & (epoch - 1) == 0)
        if due and (predictions := tested.predictions(epoch)):
            labels, predicted = _labels_and_predictions(predictions, domain)
            row["test"] = round(accuracy(labels, predicted), 5)
        yield {"epoch": epoch, **row}


def subject_rows(
    predictions: Sequence[Predictions], domain: Domain, by: Sequence[str] = ("subject",)
) -> Iterator[Row]:
    """The accuracy over all seeds of each test subject, or `by` subject and session."""
    labels, predicted = _labels_and_predictions(predictions, domain)
    rows = np.concatenate([prediction.rows for prediction in predictions])
    keys = [[getattr(origin, key) for key in by] for origin in domain.origins]
    names, numbers = np.unique(keys, axis=0, return_inverse=True)
    numbers = numbers.ravel()[domain.recording[rows]]
    for number in dict.fromkeys(numbers.tolist()):
        if not names[number, -1]:
            continue
        own, whose = numbers == number, dict(zip(by, names[number].tolist(), strict=True))
        plain, balanced = (
            round(accuracy(labels[own], predicted[own], b), 6) for b in (False, True)
        )
        scores = {"accuracy": plain, "balanced_accuracy": balanced}
        yield {**whose, "windows": len(set(rows[own].tolist())), **scores}


def count_rows(predictions: Sequence[Predictions], domain: Domain) -> Iterator[Row]:
    """Count each session's test windows of each class, and the right ones as a mean over seeds."""
    labels, predicted = _labels_and_predictions(predictions, domain)
    rows = np.concatenate([prediction.rows for prediction in predictions])
    people = [(origin.subject, origin.session) for origin in domain.origins]
    names, owners = np.unique(people, axis=0, return_inverse=True)
    cells = owners.ravel()[domain.recording[rows]] * len(domain.classes) + labels
    windows = np.bincount(cells[np.unique(rows, return_index=True)[1]])
    right, seen = np.bincount(cells, predicted == labels), np.bincount(cells)
    for cell in np.flatnonzero(windows):
        owner, label = divmod(cell, len(domain.classes))
        yield {
            **dict(zip(("subject", "session"), map(str, names[owner]), strict=True)),
            "label": domain.classes[label],
            "windows": int(windows[cell]),
            "correct": round(right[cell] / seen[cell] * windows[cell], 3),
        }


def confusion_rows(predictions: Sequence[Predictions], domain: Domain) -> Iterator[Row]:
    """Counts summed over seeds."""
    matrix = confusion_matrix(
        *_labels_and_predictions(predictions, domain), labels=range(len(domain.classes))
    )
    for (true, said), count in np.ndenumerate(matrix):
        yield {"label": domain.classes[true], "predicted": domain.classes[said], "count": count}


def class_rows(predictions: Sequence[Predictions], domain: Domain) -> Iterator[Row]:
    measures = precision_recall_fscore_support(
        *_labels_and_predictions(predictions, domain),
        labels=range(len(domain.classes)),
        zero_division=0,
    )
    for name, *values in zip(domain.classes, *np.round(measures[:3], 6), strict=True):
        yield {
            "label": name,
            **dict(zip(("precision", "sensitivity", "f_score"), values, strict=True)),
        }


def roc_rows(predictions: Sequence[Predictions], domain: Domain) -> Iterator[Row]:
    """Each class against the rest, with the area under the whole curve."""
    labels, _ = _labels_and_predictions(predictions, domain)
    chances = np.concatenate([a.probabilities for a in predictions if a.probabilities is not None])
    for i, name in enumerate(domain.classes):
        if 0 < np.count_nonzero(labels == i) < len(labels):
            false, true, _ = roc_curve(labels == i, chances[:, i])
            area = round(float(np.trapezoid(true, false)), 5)
            for x, y in zip(ROC_POINTS, np.interp(ROC_POINTS, false, true), strict=True):
                rates = {"false_positive_rate": round(x, 2), "true_positive_rate": round(y, 5)}
                yield {"label": name, **rates, "area": area}


def reliability_rows(
    predictions: Sequence[Predictions], domain: Domain, balanced: bool = False
) -> Iterator[Row]:
    """Bin the windows by the probability of their predicted class, and say how many are right.

    If `balanced`, every class has the same weight, as it had when the model was fitted.
    """
    labels, predicted = _labels_and_predictions(predictions, domain)
    sure = np.concatenate([a.probabilities for a in predictions if a.probabilities is not None])
    sure, rows = sure.max(1), np.concatenate([prediction.rows for prediction in predictions])
    weights = 1 / np.bincount(labels)[labels] if balanced else np.ones(len(labels))
    bins = np.minimum((sure * RELIABILITY_BINS).astype(int), RELIABILITY_BINS - 1)
    for own in (bins == number for number in np.unique(bins)):
        yield {
            "confidence": round(float(np.average(sure[own], weights=weights[own])), 6),
            "accuracy": round(np.average((predicted == labels)[own], weights=weights[own]), 6),
            "windows": len(np.unique(rows[own])),
            "share": round(weights[own].sum() / weights.sum(), 6),
        }


def _labels_and_predictions(
    predictions: Sequence[Predictions], domain: Domain
) -> tuple[np.ndarray, np.ndarray]:
    rows = np.concatenate([prediction.rows for prediction in predictions])
    return domain.labels[rows], np.concatenate([prediction.predicted for prediction in predictions])
