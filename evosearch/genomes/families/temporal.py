"""Convolutional networks over raw windows: Cooney's, EEGNet and ShallowConvNet are among them.

The blocks `temporal` and `spatial` are layers 1a and 1b of Cooney et al. 2019. The pooling "log"
takes the logarithm of mean power, and the readout "power" each map's log power.
"""

from collections.abc import Sequence
from typing import Literal

from pydantic import PositiveInt

from evosearch.genomes.families.family import Family
from evosearch.genomes.sketch import Sketch
from evosearch.study.section import Section

Pooling = Literal["mean", "max", "log"]


class Options(Section):
    temporal_filters: PositiveInt = 8
    temporal_kernel: PositiveInt = 9
    spatial_filters: PositiveInt = 16
    depthwise: bool = False
    stem_pool: PositiveInt = 1
    stem_overlap: PositiveInt = 1  # the pool's window, in strides
    stem_pooling: Pooling = "mean"
    padded: bool = False
    readout: Literal["flatten", "mean", "power"] = "flatten"


class Convolution(Section):
    filters: PositiveInt
    kernel: PositiveInt = 3
    pool: PositiveInt = 1
    pooling: Pooling = "mean"
    separable: bool = False


def _draw(sketch: Sketch, options: Options, blocks: Sequence[Convolution]) -> None:
    sketch.stem(
        options.temporal_filters,
        options.temporal_kernel,
        options.spatial_filters,
        options.depthwise,
        options.padded,
    )
    _finish(sketch, options.stem_pooling, options.stem_pool, options.stem_overlap)
    sketch.block("spatial", reads_channels=True)
    # The stem is layer 1 (1a and 1b) in Cooney et al. 2019, so the blocks count from 2.
    for number, block in enumerate(blocks, 2):
        sketch.dropout()
        kernel, maps = (1, block.kernel), sketch.shape[0]
        if block.separable:
            sketch.convolve(maps, kernel, options.padded, groups=maps)
            kernel = (1, 1)
        sketch.convolve(block.filters, kernel, options.padded)
        _finish(sketch, block.pooling, block.pool)
        sketch.block(f"conv{number}")
    if options.readout == "mean":
        sketch.average()
    elif options.readout == "power":
        sketch.log_power()


def _finish(sketch: Sketch, pooling: Pooling, stride: int, overlap: int = 1) -> None:
    sketch.normalise()
    if pooling != "log":  # which squares, and so is its own activation
        sketch.activate()
    sketch.pool(pooling, (1, stride), (1, stride * overlap))


TEMPORAL_CNN = Family(_draw, Convolution, Options, raw=True, least_blocks=0)
