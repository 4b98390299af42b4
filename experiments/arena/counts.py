"""Scores and paired intervals from counts of test windows.

Counts are a table with a row for each `group` (a subject or a session) and `label`, holding the
`windows` tested and the number `correct`. Where the classes are not known, the label is `all`.
"""

import numpy as np
import pandas as pd
from scipy.stats import t

EVERY_CLASS = "all"


def count(answers: pd.DataFrame) -> pd.DataFrame:
    """Count a table of test windows, which has `group`, `label` and `predicted`."""
    right = (answers["predicted"] == answers["label"]).groupby([answers["group"], answers["label"]])
    return right.agg(windows="size", correct="sum").reset_index()


def score(counts: pd.DataFrame, metric: str) -> float:
    """The metric over the windows of all groups together; NaN if it needs classes and has none."""
    if metric == "accuracy":
        return float(counts["correct"].sum() / counts["windows"].sum())
    if (counts["label"] == EVERY_CLASS).any():
        return np.nan
    classes = counts.groupby("label")[["correct", "windows"]].sum()
    return float((classes["correct"] / classes["windows"]).mean())


def paired_margin(ours: pd.DataFrame, theirs: pd.DataFrame, metric: str) -> float:
    """Half the width of the 95 % interval of the difference between two models' scores.

    It is the jackknife's standard error over groups, times Student's t. For the accuracy of equal
    groups that is the paired t interval. It is NaN without two or more groups, the same for both.
    """
    groups = sorted(set(ours["group"]))
    if len(groups) < 2 or groups != sorted(set(theirs["group"])):
        return np.nan
    differences = [
        score(ours[ours["group"] != group], metric)
        - score(theirs[theirs["group"] != group], metric)
        for group in groups
    ]
    freedom = len(groups) - 1
    return float(t.ppf(0.975, freedom) * np.sqrt(freedom * np.var(differences)))
