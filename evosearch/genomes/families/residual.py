"""Convolutional networks of residual blocks, over frames or raw samples (Bai et al. 2018)."""

from collections.abc import Sequence
from typing import Literal

from pydantic import PositiveInt

from evosearch.genomes.families.family import Family
from evosearch.genomes.sketch import Sketch
from evosearch.study.section import Section


class Options(Section):
    width: PositiveInt = 48
    stem_kernel: PositiveInt = 1
    stem_pool: PositiveInt = 1
    readout: Literal["mean", "mean-max", "attention", "flatten"] = "mean-max"


class Residual(Section):
    kernel: PositiveInt = 3
    dilation: PositiveInt = 1
    separable: bool = False
    pool: PositiveInt = 1


def _draw(sketch: Sketch, options: Options, blocks: Sequence[Residual]) -> None:
    sketch.convolve(options.width, (1, options.stem_kernel), padded=True)
    sketch.normalise()
    sketch.activate()
    sketch.pool("mean", (1, options.stem_pool))
    sketch.block("stem")
    for number, block in enumerate(blocks, 1):
        genes = block.model_dump(exclude={"pool"}) | sketch.genes
        sketch.layer("Residual", maps=options.width, **genes)
        sketch.pool("mean", (1, block.pool))
        sketch.block(f"residual{number}")
    if options.readout == "mean":
        sketch.average()
    elif options.readout == "mean-max":
        sketch.layer("MeanAndMax")
    elif options.readout == "attention":
        sketch.layer("AttentionPool", maps=options.width)
        sketch.block("attention")


RESIDUAL_CNN = Family(_draw, Residual, Options, raw=True, least_blocks=0)
