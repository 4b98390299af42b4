"""GRU and LSTM networks over raw windows, with an optional convolutional front."""

from collections.abc import Sequence
from typing import Literal

from pydantic import NonNegativeInt, PositiveInt

from evosearch.genomes.families.family import Family
from evosearch.genomes.sketch import Sketch
from evosearch.study.section import Section


class Options(Section):
    cell: Literal["gru", "lstm"] = "lstm"
    bidirectional: bool = False
    front_filters: NonNegativeInt = 0  # of a convolution before the recurrence; 0 is none
    front_kernel: PositiveInt = 5
    steps: NonNegativeInt = 0  # samples are averaged down to about this many; 0 keeps them all
    readout: Literal["last", "mean"] = "last"


class Recurrence(Section):
    units: PositiveInt


def _draw(sketch: Sketch, options: Options, blocks: Sequence[Recurrence]) -> None:
    if options.front_filters:
        sketch.convolve(options.front_filters, (1, options.front_kernel))
        sketch.normalise()
        sketch.activate()
    if options.steps:
        sketch.pool("mean", (1, max(1, sketch.shape[-1] // options.steps)))
    if options.front_filters:
        sketch.block("front")
    for number, block in enumerate(blocks, 1):
        if sketch.blocks:
            sketch.dropout()
        sketch.recurrent(options.cell, block.units, options.bidirectional)
        sketch.block(f"recurrent{number}")
    if options.readout == "mean":
        sketch.average()
    else:
        sketch.last_step(options.bidirectional)


RNN = Family(_draw, Recurrence, Options, raw=True)
