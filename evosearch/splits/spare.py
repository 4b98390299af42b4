"""Finds the source's test windows that the target's final models may learn from."""

from dataclasses import replace

import numpy as np

from evosearch.splits.purge import Timeline
from evosearch.splits.split import Domains, Split
from evosearch.study.settings import ValidationSettings


def with_spare_source(domains: Domains, split: Split, settings: ValidationSettings) -> Split:
    """Give the tested folds those of them that have nothing to do with the target's test set.

    That leaves out its people, its groups, and anything that the target holds a copy of. The
    source's own scores come from fits that learn from none of its test windows.
    """
    source, target = domains["source"], domains["target"]
    if source is target or settings.source_subjects != "all":
        return split
    rows, tested = split.whole.source.test, split.whole.target.test
    people = target.subjects if split.per_subject else target.subjects[tested]
    rows = rows[~np.isin(source.subjects[rows], people)]
    if not split.per_subject:
        rows = rows[~np.isin(split.groups["source"][rows], split.groups["target"][tested])]
    rows = Timeline(domains).clear_of("source", rows, {"target": np.arange(len(target))})
    finals = tuple(replace(fold, spare=rows) for fold in split.finals)
    return replace(split, finals=finals, whole=replace(split.whole, spare=rows))
