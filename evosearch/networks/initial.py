"""Fresh weights from a seed, with no use of any global generator."""

import math

import numpy as np

from evosearch.genomes.blueprint import Blueprint, Layer


def initial_weights(blueprint: Blueprint, seed: int) -> dict[str, np.ndarray]:
    """Draw weights from PyTorch's default distributions, under the plain network's names."""
    rng = np.random.default_rng(seed)
    weights: dict[str, np.ndarray] = {}
    for _, prefix, layer in blueprint.layers():
        if layer.module.startswith("BatchNorm"):
            size = layer.weights["weight"]
            starts = {"weight": 1, "bias": 0, "running_mean": 0, "running_var": 1}
            weights |= {prefix + k: np.full(size, v, np.float32) for k, v in starts.items()}
            continue
        for name, shape in layer.weights.items():
            uniform = rng.random(shape, np.float32) * 2 - 1
            weights[prefix + name] = uniform / np.float32(math.sqrt(_fan_in(layer)))
    return weights


def _fan_in(layer: Layer) -> int:
    if layer.module == "Recurrent":
        return int(layer.arguments["units"])
    return math.prod(layer.weights["weight"][1:])
