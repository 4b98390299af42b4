"""Several replicates of one network, computed together."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from evosearch.genomes.blueprint import Blueprint
from evosearch.networks.kernels import KERNELS, LayerCall, stem
from evosearch.networks.noise import Noise
from evosearch.networks.plain import build_layer


def stacks(blueprint: Blueprint) -> bool:
    """Tell whether replicates gain by sharing a step. Convolutions and recurrences do not."""
    weighted = {layer.module for _, _, layer in blueprint.layers() if layer.weights}
    return weighted <= {"Linear", "BatchNorm1d"}


class Stack:
    """The weights of several replicates of one network, and their joint forward pass.

    Inputs are already scaled, and hold each replicate's batch in turn: (replicates * batch, ...).
    """

    def __init__(
        self,
        blueprint: Blueprint,
        replicates: Sequence[Mapping[str, np.ndarray]],
        device: torch.device,
    ) -> None:
        self.blueprint = blueprint
        self._layers = list(blueprint.layers())
        self._modules = {p: build_layer(layer) for _, p, layer in self._layers if not layer.weights}
        # Held transposed, a dense layer's gradient comes out of its product with no copy.
        self._transposed = {
            p + "weight" for _, p, layer in self._layers if layer.module == "Linear"
        }
        self._maps = _flattened_maps(blueprint)
        names = [name for name in replicates[0] if not name.startswith("input.")]
        self.tensors = {n: self.pack(n, [one[n] for one in replicates], device) for n in names}

    def pack(self, name: str, arrays: Sequence[np.ndarray], device: torch.device) -> Tensor:
        """Join the replicates' arrays, each in the plain network's layout, into one tensor."""
        if maps := self._maps.get(name):
            arrays = [_swap_columns(array, maps) for array in arrays]
        arranged = [array.T if name in self._transposed else array for array in arrays]
        return torch.from_numpy(np.ascontiguousarray(np.stack(arranged))).to(device)

    def unpack(self, name: str, tensor: Tensor) -> np.ndarray:
        """Give one replicate's tensor in the plain network's layout. It may share memory."""
        array = tensor.detach().cpu().numpy()
        array = array.T if name in self._transposed else array
        if maps := self._maps.get(name):
            return _swap_columns(array, array.shape[1] // maps)
        return array

    def weight_names(self, block: int) -> list[str]:
        layers = (entry for entry in self._layers if entry[0] == block)
        return [prefix + name for _, prefix, layer in layers for name in layer.weights]

    def forward(
        self,
        x: Tensor,
        blocks: range,
        learning: Collection[int] = (),
        noise: Noise | None = None,
        tensors: Mapping[str, Tensor] | None = None,
    ) -> Tensor:
        """Run some blocks. Those not `learning` have no dropout, and keep their statistics."""
        tensors = self.tensors if tensors is None else tensors
        for position, prefix, layer in self._layers:
            call = LayerCall(layer, prefix, tensors, position in learning)
            if layer.module == "Temporal":
                temporal = call  # applied with the spatial filters
            elif position not in blocks:
                continue
            elif layer.module == "Spatial":
                x = stem(x, temporal, call)
            elif layer.weights:
                x = KERNELS[layer.module](x, call)
            elif layer.module == "Flatten" and prefix in self._maps:
                x = x.permute(0, 2, 3, 1).flatten(1)
            elif layer.module == "GlobalMean":
                x = x.permute(0, 2, 3, 1).mean((1, 2))
            elif layer.module == "GlobalLogPower":
                x = (x.permute(0, 2, 3, 1).square().mean((1, 2)) + 1e-3).log()
            elif layer.module != "Dropout":
                x = self._modules[prefix].forward(x)
            elif call.training and noise is not None:
                x = x * noise.mask(x, layer.arguments["p"])
        return x


def _flattened_maps(blueprint: Blueprint) -> dict[str, int]:
    """Find the blocks that flatten their input, and give the number of maps for each.

    The keys are the flattening layer and the weight after it. Maps lie channels-last, and are
    flattened as they lie, with the weight reordered to match. That saves two copies a step, and
    keeps gradients in the layout of the fast kernels.
    """
    found = {}
    for before, block in pairwise(blueprint.blocks):
        modules = [layer.module for layer in block.layers]
        first = int(modules[0] == "Dropout")
        if modules[first : first + 2] == ["Flatten", "Linear"]:
            for key in (f"{first}.", f"{first + 1}.weight"):
                found[f"{block.name}.{key}"] = before.shape[0]
    return found


def _swap_columns(weight: np.ndarray, outer: int) -> np.ndarray:
    """Reorder a weight's columns from (outer, inner) to (inner, outer)."""
    return weight.reshape(len(weight), outer, -1).swapaxes(1, 2).reshape(weight.shape)
