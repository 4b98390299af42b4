"""The run's CSV tables as text and numbers, checked, as a spreadsheet may have saved them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from evosearch.errors import InputError
from evosearch.runs import RunFolder, read_table

Row = Mapping[str, Any]
# The columns that the report reads: those of text, then those of numbers.
COLUMNS = {
    "benchmark": (
        "id network moment",
        "accuracy low high balanced_accuracy balanced_low balanced_high",
    ),
    "curves": ("network", "epoch validation validation_sd train_loss test"),
    "subjects": ("network subject", "windows accuracy"),
    "confusion": ("network label", "count"),
    "classes": ("network label", "precision sensitivity f_score"),
    "roc": ("network label", "false_positive_rate true_positive_rate area"),
    "ablation": (
        "plan also",
        "amount parameters validation p_value accuracy low high gain gain_low gain_high",
    ),
    "adaptation": ("method", "amount accuracy low high"),
    "amounts": (
        "network",
        "labelled accuracy low high balanced_accuracy balanced_low balanced_high",
    ),
    "reliability": ("network", "confidence accuracy windows share"),
    "choices": ("id family view", "fitness target_accuracy parameters window_to_label_ms"),
    "sessions": ("network subject session", "windows accuracy"),
    "explanation": ("model kind part", "loss low high"),
}


def read_rows(folder: RunFolder, name: str, more: str = "") -> list[Row]:
    """Read the columns that the report needs, and `more` of numbers. An empty number is NaN."""
    path = folder.table(name)
    texts, numbers = map(str.split, COLUMNS[name])
    numbers += more.split()
    try:
        if path.exists():
            return [
                {key: row[key] for key in texts} | {k: float(row[k] or math.nan) for k in numbers}
                for row in read_table(path)
            ]
        problem = "is missing"
    except KeyError as error:
        problem = f"lacks the column {error}"
    except (OSError, ValueError) as error:
        problem = f"is not as evosearch wrote it ({error})"
    commands = {"ablation": "ablate", "adaptation": "adapt", "explanation": "explain"}
    command = commands.get(name, "benchmark")
    raise InputError(
        f"{path} {problem}. Restore it, or write it again with: evosearch {command} {folder.path}"
    )


def grouped(rows: Iterable[Any], name: str) -> dict[Any, list[Any]]:
    """Group rows by their value in a column, in the order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[name]].append(row)
    return dict(groups)


def column(rows: Iterable[Row], name: str) -> list[float]:
    return [row[name] for row in rows]
