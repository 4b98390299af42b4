"""A user's own PyTorch module as a family, whose genes are the arguments of its function.

The module's own weights, outside its children, go with the first block, and a weight with
`requires_grad=False` never learns. Its head can be solved if the last layer is linear, or a
convolution that covers its whole input. The genes `dropout`, `activation`, `normalisation` and
`crop` do not apply to it.
"""

import inspect
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, SerializerFunctionWrapHandler, create_model, model_serializer

from evosearch.errors import InputError
from evosearch.genomes.families import register_family
from evosearch.genomes.families.family import Family
from evosearch.networks.user_modules import MODULES, Build, UserModule
from evosearch.study.section import Section


class Arguments(Section):
    """The genes of a user's function. One that is not set is not stored, and not passed."""

    @model_serializer(mode="wrap")
    def _those_set(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value is not None}


class AnyArguments(Arguments):
    """The genes of a function that takes any keyword."""

    model_config = ConfigDict(extra="allow")


def register_module(name: str, build: Build, weights: str | PathLike[str] | None = None) -> None:
    """Make your own network available as a family, for as long as the process lasts.

    `{"family": name}` is then a whole genome, and so is the name alone.

    Args:
        name: Any name but mlp, image-cnn, cnn and rnn. Registering it again replaces the module.
        build: Called as `build(channels, samples, classes)`, and gives an `nn.Module` from windows
            (windows, channels, samples) to logits. Its direct children that have weights are the
            blocks, and the last is the head. Any further arguments are genes.
        weights: A safetensors file of the module's `state_dict()`, to start from.

    Example:
        >>> from torch import nn
        >>> def flat(channels, samples, classes, units=16):
        ...     first = nn.Sequential(nn.Flatten(), nn.Linear(channels * samples, units), nn.ELU())
        ...     return nn.Sequential(first, nn.Linear(units, classes))
        >>> evosearch.register_module("flat", flat)
    """
    options, arrays = _options(name, build), _read(Path(weights)) if weights is not None else {}
    register_family(name, Family(lambda *_: None, Section, options, raw=True, least_blocks=0))
    MODULES[name] = UserModule(name, build, arrays)


def _options(name: str, build: Build) -> type[Section]:
    """Make a gene of each argument after the third. One that is not set keeps its default."""
    try:
        signature = inspect.signature(build)
        sizes = signature.bind_partial(1, 1, 1).arguments
    except (TypeError, ValueError):
        raise InputError(
            f"The module '{name}' needs a function that can be called as build(channels, samples, "
            f"classes), and that returns a new network. Got {type(build).__name__}."
        ) from None
    if hasattr(build, "state_dict") and not inspect.isclass(build):
        raise InputError(
            f"The module '{name}' was given as a network. Give a function that builds one, as "
            "build(channels, samples, classes), since every fold needs its own."
        )
    rest = [own for key, own in signature.parameters.items() if key not in sizes]
    named = (
        p for p in rest if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and p.name[0] != "_"
    )
    fields: dict[str, Any] = {p.name: (Any, ... if p.default is p.empty else None) for p in named}
    base = AnyArguments if any(own.kind == own.VAR_KEYWORD for own in rest) else Arguments
    return create_model("Arguments", __base__=base, **fields)


def _read(path: Path) -> dict[str, np.ndarray]:
    from safetensors import SafetensorError
    from safetensors.torch import load_file  # NumPy has no bf16

    try:
        tensors = load_file(path)
    except (OSError, SafetensorError) as error:
        raise InputError(
            f"{path} cannot be read as a safetensors file ({error}). Write one with "
            "safetensors.torch.save_file(module.state_dict(), path). A .pt file is not read, "
            "because opening one can run code."
        ) from None
    if not tensors:
        raise InputError(f"{path} holds no weights. Save the module's state_dict() in it.")
    return {n: (t.float() if t.is_floating_point() else t).numpy() for n, t in tensors.items()}
