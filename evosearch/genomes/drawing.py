"""Draws a genome's network for one domain, or says why it does not fit."""

from evosearch.genomes.blueprint import (
    Block,
    Blueprint,
    DoesNotFit,
    Shape,
    TooShort,
    cropped_length,
)
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.genome import Genome
from evosearch.genomes.sketch import Sketch
from evosearch.views import RAW, VIEWS, Geometry, view_shape
from evosearch.views.band import parse_band

LONGEST_INPUT = 1 << 40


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


def takes_crops(genome: Genome, geometry: Geometry) -> bool:
    """Tell whether the network has the same weights for a cropped window as for a whole one."""
    lengths = (geometry.length, cropped_length(geometry.length, genome.crop))
    whole, cropped = (_blocks(genome, geometry, length) for length in lengths)
    return bool(whole and cropped and [*map(sizes, whole)] == [*map(sizes, cropped)])


def sizes(block: Block) -> list[dict[str, Shape]]:
    """List the shapes of a block's weights, layer by layer."""
    return [layer.weights for layer in block.layers if layer.weights]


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
