"""Convolutional networks over features laid out as an image (Bird et al. 2020)."""

from collections.abc import Sequence
from typing import Literal

from pydantic import NonNegativeInt, PositiveInt

from evosearch.genomes.families.family import Family
from evosearch.genomes.sketch import Sketch
from evosearch.study.section import Section


class Options(Section):
    aspect: PositiveInt = 1  # how many times as wide as high the image is
    dense: NonNegativeInt = 0  # the units of a hidden layer before the head; 0 is none


class Convolution(Section):
    filters: PositiveInt
    kernel: PositiveInt = 3
    pool: PositiveInt = 1
    pooling: Literal["max", "mean"] = "max"


def _draw(sketch: Sketch, options: Options, blocks: Sequence[Convolution]) -> None:
    sketch.image(options.aspect)
    for number, block in enumerate(blocks, 1):
        sketch.convolve(block.filters, (block.kernel, block.kernel))
        sketch.normalise()
        sketch.activate()
        sketch.pool(block.pooling, (block.pool, block.pool))
        sketch.block(f"conv{number}")
    if options.dense:
        sketch.dropout()
        sketch.dense(options.dense)
        sketch.activate()
        sketch.block("dense")


IMAGE_CNN = Family(_draw, Convolution, Options)
