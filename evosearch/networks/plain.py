"""A blueprint as an ordinary PyTorch network: the one that is exported, and the reference."""

from collections import OrderedDict
from collections.abc import Mapping

import numpy as np
import torch
from torch import nn

from evosearch.genomes.blueprint import LIMITS, Blueprint, Layer
from evosearch.networks import modules


def input_layer(blueprint: Blueprint) -> Layer:
    """Describe the layer in front of the blocks, which selects and scales columns."""
    size, raw = blueprint.keep or blueprint.shape[0], len(blueprint.shape) > 1
    return Layer("Input", {"size": size, "raw": raw, "limit": LIMITS[blueprint.scaling]})


def build_layer(layer: Layer) -> nn.Module:
    """Make the PyTorch module that a layer describes."""
    kind = getattr(modules, layer.module, None) or getattr(nn, layer.module)
    module: nn.Module = kind(**layer.arguments)
    return module


def build_network(blueprint: Blueprint, weights: Mapping[str, np.ndarray]) -> nn.Sequential:
    """Make a network with trained weights, which maps a batch of views to logits."""
    with torch.random.fork_rng(devices=[]):  # constructors draw from the caller's generator
        parts = OrderedDict(input=build_layer(input_layer(blueprint)))
        for block in blueprint.blocks:
            parts[block.name] = nn.Sequential(*map(build_layer, block.layers))
    network = nn.Sequential(parts)
    counters = {k: v for k, v in network.state_dict().items() if k.endswith("batches_tracked")}
    network.load_state_dict(counters | {k: torch.tensor(v) for k, v in weights.items()})
    return network.eval()
