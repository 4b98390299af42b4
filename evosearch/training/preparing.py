"""A job's inputs from a domain's view, and its recipe from a genome."""

from collections.abc import Sequence

from evosearch.genomes import Genome
from evosearch.signals.domain import Domain, Floats
from evosearch.study import TrainingSettings
from evosearch.training.job import Inputs, Recipe
from evosearch.views import RAW, Geometry
from evosearch.views.registry import column_channels, column_rotations

GENES = {"weight_decay", "noise", "time_shift", "channel_dropout", "rotation"}


def inputs_of(key: str, domain: Domain, view: str, data: Floats, geometry: Geometry) -> Inputs:
    return Inputs(
        key,
        data,
        domain.labels,
        domain.starts if view == RAW else None,
        column_channels(view, geometry),
        column_rotations(view, geometry) if geometry.ring else None,
    )


def plan_factors(genome: Genome) -> list[float]:
    """Each block's share of the learning rate after transfer."""
    shares = {"frozen": 0.0, "tuned": genome.tuning_rate, "reset": 1.0}
    return [shares[mode] for _, mode in genome.plan]


def recipe_of(
    genome: Genome,
    training: TrainingSettings,
    factors: Sequence[float],
    balanced: bool,
    thaws: tuple[int, ...] = (),
) -> Recipe:
    """`factors` scale the genome's learning rate, block by block; 0 freezes a block."""
    return Recipe(
        tuple(factor * genome.learning_rate for factor in factors),
        thaws or (0,) * len(factors),
        balanced=balanced,
        **genome.model_dump(include=GENES),
        **training.model_dump(exclude={"epochs"}),
    )
