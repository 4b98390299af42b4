"""The source's own split under the per-subject protocol, from which each subject gets a part."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from evosearch.signals.domain import Domain, Rows
from evosearch.splits.calibration import first_share, rows_by_subject
from evosearch.splits.grouped import grouped_split
from evosearch.splits.groups import group_windows
from evosearch.splits.purge import Timeline
from evosearch.splits.split import Part
from evosearch.study.settings import ValidationSettings


@dataclass(frozen=True)
class SourceSplit:
    """The source's folds and its locked test set, before any subject is hidden."""

    domain: Domain
    folds: tuple[Part, ...]
    whole: Part  # all that is not locked away, and the test windows
    groups: Rows
    warnings: tuple[str, ...] = ()

    def part(self, allowed: Rows) -> Part:
        """Narrow to `allowed` the first fold that can still pre-train, or else the first fold."""
        narrowed = (_within(fold, allowed) for fold in self.folds)
        return next(filter(self.can_pretrain, narrowed), None) or _within(self.folds[0], allowed)

    def can_pretrain(self, part: Part) -> bool:
        """Whether a part trains on every class, and has windows to stop the training on."""
        classes = np.unique(self.domain.labels[part.train])
        return len(part.valid) > 0 and len(classes) == len(self.domain.classes)


def split_source(
    source: Domain, settings: ValidationSettings, timeline: Timeline, rng: Generator
) -> SourceSplit:
    """Split the source by groups, or with `own_source` by time within each subject."""
    if settings.own_source:
        return _split_in_time(source, settings, timeline)
    ordinary = settings.model_copy(update={"outer_fold": None})
    split = grouped_split({"source": source, "target": source}, ordinary, rng)
    return SourceSplit(
        source,
        tuple(fold.source for fold in split.finals),
        split.whole.source,
        split.groups["source"],
        tuple(warning.replace("In the target", "In the source") for warning in split.warnings),
    )


def _split_in_time(source: Domain, settings: ValidationSettings, timeline: Timeline) -> SourceSplit:
    """Of `folds` + 1 blocks of each subject, test on the last and validate on the one before.

    Whole groups would lock some subjects' recordings away, and leave them none of their own.
    """
    folds = settings.folds
    cuts = []
    for rows in rows_by_subject(source).values():
        rest, test = first_share(source, rows, folds / (folds + 1))
        rest = timeline.clear_of("source", rest, {"source": test})
        cuts.append((*first_share(source, rest, (folds - 1) / folds), test))
    train, valid, test = (np.sort(np.concatenate(rows)) for rows in zip(*cuts, strict=True))
    # One person's recordings may have been filed under two names.
    train, valid = (timeline.clear_of("source", rows, {"source": test}) for rows in (train, valid))
    fold = Part(train, timeline.clear_of("source", valid, {"source": train}), test)
    by = "recording" if settings.group_by == "none" else settings.group_by
    groups = group_windows({"source": source}, by)["source"]
    return SourceSplit(source, (fold,), Part(np.union1d(train, valid), test=test), groups)


def _within(part: Part, allowed: Rows) -> Part:
    return Part(*(np.intersect1d(rows, allowed) for rows in (part.train, part.valid, part.test)))
