"""Multilayer perceptrons over features. With no block, it is a linear classifier."""

from collections.abc import Sequence

from pydantic import PositiveInt

from evosearch.genomes.families.family import Family, NoOptions
from evosearch.genomes.sketch import Sketch
from evosearch.study.section import Section


class Dense(Section):
    units: PositiveInt


def _draw(sketch: Sketch, _: NoOptions, blocks: Sequence[Dense]) -> None:
    for number, block in enumerate(blocks, 1):
        if number > 1:
            sketch.dropout()
        sketch.dense(block.units)
        sketch.normalise()
        sketch.activate()
        sketch.block(f"dense{number}")


MLP = Family(_draw, Dense, least_blocks=0)
# A linear model whose head is solved. It is a family of its own, so that it has its own genes.
LINEAR = Family(_draw, Section, least_blocks=0)
