"""A genome resolved for two domains: its two networks, the plan in force, and its id."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evosearch.digest import digest, listed
from evosearch.errors import suggest
from evosearch.genomes.blueprint import Block, Blueprint, DoesNotFit, TooShort
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.genome import IMAGE, Genome, Mode
from evosearch.genomes.sketch import Sketch
from evosearch.views import RAW, VIEWS, Geometry, ViewSpec, view_shape
from evosearch.views.band import parse_band, within_rate

LONGEST_INPUT = 1 << 40


@dataclass(frozen=True)
class Design:
    """A genome with its view and the blueprint of its network for each domain.

    In `genome`, the genes that this data cannot use are off, and the plan names every block.
    """

    genome: Genome
    view: ViewSpec
    blueprints: Mapping[str, Blueprint]  # by side: "source" and "target"

    @cached_property
    def network_id(self) -> str:
        """Shared by genomes that train alike from scratch, whatever their plans."""
        genes = "learning_rate weight_decay noise time_shift channel_dropout rotation"
        blueprints = {side: blueprint.as_dict() for side, blueprint in self.blueprints.items()}
        view = listed(self.view, "name band alignment")
        return digest(view, blueprints, listed(self.genome, genes))

    @cached_property
    def id(self) -> str:
        """A hash of what training sees, so that a gene with no effect cannot change it."""
        return digest(self.network_id, self.genome.plan, self.genome.tuning_rate)[:12]

    @property
    def parameters(self) -> int:
        return self.blueprints["target"].parameters


@dataclass(frozen=True)
class Constraints:
    """What a genome must fit: both domains, the protocol, and the limits on size."""

    source: Geometry
    target: Geometry
    aligns: bool = False
    transfers: bool = True
    max_parameters: int | None = None
    max_operations: int | None = None

    def design(self, genome: Genome) -> Design:
        """Resolve a genome for the domains, or raise DoesNotFit with the reason."""
        genome = genome.model_copy(update=self._unusable_genes(genome))
        name = "statistics" if genome.view == IMAGE else genome.view
        source, target = (draw(genome, name, side) for side in (self.source, self.target))
        for limit, size in (("parameters", "max_parameters"), ("operations", "max_operations")):
            most, needed = getattr(self, size), max(getattr(source, limit), getattr(target, limit))
            if most is not None and needed > most:
                raise DoesNotFit(f"it has {needed:,} {limit}, and search.{size} is {most:,}")
        plan = self._plan(genome, source, target)
        rate = genome.tuning_rate if "tuned" in plan.values() and self.transfers else 1.0
        genome = genome.model_copy(update={"plan": tuple(plan.items()), "tuning_rate": rate})
        view = ViewSpec(name, genome.band, genome.alignment)
        return Design(genome, view, {"source": source, "target": target})

    def _unusable_genes(self, genome: Genome) -> dict[str, Any]:
        sides = (self.source, self.target)
        signals = [side for side in sides if not side.tabular]
        off: dict[str, Any] = {"band": "all"}
        if signals:
            off["band"] = within_rate(genome.band, max(side.rate for side in signals))
        elif genome.view != RAW:
            off["view"] = "statistics"
        if not self.aligns or (genome.alignment == "euclidean" and len(signals) < 2):
            off["alignment"] = "none"
        if not any(side.ring for side in sides):
            off["rotation"] = 0.0
        if min(side.channels for side in sides) == 1:
            off["channel_dropout"] = 0.0
        if genome.view != RAW:
            name = off.get("view", "statistics" if genome.view == IMAGE else genome.view)
            off["time_shift"] = 0.0
            if genome.keep >= max(view_shape(name, side)[0] for side in sides):
                off["keep"] = 0
        else:
            off["keep"] = 0
        return off

    def _plan(self, genome: Genome, source: Blueprint, target: Blueprint) -> dict[str, Mode]:
        wanted = dict(genome.plan)
        if name := next((name for name in wanted if name not in target.names), None):
            raise DoesNotFit(f"its plan names a block '{name}'. {suggest(name, target.names)}")
        same_input = (self.source.channels, source.shape[0], self.source.tabular) == (
            self.target.channels,
            target.shape[0],
            self.target.tabular,
        )
        plan: dict[str, Mode] = {}
        for ours, theirs in zip(source.blocks, target.blocks, strict=True):
            carries = _sizes(ours) == _sizes(theirs) and (same_input or not ours.reads_channels)
            if ours.name == "head":
                carries = carries and self.source.classes == self.target.classes
            mode = wanted.get(ours.name, "tuned") if self.transfers else "tuned"
            plan[ours.name] = mode if carries else "reset"
        return plan


def draw(genome: Genome, view: str, geometry: Geometry) -> Blueprint:
    """Draw the blueprint of the genome's network for one domain."""
    if view == RAW and geometry.tabular:
        raise DoesNotFit("it reads raw signals, and the data is a table of features")
    if not geometry.tabular:
        if parse_band(genome.band)[0] >= geometry.rate / 2:
            raise DoesNotFit(f"its band {genome.band} lies above half of {geometry.rate:g} Hz")
        if view != RAW and geometry.length < VIEWS[view].shortest:
            raise DoesNotFit(f"its view needs windows of {VIEWS[view].shortest} samples or more")
    shape = view_shape(view, geometry)
    keep = genome.keep if genome.keep < shape[0] else 0
    size = keep or shape[-1]
    blocks = _blocks(genome, geometry, size)
    if blocks is None:
        unit = "samples a window" if view == RAW else "features"
        needed = _least_size(genome, geometry, size)
        raise DoesNotFit(f"it needs at least {needed} {unit}, and the data has {size}")
    return Blueprint(shape, keep, genome.scaling, blocks)


def _blocks(genome: Genome, geometry: Geometry, size: int) -> tuple[Block, ...] | None:
    family = FAMILIES[genome.family]
    shape = (geometry.channels, 1, size) if family.raw else (size,)
    sketch = Sketch(shape, genome.activation, genome.normalisation, genome.dropout)
    try:
        family.draw(sketch, genome.options, genome.blocks)
    except TooShort:
        return None
    sketch.dropout()
    sketch.dense(len(geometry.classes))
    sketch.block("head")
    return tuple(sketch.blocks)


def _least_size(genome: Genome, geometry: Geometry, too_small: int) -> int:
    enough = LONGEST_INPUT
    while enough - too_small > 1:
        middle = min(2 * too_small, (too_small + enough) // 2)
        if _blocks(genome, geometry, middle) is None:
            too_small = middle
        else:
            enough = middle
    return enough


def _sizes(block: Block) -> list[Any]:
    return [layer.weights for layer in block.layers if layer.weights]
