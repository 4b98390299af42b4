"""A network as a Python file that needs PyTorch and safetensors, and no evosearch."""

import inspect
from collections.abc import Sequence

from evosearch.export.description import CARD, WEIGHTS
from evosearch.networks import layers
from evosearch.networks.blueprint import Blueprint, Layer
from evosearch.networks.building import paths
from evosearch.runs.files import FORMAT

TEMPLATE = '''"""A network exported by evosearch. {card} says how to prepare its input.

{use}
"""

from collections import OrderedDict
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

FORMAT = {format}
SHAPE = {shape}
CLASSES = {classes!a}


{layers}

{functions}'''
OWN_LAYERS = '''def build() -> nn.Module:
    """The named blocks, untrained."""
    blocks = OrderedDict()
{blocks}
    return {network}


def load(weights: Path | str = Path(__file__).with_name("{weights}")) -> nn.Module:
    """The trained network, ready to predict."""
    network = build()
    network.load_state_dict(load_file(weights))
    return network.eval()
'''
USERS_MODULE = '''\
def load(build, weights: Path | str = Path(__file__).with_name("{weights}")) -> nn.Module:
    """The trained network, ready to predict. `build` is the function that made your module."""
    network = Scaled({input}, build(*SHAPE, len(CLASSES), **ARGUMENTS))
    state = load_file(weights)
    scaling = {{name: state.pop("input." + name) for name in ("columns", "mean", "gain")}}
    network.input.load_state_dict(scaling)
    network.module.load_state_dict(state)
    return network.eval()
'''
SHAPED = "  # float32, shaped (windows, *SHAPE); a column for each of CLASSES"


def to_python(blueprint: Blueprint, classes: Sequence[str]) -> str:
    """Write the network as Python. Names enter as escaped literals, so none can become code."""
    inputs, shapes = {b.input: b.input_layer for b in blueprint.branches}, blueprint.shapes
    use, used = f"logits = load()(views){SHAPED}", [layer.module for layer in blueprint.layers()]
    if blueprint.module:
        use, used = f"logits = load(build)(views){SHAPED}", ["Scaled"]
        functions = f"ARGUMENTS = {blueprint.module['arguments']!a}\n\n\n"
        functions += USERS_MODULE.format(input=_call(inputs["input"]), weights=WEIGHTS)
    else:
        network = "nn.Sequential(blocks)"
        if shapes[1:]:
            use = "logits = load()(*views)  # float32, (windows, *shape) for each shape in SHAPE"
            network, used = f"Branched(blocks, {paths(blueprint)!a})", [*used, "Branched"]
        lines = [f"    blocks[{name!a}] = {_call(layer)}" for name, layer in inputs.items()]
        for block in blueprint.blocks:
            lines.append(f"    blocks[{block.name!a}] = nn.Sequential(")
            lines += [f"        {_call(layer)}," for layer in block.layers]
            lines.append(f"    )  # gives {block.shape}")
        functions = OWN_LAYERS.format(blocks="\n".join(lines), network=network, weights=WEIGHTS)
    own = (
        getattr(layers, name) for name in dict.fromkeys(["Input", *used]) if hasattr(layers, name)
    )
    return TEMPLATE.format(
        card=CARD,
        use=use,
        format=FORMAT,
        shape=shapes if shapes[1:] else shapes[0],
        classes=list(classes),
        layers="\n\n".join(map(inspect.getsource, own)),
        functions=functions,
    )


def _call(layer: Layer) -> str:
    arguments = ", ".join(f"{name}={value!a}" for name, value in layer.arguments.items())
    return f"{'' if hasattr(layers, layer.module) else 'nn.'}{layer.module}({arguments})"
