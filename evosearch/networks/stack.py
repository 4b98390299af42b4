"""The weights of several replicates of one network, laid out to be computed together."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from evosearch.genomes.blueprint import Blueprint


def side_by_side(batches: Sequence[Tensor]) -> Tensor:
    """Join the replicates' batches of vectors or of maps into a stack's."""
    if batches[0].dim() == 2:
        return batches[0].unsqueeze(0) if len(batches) == 1 else torch.stack(list(batches))
    return batches[0] if len(batches) == 1 else torch.cat(list(batches), 3)


class Stack:
    """Holds each weight as one tensor, whose first axis is the replicates.

    Dense weights are transposed, and kernels have their maps last. Gradients then come out of
    their products with no copy.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        replicates: Sequence[Mapping[str, np.ndarray]],
        device: torch.device,
    ) -> None:
        self.blueprint = blueprint
        self._layers = list(blueprint.layers())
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
        joined = np.stack(arrays)
        if name in self._transposed or joined.ndim == 5:
            joined = np.moveaxis(joined, 2 if joined.ndim == 5 else 1, -1)
        # In PyTorch's own memory, since a product's rounding can depend on its alignment.
        packed = torch.empty(joined.shape, dtype=torch.float32, device=device)
        return packed.copy_(torch.from_numpy(joined))

    def unpack(self, name: str, tensor: Tensor) -> np.ndarray:
        """Give one replicate's tensor in the plain network's layout. It may share memory."""
        array = tensor.cpu().numpy()
        if array.ndim == 4:
            return np.ascontiguousarray(np.moveaxis(array, -1, 1))
        array = array.T if name in self._transposed else array
        if maps := self._maps.get(name):
            return _swap_columns(array, array.shape[1] // maps)
        return array

    def weight_names(self, block: int) -> list[str]:
        layers = (entry for entry in self._layers if entry[0] == block)
        return [prefix + name for _, prefix, layer in layers for name in layer.weights]


def _flattened_maps(blueprint: Blueprint) -> dict[str, int]:
    """Find the dense weights that read flattened maps, and give the number of maps for each.

    Maps are flattened as they lie, with the weight reordered to match. That saves two copies a
    step.
    """
    found, maps, before = {}, blueprint.shape[0], ""
    for _, prefix, layer in blueprint.layers():
        if before == "Flatten":
            found[prefix + "weight"] = maps
        if layer.module in ("Conv2d", "Spatial"):
            maps = layer.weights["bias"][0]
        elif layer.module == "Recurrent":
            maps = layer.arguments["units"] * (1 + layer.arguments["bidirectional"])
        elif layer.module == "Image":
            maps = 1
        before = layer.module
    return found


def _swap_columns(weight: np.ndarray, outer: int) -> np.ndarray:
    """Reorder a weight's columns from (outer, inner) to (inner, outer)."""
    return weight.reshape(len(weight), outer, -1).swapaxes(1, 2).reshape(weight.shape)
