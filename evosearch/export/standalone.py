"""A network as a Python file that needs PyTorch and safetensors, and no evosearch."""

import inspect
from collections.abc import Sequence

from evosearch.export.description import CARD, WEIGHTS
from evosearch.genomes.blueprint import Blueprint, Layer
from evosearch.networks import modules
from evosearch.networks.plain import input_layer
from evosearch.runs.files import FORMAT

TEMPLATE = '''"""A network exported by evosearch. {card} says how to prepare its input.

logits = load()(views)  # float32, shaped (windows, *SHAPE); a column for each of CLASSES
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

def build() -> nn.Sequential:
    """The named blocks, untrained."""
    blocks = OrderedDict()
{blocks}
    return nn.Sequential(blocks)


def load(weights: Path | str = Path(__file__).with_name("{weights}")) -> nn.Sequential:
    """The trained network, ready to predict."""
    network = build()
    network.load_state_dict(load_file(weights))
    return network.eval()
'''


def to_python(blueprint: Blueprint, classes: Sequence[str]) -> str:
    """Write the network as Python. Names enter as escaped literals, so none can become code."""
    first = input_layer(blueprint)
    used = dict.fromkeys([first.module, *(layer.module for _, _, layer in blueprint.layers())])
    own = [inspect.getsource(getattr(modules, name)) for name in used if hasattr(modules, name)]
    lines = [f"    blocks['input'] = {_call(first)}"]
    for block in blueprint.blocks:
        lines.append(f"    blocks[{block.name!a}] = nn.Sequential(")
        lines += [f"        {_call(layer)}," for layer in block.layers]
        lines.append(f"    )  # gives {block.shape}")
    return TEMPLATE.format(
        card=CARD,
        format=FORMAT,
        shape=blueprint.shape,
        classes=list(classes),
        layers="\n\n".join(own),
        blocks="\n".join(lines),
        weights=WEIGHTS,
    )


def _call(layer: Layer) -> str:
    arguments = ", ".join(f"{name}={value!a}" for name, value in layer.arguments.items())
    return f"{'' if hasattr(modules, layer.module) else 'nn.'}{layer.module}({arguments})"
