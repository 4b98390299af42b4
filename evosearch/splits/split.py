"""A split: indices of the windows that train, validate and test."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from evosearch.digest import digest
from evosearch.signals.domain import Domain, Rows

SIDES = ("source", "target")
Domains = Mapping[str, Domain]
BySide = Mapping[str, Rows]


def no_rows() -> Rows:
    """An empty array of row indices."""
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Part:
    """One domain's windows in one fold. With no `valid`, a fit runs a set number of epochs."""

    train: Rows
    valid: Rows = field(default_factory=no_rows)
    test: Rows = field(default_factory=no_rows)

    @cached_property
    def key(self) -> str:
        """A hash of the training and validation rows. The test rows have no part in it."""
        return digest(self.train, self.valid)

    @cached_property
    def test_key(self) -> str:
        """A hash of the test rows."""
        return digest(self.test)

    @cached_property
    def merged(self) -> "Part":
        """The part that trains on the validation rows too, and has no others."""
        rows = np.sort(np.r_[self.train, self.valid])
        return Part(rows[np.diff(rows, prepend=-1) > 0])


def _joined(part: Part, rows: Rows) -> Part:
    return Part(np.union1d(part.train, rows)) if len(rows) else part


@dataclass(frozen=True, eq=False)
class Fold:
    """A fold of the cross-validation, one target subject, or one rehearsal.

    In a rehearsal a held-out source subject stands in for a target subject. The rows of `target`
    and `selection_rows` then index the source domain, and `source` holds only other people.
    """

    name: str
    source: Part
    target: Part
    # The target windows that feature selection reads, where not this fold's training windows:
    # folds can share a source training only if they select the same features.
    selection_rows: Rows | None = None
    seed: str = ""  # names the seed of a network that trains on this fold
    rehearsal: bool = field(default=False, kw_only=True)
    # The source's test windows that a model may learn from if it is tested on the target alone.
    spare: Rows = field(default_factory=no_rows, kw_only=True)

    @cached_property
    def with_whole_source(self) -> "Fold":
        """The fold for a fit that neither stops early on the source, nor is tested on it."""
        return replace(self, source=_joined(self.source.merged, self.spare), spare=no_rows())

    def part(self, side: str) -> Part:
        """This fold's windows of the "source" or the "target"."""
        return self.source if side == "source" else self.target

    def domain(self, side: str) -> str:
        """The domain that the rows of this fold's "source" or "target" part index."""
        return "source" if self.rehearsal else side

    @cached_property
    def selection(self) -> BySide:
        """The windows that feature selection reads."""
        target = self.target.train if self.selection_rows is None else self.selection_rows
        return {"source": self.source.train, "target": target}

    @cached_property
    def selection_key(self) -> str:
        """A hash of the windows that feature selection reads."""
        return digest(self.selection, self.rehearsal)


@dataclass(frozen=True, eq=False)
class Split:
    """A study's folds. The search gets `folds`, which hold no test window."""

    folds: tuple[Fold, ...]  # per subject: those who have validation windows, then the rehearsals
    finals: tuple[Fold, ...]  # with test windows: each grouped fold, or each tested subject
    whole: Fold  # all that the exported model may learn from, and the test windows
    groups: BySide  # for each window, the independent unit that intervals resample
    references: BySide  # the windows from which each subject's alignment may be computed
    per_subject: bool = False
    why_no_rehearsal: str = ""  # a clause, in a per-subject split that has none
    warnings: tuple[str, ...] = ()

    @property
    def validates_past_calibration(self) -> bool:
        """Whether ensembles are chosen on labels of tested people that a new one will not have."""
        if not self.per_subject or any(fold.rehearsal for fold in self.folds):
            return False
        return not all(np.isin(f.target.valid, self.whole.target.train).all() for f in self.folds)

    def evidence(self) -> dict[str, Any]:
        """Count the search's folds of each kind, and say why there is no rehearsal if so."""
        rehearsals = sum(fold.rehearsal for fold in self.folds)
        return {
            "own_folds": len(self.folds) - rehearsals,
            "rehearsals": rehearsals,
            "why_no_rehearsal": self.why_no_rehearsal,
        }
