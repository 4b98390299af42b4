"""A blueprint as an `nn.Module`: the one that trains, and that is exported."""

from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from evosearch.errors import InputError
from evosearch.networks import layers
from evosearch.networks.blueprint import Blueprint, Layer
from evosearch.networks.user_modules import Build, registered

Arrays = Mapping[str, np.ndarray]


@contextmanager
def seeded(seed: int = 0) -> Iterator[None]:
    """Seed PyTorch's generator for the block, and leave the caller's as it was."""
    gpus = [torch.cuda.current_device()] if torch.cuda.is_initialized() else []
    with torch.random.fork_rng(gpus):
        torch.default_generator.manual_seed(seed)
        if gpus:
            torch.cuda.manual_seed(seed)
        yield


def build_layer(layer: Layer) -> nn.Module:
    """Make the module that a layer describes: one of `layers`, or else one of PyTorch's."""
    kind = getattr(layers, layer.module, None) or getattr(nn, layer.module)
    module: nn.Module = kind(**layer.arguments)
    return module


def new_network(blueprint: Blueprint, seed: int = 0, build: Build | None = None) -> nn.Module:
    """Make an untrained network, which maps a batch of each view to logits.

    A user's module is made by `build`, or else by the function that is registered in this process.
    """
    with seeded(seed):
        if module := blueprint.module:
            (branch,), build = blueprint.branches, build or registered(module["name"]).build
            own = build(*branch.shape, blueprint.classes, **module["arguments"])
            if any(map(nn.parameter.is_lazy, own.parameters())):
                own.eval()(torch.zeros(2, *branch.shape))
            return layers.Scaled(build_layer(branch.input_layer), own)
        parts = OrderedDict((b.input, build_layer(b.input_layer)) for b in blueprint.branches)
        for block in blueprint.blocks:
            parts[block.name] = nn.Sequential(*map(build_layer, block.layers))
    return (
        layers.Branched(parts, paths(blueprint)) if blueprint.branches[1:] else nn.Sequential(parts)
    )


def paths(blueprint: Blueprint) -> list[list[str]]:
    """List the parts that each view passes on its way to the head."""
    return [[own.input, *(block.name for block in own.blocks)] for own in blueprint.branches]


def build_network(blueprint: Blueprint, weights: Arrays, build: Build | None = None) -> nn.Module:
    """Make a trained network, ready to predict."""
    network = new_network(blueprint, build=build)
    if unset := load_weights(network, weights):
        raise InputError(
            f"The stored weights lack '{unset[0]}', or give it another shape. If the network is "
            "your own module, restore its code as it was when they were trained."
        )
    return network.eval()


def load_weights(network: nn.Module, weights: Arrays) -> list[str]:
    """Copy in the weights that fit, and name the network's others."""
    unset = []
    for name, tensor in tensors_of(network).items():
        # A file gives a single number the shape (1,).
        if name in weights and (weights[name].shape or (1,)) == (tensor.shape or (1,)):
            tensor.copy_(torch.tensor(weights[name]).view(tensor.shape))
        else:
            unset.append(name)
    return unset


def tensors_of(network: nn.Module) -> dict[str, Tensor]:
    """Give the weights and statistics by name. A user's keep the names that their module has."""
    wrapper = "module." if isinstance(network, layers.Scaled) else ""
    state = network.state_dict().items()
    return {n.removeprefix(wrapper): t for n, t in state if not n.endswith("num_batches_tracked")}


def weights_of(network: nn.Module) -> dict[str, np.ndarray]:
    """Copy the network's weights and statistics into arrays."""
    return {name: tensor.cpu().numpy().copy() for name, tensor in tensors_of(network).items()}


@torch.no_grad()
def logits_of(network: nn.Module, *views: np.ndarray) -> np.ndarray:
    """Run the network on a batch of each view."""
    return np.asarray(network(*map(torch.tensor, views)))


def owner_of_blocks(network: nn.Module) -> nn.Module:
    """Give the module whose children are the blocks."""
    return network.module if isinstance(network, layers.Scaled) else network


def with_features(network: nn.Module, classifier: str, *views: Tensor) -> tuple[Tensor, Tensor]:
    """Run the network, and give its logits and the features that its `classifier` layer read."""
    read: list[Tensor] = []
    layer = owner_of_blocks(network).get_submodule(classifier)
    with layer.register_forward_pre_hook(lambda _, given: read.append(given[0])):
        return network(*views), read[-1].flatten(1)
