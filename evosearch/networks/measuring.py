"""Finds the sizes and cost of a layer or of a user's module, by running a window through it."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor, nn

from evosearch.errors import InputError
from evosearch.networks.blueprint import Block, DoesNotFit, Layer, Shape, TooShort
from evosearch.networks.building import build_layer, seeded, with_features
from evosearch.networks.user_modules import UserModule

WINDOWS = 3  # unlike most numbers of classes, so that a transposed output is noticed


@lru_cache(maxsize=4096)
def measure_layer(name: str, arguments: str, shape: Shape) -> tuple[Layer, Shape]:
    """Describe a layer with these JSON arguments, and give its output's shape for one window."""
    given = json.loads(arguments)
    with seeded():
        module = build_layer(Layer(name, given)).eval()
    try:
        with _watching(module) as seen:
            output = module(torch.zeros(WINDOWS, *shape))
    except RuntimeError as error:
        raise TooShort(str(error)) from None
    operations = sum(operations for _, operations in seen.values())
    return Layer(name, given, _shapes(module), operations), tuple(output.shape[1:])


@lru_cache(maxsize=256)
def measure_module(
    user: UserModule, arguments: str, shape: Shape, classes: int
) -> tuple[tuple[Block, ...], str]:
    """Describe the blocks of a user's module, and name its classifier layer if it can be solved.

    Raises DoesNotFit if its code fails at these sizes, and InputError if it breaks the contract.
    """
    with seeded(), _running(user, shape):
        module = user.build(*shape, classes, **json.loads(arguments))
        if not isinstance(module, nn.Module):
            raise InputError(
                f"The function of the module '{user.name}' gives a {type(module).__name__}. "
                "It must return a torch.nn.Module."
            )
        windows = torch.randn(WINDOWS, *shape)
        with _watching(module.eval()) as seen:
            logits = module(windows)
    found = tuple(logits.shape) if isinstance(logits, Tensor) else f"a {type(logits).__name__}"
    if found != (WINDOWS, classes):
        raise InputError(
            f"The module '{user.name}' gives the wrong shape: for windows shaped "
            f"{(WINDOWS, *shape)} it returns {found}. It must return one tensor of logits, shaped "
            f"(windows, classes), which is {(WINDOWS, classes)} here."
        )
    children = {name: child for name, child in module.named_children() if _shapes(child)}
    if not children:
        raise InputError(
            f"The module '{user.name}' has no blocks: none of its direct children has weights. "
            "Make its layers its attributes, or wrap them in an nn.Sequential, with the head last."
        )
    blocks = []
    for place, (name, child) in enumerate(children.items()):
        parts = [*child.named_modules(prefix=name), *([("", module)] if not place else [])]
        layers = tuple(
            Layer(f"{at}: {type(part).__name__}", {}, weights, seen.get(part, ((), 0))[1])
            for at, part in parts
            if (weights := _shapes(part, recurse=False))
        )
        output = (classes,) if place == len(children) - 1 else seen.get(child, ((), 0))[0]
        blocks.append(Block(name, layers, output, reads_channels=not place))
    return tuple(blocks), _classifier(module, blocks[-1], windows)


def _classifier(module: nn.Module, head: Block, windows: Tensor) -> str:
    """Name the head's last layer, if the logits are its weights times its input, plus its bias."""
    name = head.layers[-1].module.partition(":")[0]
    layer = module.get_submodule(name)
    if not isinstance(layer, nn.Linear | nn.Conv1d | nn.Conv2d) or len(head.sizes[-1]) != 2:
        return ""
    with torch.no_grad():
        try:
            logits, features = with_features(module, name, windows)
            linear = nn.functional.linear(features, layer.weight.flatten(1), layer.bias)
            alike = torch.allclose(linear.softmax(1), logits.softmax(1), atol=1e-5)
        except (RuntimeError, IndexError):
            return ""
    return name if alike and linear.shape == logits.shape else ""


def _shapes(module: nn.Module, recurse: bool = True) -> dict[str, Shape]:
    return {name: tuple(weight.shape) for name, weight in module.named_parameters(recurse=recurse)}


@contextmanager
def _running(user: UserModule, shape: Shape) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the user's code may raise anything
        reason = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0].rstrip('.')}"
        raise DoesNotFit(
            f"the module '{user.name}' fails on windows of {shape[0]} channels and {shape[1]} "
            f"samples ({reason})"
        ) from error


@contextmanager
def _watching(module: nn.Module) -> Iterator[dict[nn.Module, tuple[Shape, int]]]:
    """Note each part's output shape, and the multiply-adds of its own weights, for one window."""
    seen: dict[nn.Module, tuple[Shape, int]] = {}

    def note(part: nn.Module, _: Any, output: Any) -> None:
        output = output[0] if isinstance(output, tuple) and output else output
        if not isinstance(output, Tensor):
            return
        matrices = [weight for weight in part.parameters(recurse=False) if weight.dim() > 1]
        width = output.shape[-1] if isinstance(part, nn.RNNBase) else 0
        each = (m.numel() * output.numel() // WINDOWS // (width or len(m)) for m in matrices)
        seen[part] = tuple(output.shape[1:]), seen.get(part, ((), 0))[1] + sum(each)

    with ExitStack() as hooks, torch.no_grad():
        for part in module.modules():
            if not isinstance(part, torch.jit.ScriptModule):
                hooks.enter_context(part.register_forward_hook(note))
        yield seen
