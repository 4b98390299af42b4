"""One network, trained on all the windows of one domain, outside any run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from uuid import uuid4

import numpy as np

from evosearch.errors import RunError
from evosearch.genomes import Blueprint, Genome
from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.splits.split import no_rows
from evosearch.study import TrainingSettings
from evosearch.training.job import Arrays, Inputs, Job, Member, Recipe
from evosearch.training.trainer import fit
from evosearch.views import RAW, Geometry
from evosearch.views.registry import column_channels, column_rotations

GENES = {"weight_decay", "noise", "time_shift", "channel_dropout", "rotation"}


@dataclass(frozen=True, eq=False)
class Fitting:
    """`factors` scale the genome's learning rate, block by block; 0 freezes a block."""

    genome: Genome
    blueprint: Blueprint
    training: TrainingSettings
    factors: Sequence[float]
    seed: int
    balanced: bool
    columns: Rows | None = None
    start: Arrays = field(default_factory=dict)

    def run(self, domain: Domain, view: str, data: Floats, geometry: Geometry) -> Arrays:
        """The weights after the last epoch, given the domain's computed view."""
        inputs = Inputs(
            uuid4().hex,
            data,
            domain.labels,
            domain.starts if view == RAW else None,
            column_channels(view, geometry),
            column_rotations(view, geometry) if geometry.ring else None,
        )
        recipe = Recipe(
            tuple(factor * self.genome.learning_rate for factor in self.factors),
            (0,) * len(self.factors),
            balanced=self.balanced,
            **self.genome.model_dump(include=GENES),
            **self.training.model_dump(include={"batch_size", "least_steps", "precision"}),
        )
        rows = np.arange(len(domain))
        member = Member(self.seed, rows, no_rows(), no_rows(), self.columns, self.start)
        job = Job(self.blueprint, recipe, (member,), self.training.epochs, return_weights=True)
        outcome = fit(job, inputs, "auto")
        if outcome.failure:
            raise RunError(f"Training failed: {outcome.failure}. Check the data's unit and range.")
        return outcome.weights[0]
