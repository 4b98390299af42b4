"""The description of a fit: a network, its data, its solver and its budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from evosearch.digest import digest, listed, seed_from
from evosearch.errors import RunError
from evosearch.fits.data import BOTH, StudyData
from evosearch.genomes import Design
from evosearch.signals.domain import Rows
from evosearch.splits import Fold
from evosearch.training.job import Arrays, Checkpoint, Inputs, Job, Recipe, Replicate

# The version of the rules of training and search. Raise it with any change of code that alters
# what a fit gives: no fit of an older version is then reused, and a resumed run says so.
RULES = 2
STEP_COST = 50_000  # what handling a window costs beside its multiply-adds, in multiply-adds
GENES = "weight_decay noise time_shift channel_dropout rotation"
SETTINGS = "batch_size least_steps patience precision"


@dataclass(frozen=True, eq=False)
class Fit:
    """One network, trained once on each of `folds`. Each such training is a replicate.

    `side` is "source", "target", or "both", which pools them and scores on the target. With a
    `parent`, each replicate starts from that fit's best weights on the same fold, under the
    genome's transfer plan.
    """

    data: StudyData
    design: Design
    side: str
    folds: tuple[Fold, ...]
    epochs: int
    parent: "Fit | None" = None
    solver: str = "adam"
    penalty: float = 0.0
    weight: float = 1.0  # of a target window against a source window, where both are pooled
    thaws: tuple[int, ...] = ()  # for each block, the epochs before it starts to learn
    keep_weights: bool = False
    start: Arrays = field(default_factory=dict)  # a stored model's weights, in place of a parent

    def transferred(self, epochs: int) -> "Fit":
        """Describe the fit that goes on from this one in the other domain, fold by fold."""
        side = "target" if self.side == "source" else "source"
        parent = replace(self, keep_weights=True)
        return Fit(self.data, self.design, side, self.folds, epochs, parent)

    def only(self, places: Sequence[int]) -> "Fit":
        """Narrow the fit to some of its folds. Their keys and results stay the same."""
        folds = tuple(self.folds[i] for i in places)
        return replace(self, folds=folds, parent=self.parent and self.parent.only(places))

    @property
    def scored_side(self) -> str:
        """The domain whose windows validate and test it."""
        return "source" if self.side == "source" else "target"

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """For each fold, a hash of all that decides its result within a run.

        Folds that train alike share a key, as do the plans of one network before transfer.
        """
        return tuple(f"{lineage}-{self.epochs}" for lineage in self._lineages)

    @cached_property
    def key(self) -> str:
        """A hash of all the folds' keys."""
        return digest(self.keys)

    @cached_property
    def lineage(self) -> str:
        """A hash that fits share if they differ only in their number of epochs."""
        return digest(list(dict.fromkeys(self._lineages)))

    @cached_property
    def cost(self) -> int:
        """A number roughly in proportion to the time that the fit takes."""
        folds = dict(zip(self.keys, self.folds, strict=True)).values()
        operations = self.design.blueprints[self.scored_side].operations + STEP_COST
        return sum(len(self._training_rows(fold)) for fold in folds) * self.epochs * operations

    def inputs(self) -> Inputs:
        """Compute, or look up, the view that the job's rows point into."""
        return self.data.inputs(self.side, self.design.view)

    def job(self, parents: Sequence[Arrays] = (), resume: tuple[Checkpoint, ...] = ()) -> Job:
        """Assemble what a worker needs, given the parent's weights for each fold."""
        kept = {name for name, mode in self.design.genome.plan if mode != "reset"}
        blueprint, replicates = self.design.blueprints[self.scored_side], []
        for fold, theirs in zip(self.folds, parents or [{}] * len(self.folds), strict=True):
            part, train = fold.part(self.scored_side), self._training_rows(fold)
            start = {name: array for name, array in theirs.items() if name.split(".")[0] in kept}
            columns = self.start.get("input.columns") if blueprint.keep else None
            if columns is None:
                columns = self.data.columns(self.design, self.scored_side, fold)
            seed = seed_from(self.data.study.seed, fold.seed, self.side, part.key)
            rows = (train, part.valid, part.test, self._epoch_windows(len(train)))
            replicates.append(Replicate(seed, *rows, columns, self.start or start))
        return Job(
            blueprint, self._recipe, tuple(replicates), self.epochs, resume, self.keep_weights
        )

    def train_here(self, device: str = "auto") -> Arrays:
        """Train a fit of one fold in this process, outside any run, and give its weights."""
        from evosearch.training.trainer import fit  # loads PyTorch

        outcome = fit(replace(self.job(), return_weights=True), self.inputs(), device)
        if outcome.failure:
            raise RunError(f"Training failed: {outcome.failure}. Check the data's unit and range.")
        return outcome.weights[0]

    def _training_rows(self, fold: Fold) -> Rows:
        if self.side != BOTH:
            return fold.part(self.side).train
        source = fold.source.train + self.data.source_offset
        return np.r_[source, np.repeat(fold.target.train, round(self.weight))]

    def _epoch_windows(self, windows: int) -> int:
        """Round up an epoch's size, so that folds of about one size can share a stack.

        The sizes are steps of √2 from the search's largest fold, and so do not depend on which
        other folds are in the fit.
        """
        largest = max(len(fold.part(self.scored_side).train) for fold in self.data.split.folds)
        return math.ceil(largest * 2 ** (math.ceil(2 * math.log2(windows / largest)) / 2))

    @cached_property
    def _recipe(self) -> Recipe:
        genome = self.design.genome
        shares = {"frozen": 0.0, "tuned": genome.tuning_rate, "reset": 1.0}
        factors = [shares[mode] if self.parent or self.start else 1.0 for _, mode in genome.plan]
        return Recipe(
            tuple(factor * genome.learning_rate for factor in factors),
            self.thaws or (0,) * len(factors),
            balanced=self.data.balanced,
            **listed(self, "solver penalty"),
            **listed(genome, GENES),
            **listed(self.data.study.training, SETTINGS),
        )

    @cached_property
    def _lineages(self) -> tuple[str, ...]:
        recipe = listed(self._recipe, f"rates thaws balanced solver penalty {GENES} {SETTINGS}")
        network = self.design.id if self.parent else self.design.network_id
        common = digest(RULES, self.data.variant, network, self.side, self.weight, recipe)
        selects = self.design.blueprints[self.scored_side].keep
        lineages = []
        for i, fold in enumerate(self.folds):
            part, start = fold.part(self.scored_side), self.parent and self.parent.keys[i]
            source = fold.source.key if self.side == BOTH else ""
            rows = (part.key, part.test_key, source, selects and fold.selection_key)
            lineages.append(digest(common, rows, fold.seed, start))
        return tuple(lineages)


def seeded(folds: Sequence[Fold], *seeds: str) -> tuple[Fold, ...]:
    """Repeat the folds for each named seed."""
    return tuple(replace(fold, seed=seed) for seed in seeds for fold in folds)
