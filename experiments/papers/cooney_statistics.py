"""Cooney's statistics, from every method's answers to the same test trials."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import studentized_range
from sklearn.metrics import auc, precision_recall_fscore_support, roc_curve
from statsmodels.stats.anova import AnovaRM

from experiments.papers.command import Row

MEASURES = ["precision", "sensitivity", "f_score", "roc_area"]
ROC_POINTS = np.linspace(0, 1, 101)


def tables(answers: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tests compare subjects, so with one subject their tables are empty."""
    right = answers.assign(accuracy=answers["label"] == answers["predicted"])
    subjects = right.groupby(["model", "subject"], sort=False)["accuracy"].mean().reset_index()
    classes = pd.DataFrame(_class_rows(answers))
    measures = classes.groupby("model", sort=False)[MEASURES].mean()
    measures["sd_of_subjects"] = subjects.groupby("model")["accuracy"].std()
    counts = answers.groupby(["model", "label", "predicted"]).size()
    several = subjects["subject"].nunique() > 1
    return {
        "subjects": subjects,
        "anova": anova(subjects) if several else pd.DataFrame(),
        "tukey": tukey(subjects) if several else pd.DataFrame(),
        "measures": measures.reset_index(),
        "classes": classes,
        "confusion": counts.rename("count").reset_index(),
        "roc": pd.concat(_roc_curves(answers)),
    }


def anova(subjects: pd.DataFrame) -> pd.DataFrame:
    """One way, with repeated measures: does accuracy depend on the method?"""
    table = AnovaRM(subjects, "accuracy", "subject", ["model"]).fit().anova_table
    return table.set_axis(["f", "df_methods", "df_error", "p_value"], axis=1)


def tukey(subjects: pd.DataFrame) -> pd.DataFrame:
    """Each pair of methods, against the ANOVA's error, which leaves out how subjects differ.

    The versions in SciPy and statsmodels take the methods for independent groups.
    """
    wide = subjects.pivot(index="subject", columns="model", values="accuracy")
    values, (count, methods) = wide.to_numpy(), wide.shape
    residuals = values - values.mean(0) - values.mean(1, keepdims=True) + values.mean()
    freedom = (count - 1) * (methods - 1)
    error = max(np.sqrt((residuals**2).sum() / freedom / count), 1e-12)
    margin = error * studentized_range.ppf(0.95, methods, freedom)
    rows = []
    for against, model in combinations(subjects["model"].unique(), 2):
        gain = (wide[model] - wide[against]).mean()
        p_value = studentized_range.sf(abs(gain) / error, methods, freedom)
        rows.append((model, against, gain, gain - margin, gain + margin, p_value))
    return pd.DataFrame(rows, columns=["model", "against", "gain", "low", "high", "p_value"])


def _class_rows(answers: pd.DataFrame) -> Iterator[Row]:
    for model, own in answers.groupby("model", sort=False):
        labels = sorted(own["label"].unique())
        found = precision_recall_fscore_support(
            own["label"], own["predicted"], labels=labels, zero_division=0
        )
        for label, *values in zip(labels, *found[:3], strict=True):
            values.append(auc(*_roc(own, label)))
            yield {"model": model, "label": label, **dict(zip(MEASURES, values, strict=True))}


def _roc_curves(answers: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for model, own in answers.groupby("model", sort=False):
        for label in sorted(own["label"].unique()):
            true = np.interp(ROC_POINTS, *_roc(own, label))
            rates = {"false_positive_rate": ROC_POINTS, "true_positive_rate": true}
            yield pd.DataFrame({"model": model, "label": label, **rates})


def _roc(answers: pd.DataFrame, label: str) -> tuple[np.ndarray, np.ndarray]:
    """One class against the rest."""
    false, true, _ = roc_curve(answers["label"] == label, answers[f"p_{label}"])
    return false, true
