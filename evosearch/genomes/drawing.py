"""Draws a genome's network for one domain, or says why it does not fit."""

import json
import math
from dataclasses import replace

from evosearch.errors import InputError
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.genome import Encoder, Genome
from evosearch.genomes.sketch import Sketch
from evosearch.networks.blueprint import (
    Block,
    Blueprint,
    Branch,
    DoesNotFit,
    Layer,
    Shape,
    TooShort,
    cropped_length,
)
from evosearch.networks.user_modules import MODULES, UserModule
from evosearch.views import RAW, VIEWS, Geometry, has_time, view_shape
from evosearch.views.band import parse_band

LONGEST_INPUT = 1 << 16


def draw(genome: Genome, geometry: Geometry, crop: float = 0.0) -> Blueprint:
    """Draw the blueprint of the genome's network for one domain, or for crops of its windows."""
    classes, branches = len(geometry.classes), list[Branch]()
    for number, encoder in enumerate(genome.encoders, 1):
        shape = _view_shape(encoder, geometry)
        shape = (shape[0], *(cropped_length(length, crop) for length in shape[1:]))
        if encoder.family in MODULES:
            return _user_module(MODULES[encoder.family], genome, shape, classes)
        keep = encoder.keep if encoder.keep < shape[0] else 0
        sketch = _sketch_or_reason(genome, encoder, (keep,) if keep else shape)
        prefix = f"branch{number}_" if number > 1 else ""
        blocks = _ending_in_features(sketch) if genome.branches else sketch.blocks
        named = tuple(replace(block, name=prefix + block.name) for block in blocks)
        branches.append(Branch(shape, keep, encoder.scaling, named, f"{prefix}input"))
    if genome.branches:
        widths = (b.blocks[-1].shape[0] if b.blocks else b.keep or b.shape[0] for b in branches)
        sketch = Sketch((sum(widths),), genome.activation, genome.normalisation, genome.dropout)
    sketch.dropout()
    sketch.dense(classes)
    sketch.block("head", reads_channels=not all(branch.blocks for branch in branches))
    return Blueprint(tuple(branches), sketch.blocks[-1])


def takes_crops(genome: Genome, geometry: Geometry) -> bool:
    """Tell whether the network has the same weights for a cropped window as for a whole one."""
    if genome.family in MODULES:
        return False
    try:
        whole, cropped = draw(genome, geometry), draw(genome, geometry, genome.crop)
    except DoesNotFit:
        return False
    return [block.sizes for block in whole.blocks] == [block.sizes for block in cropped.blocks]


def _view_shape(encoder: Encoder, geometry: Geometry) -> Shape:
    view = encoder.transform.name
    if has_time(view) and geometry.tabular:
        raise DoesNotFit("it reads raw signals, and the data is a table of features")
    if not geometry.tabular:
        if parse_band(encoder.band)[0] >= geometry.rate / 2:
            raise DoesNotFit(f"its band {encoder.band} lies above half of {geometry.rate:g} Hz")
        if view != RAW and geometry.length < VIEWS[view].shortest:
            raise DoesNotFit(f"its view needs windows of {VIEWS[view].shortest} samples or more")
    return view_shape(view, geometry)


def _sketch(genome: Genome, encoder: Encoder, shape: Shape) -> Sketch | None:
    shape = (shape[0], 1, shape[1]) if shape[1:] else shape
    sketch = Sketch(shape, genome.activation, genome.normalisation, genome.dropout)
    try:
        FAMILIES[encoder.family].draw(sketch, encoder.options, encoder.blocks)
    except TooShort:
        return None
    return sketch


def _sketch_or_reason(genome: Genome, encoder: Encoder, shape: Shape) -> Sketch:
    if sketch := _sketch(genome, encoder, shape):
        return sketch
    too_small, enough = shape[-1], max(LONGEST_INPUT, 2 * shape[-1])
    while enough - too_small > 1:
        middle = min(2 * too_small, (too_small + enough) // 2)
        if _sketch(genome, encoder, (*shape[:-1], middle)):
            enough = middle
        else:
            too_small = middle
    unit = "samples a window" if encoder.view == RAW else "frames" if shape[1:] else "features"
    raise DoesNotFit(f"it needs at least {enough} {unit}, and the data has {shape[-1]}")


def _ending_in_features(sketch: Sketch) -> list[Block]:
    """Give a branch's last block the layers that would otherwise begin the head."""
    sketch.block("readout")
    *blocks, readout = sketch.blocks
    layers = (*readout.layers, *[Layer("Flatten")] * (len(readout.shape) > 1))
    if not layers:
        return blocks
    last = blocks.pop() if blocks else replace(readout, layers=())
    shape = (math.prod(readout.shape),)
    return [*blocks, replace(last, layers=(*last.layers, *layers), shape=shape)]


def _user_module(user: UserModule, genome: Genome, shape: Shape, classes: int) -> Blueprint:
    from evosearch.networks.measuring import measure_module  # loads PyTorch

    arguments = genome.options.model_dump(mode="json")
    (*blocks, head), classifier = measure_module(user, json.dumps(arguments), shape, classes)
    pretrained = [block.name for block in (*blocks, head) if _is_in(user, block)]
    if user.weights and not pretrained:
        raise InputError(
            f"The weights of the module '{user.name}' fit none of its blocks, for {shape[0]} "
            f"channels and {shape[1]} samples. They begin with '{min(user.weights)}', and its "
            f"first block is '{(*blocks, head)[0].name}'. Save its state_dict() as it is."
        )
    module = {"name": user.name, "arguments": arguments, "classifier": classifier}
    module |= {"weights": user.weights_key, "pretrained": pretrained}
    return Blueprint((Branch(shape, 0, genome.scaling, tuple(blocks)),), head, module)


def _is_in(user: UserModule, block: Block) -> bool:
    """Tell whether the user's file has every weight of the block, in its shape."""
    shapes = {
        f"{layer.module.partition(':')[0]}.{name}".lstrip("."): shape
        for layer in block.layers
        for name, shape in layer.weights.items()
    }
    found = {name: user.weights[name].shape for name in shapes if name in user.weights}
    return found.keys() == shapes.keys() and all(
        (found[name] or (1,)) == (shape or (1,)) for name, shape in shapes.items()
    )
