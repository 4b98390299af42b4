"""The fits behind each method, on a pool of both domains."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evosearch.adaptation.pool import Pool, source_rows
from evosearch.adaptation.settings import AdaptationSettings
from evosearch.digest import digest
from evosearch.fits import Fit, Repeat, StudyData
from evosearch.genomes import Design
from evosearch.signals.domain import Rows
from evosearch.splits import Fold, Part
from evosearch.training.job import Inputs, Job


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledFit(Fit):
    """Its windows are a pool's, aligned for `case`. `selecting` windows choose its features."""

    pool: Pool
    case: Fold
    selecting: Rows
    optimiser: str

    @cached_property
    def lineage(self) -> str:
        return digest(super().lineage, self.pool.key(self.case), self.optimiser)

    def inputs(self, data: StudyData) -> Inputs:
        return self.pool.inputs(self.case)

    def columns(self, data: StudyData, fold: Fold) -> Rows | None:
        return self.pool.columns(self.selecting)

    def job(self, *arguments: Any, **options: Any) -> Job:
        job = super().job(*arguments, **options)
        return replace(job, recipe=replace(job.recipe, optimiser=self.optimiser))


@dataclass(frozen=True, eq=False)
class Case:
    """One target, a subject or the whole domain, under one alignment."""

    data: StudyData
    design: Design
    settings: AdaptationSettings
    pool: Pool
    fold: Fold

    def fit(self, use: str, labelled: Rows) -> Fit:
        """With no `labelled` target window, every use comes to the source alone."""
        if not len(labelled):
            return self._source_alone
        if use == "fine-tuning":
            parent = self._source_alone
            if self.design.genome.normalisation == "batch":
                # Conjugate gradient gathers no batch statistics, so Adam could not go on from it.
                parent = replace(parent, optimiser="adam")
            return replace(
                parent,
                repeats=self._repeats(labelled),
                epochs=self.data.study.training.epochs,
                parent=parent,
                keep_weights=False,
                optimiser="adam",
            )
        copies = self.settings.weight if use == "weighting" else 1
        return self._fresh(np.r_[self._source, np.repeat(labelled, copies)], self._source)

    def ceiling(self) -> Fit:
        """The target's own network, from all its training windows."""
        return self._fresh(self.fold.target.train, self.fold.target.train)

    @cached_property
    def _source(self) -> Rows:
        return source_rows(self.fold) + self.pool.offset

    @cached_property
    def _source_alone(self) -> PooledFit:
        return replace(self._fresh(self._source, self._source), keep_weights=True)

    def _fresh(self, train: Rows, selecting: Rows) -> PooledFit:
        return PooledFit(
            self.design,
            "target",
            self._repeats(train),
            self.settings.epochs or self.data.study.training.epochs,
            pool=self.pool,
            case=self.fold,
            selecting=selecting,
            optimiser=self.settings.optimiser,
        )

    def _repeats(self, train: Rows) -> tuple[Repeat, ...]:
        fold = Fold(self.fold.name, self.fold.source, Part(train, test=self.fold.target.test))
        return tuple(Repeat(fold, f"seed {i + 1}") for i in range(self.data.study.benchmark.seeds))
