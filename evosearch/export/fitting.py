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
from evosearch.training.job import Arrays, Job, Replicate
from evosearch.training.preparing import inputs_of, recipe_of
from evosearch.training.trainer import fit
from evosearch.views import Geometry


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
        inputs = inputs_of(uuid4().hex, domain, view, data, geometry)
        recipe = recipe_of(self.genome, self.training, self.factors, self.balanced)
        rows = np.arange(len(domain))
        member = Replicate(self.seed, rows, no_rows(), no_rows(), self.columns, self.start)
        job = Job(self.blueprint, recipe, (member,), self.training.epochs, return_weights=True)
        outcome = fit(job, inputs, "auto")
        if outcome.failure:
            raise RunError(f"Training failed: {outcome.failure}. Check the data's unit and range.")
        return outcome.weights[0]
