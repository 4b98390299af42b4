"""Numbers, lists and labels as the report writes them."""

import re
from collections import Counter
from collections.abc import Iterable

from evosearch.report.parts import Score
from evosearch.report.tables import Row

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def points(difference: float) -> str:
    """Write a signed difference in percentage points."""
    text = f"{100 * difference:+.1f}"
    return text.replace("-", "−") if float(text) else text[1:]


def estimate(row: Row, metric: str = "accuracy") -> tuple[float, float, float]:
    """Read a score and the two ends of its interval from a row."""
    prefix = metric.removesuffix("accuracy")
    return row[metric], row[f"{prefix}low"], row[f"{prefix}high"]


def score(row: Row, metric: str = "accuracy") -> Score:
    value, low, high = map(percent, estimate(row, metric))
    return Score(value, f"{low} to {high}")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def amount(share: float) -> str:
    return f"{100 * share:.4g} %"


def printable(text: str) -> str:
    """Replace control characters, which XML has no way to hold."""
    return _UNPRINTABLE.sub(" ", text)


def labels(names: Iterable[str], most: int = 24) -> list[str]:
    """Shorten names to fit a figure, and keep them distinct."""
    half = most // 2
    clean = map(printable, names)
    short = [n if len(n) <= most else f"{n[:half]}…{n[1 - half :]}" for n in clean]
    uses = Counter(short)
    return [name if uses[name] == 1 else f"{name} ({i})" for i, name in enumerate(short, 1)]


def written(gene: object) -> str:
    """Write a gene's value, or a table of genes."""
    if isinstance(gene, dict):
        return ", ".join(f"{name} {written(value)}" for name, value in gene.items())
    return f"{gene:g}" if isinstance(gene, float) else str(gene)
