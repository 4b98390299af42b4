"""A fit, described: which network, on which side, for which folds and seeds, from where."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from evosearch.digest import digest, seed_from
from evosearch.fits.data import StudyData
from evosearch.genomes import Design
from evosearch.signals.domain import Rows
from evosearch.splits import Fold
from evosearch.training.job import Arrays, Checkpoint, Inputs, Job, Recipe, Replicate
from evosearch.training.preparing import plan_factors, recipe_of

STEP_COST = 50_000  # what handling a window costs beside its multiply-adds, in multiply-adds


class Repeat(NamedTuple):
    """One training on a fold. Its seed follows from the study's and from `name`."""

    fold: Fold
    name: str


@dataclass(frozen=True, eq=False)
class Fit:
    """From scratch, or with a `parent` from that fit's best weights under the genome's plan."""

    design: Design
    side: str
    repeats: tuple[Repeat, ...]
    epochs: int
    parent: "Fit | None" = None
    thaws: tuple[int, ...] = ()  # for each block, the epochs before it starts to learn
    keep_weights: bool = False

    def transferred(
        self, epochs: int, design: Design | None = None, repeats: Sequence[Repeat] | None = None
    ) -> "Fit":
        """The fit that goes on from this one in the other domain, repeat by repeat."""
        side = "target" if self.side == "source" else "source"
        parent = replace(self, keep_weights=True)
        return Fit(design or self.design, side, tuple(repeats or self.repeats), epochs, parent)

    @cached_property
    def lineage(self) -> str:
        """Shared by fits that differ only in how long they run."""
        start = self.parent and (self.parent.key, self.design.id, self.thaws)
        return digest(self.design.network_id, self.side, list(self._members), start)

    @cached_property
    def key(self) -> str:
        """Equal keys give equal results within a run. A fit from scratch ignores the plan."""
        return digest(self.lineage, self.epochs)

    @cached_property
    def places(self) -> list[int]:
        """Each repeat's member. Target subjects that share their source data share a member."""
        order = {name: place for place, name in enumerate(self._members)}
        return [order[name] for name in self._names]

    @cached_property
    def cost(self) -> int:
        """In proportion to its time, roughly."""
        windows = sum(
            len(self.repeats[i].fold.part(self.side).train) for i in self._members.values()
        )
        return windows * self.epochs * (self.design.blueprints[self.side].operations + STEP_COST)

    def inputs(self, data: StudyData) -> Inputs:
        """What the members' windows are numbered in."""
        return data.inputs(self.side, self.design.view)

    def columns(self, data: StudyData, fold: Fold) -> Rows | None:
        """The features that a member on this fold keeps."""
        return data.columns(self.design, self.side, fold)

    def job(
        self, data: StudyData, parents: Sequence[Arrays], resume: tuple[Checkpoint, ...]
    ) -> Job:
        """What a worker needs, given the weights of the parent's members."""
        plan = dict(self.design.genome.plan)
        members = []
        for i in self._members.values():
            fold, name = self.repeats[i]
            part = fold.part(self.side)
            theirs = parents[self.parent.places[i]] if self.parent else {}
            start = {
                k: v for k, v in theirs.items() if plan.get(k.split(".")[0], "reset") != "reset"
            }
            seed = seed_from(data.study.seed, name, self.side, part.key)
            columns = self.columns(data, fold)
            members.append(Replicate(seed, part.train, part.valid, part.test, columns, start))
        blueprint, recipe = self.design.blueprints[self.side], self._recipe(data)
        return Job(blueprint, recipe, tuple(members), self.epochs, resume, self.keep_weights)

    @cached_property
    def _names(self) -> list[str]:
        selects = self.design.blueprints[self.side].keep
        names = []
        for i, (fold, name) in enumerate(self.repeats):
            part = fold.part(self.side)
            start = self.parent.places[i] if self.parent else ""
            names.append(
                f"{part.key} {part.test_key} {name} {selects and fold.selection_key} {start}"
            )
        return names

    @cached_property
    def _members(self) -> dict[str, int]:
        """Each distinct member, with a repeat that stands for it."""
        return {name: i for i, name in enumerate(self._names)}

    def _recipe(self, data: StudyData) -> Recipe:
        genome = self.design.genome
        factors = plan_factors(genome) if self.parent else [1.0] * len(genome.plan)
        return recipe_of(genome, data.study.training, factors, data.balanced, self.thaws)
