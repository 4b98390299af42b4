"""The written files against the trained network."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from torch import nn

from evosearch.errors import InputError, RunError
from evosearch.export.description import GRAPH, SOURCE
from evosearch.export.graph import to_onnx
from evosearch.export.runtime import Graph
from evosearch.networks.blueprint import Blueprint
from evosearch.networks.building import logits_of, new_network, seeded
from evosearch.networks.user_modules import registered
from evosearch.signals.domain import Floats
from evosearch.training.hardware import first_line, one_thread

Views = Sequence[Floats]
TOLERANCE = 1e-4
EPSILON = torch.finfo(torch.float32).eps
BATCHES = (1, 7)


def check_files(folder: Path, network: nn.Module, blueprint: Blueprint, views: Views) -> float:
    """The largest difference in any logit, for batches of 1 and 7. Too large a one is an error."""
    code = [registered(blueprint.module["name"]).build] if blueprint.module else []
    with seeded():
        standalone = run_path(str(folder / SOURCE))["load"](*code)
    copies: dict[str, Callable[..., np.ndarray]] = {
        GRAPH: Graph(folder / GRAPH),
        SOURCE: partial(logits_of, standalone),
    }
    try:
        worst = max(_difference(name, copy, network, views) for name, copy in copies.items())
    except ValueError as error:
        raise RunError(
            f"The exported {error}, so no model was written. Export another genome."
        ) from None
    return float(f"{worst:.2g}")


def check_exportable(blueprint: Blueprint) -> None:
    """Refuse a user's module that could be trained, but not exported afterwards."""
    assert blueprint.module
    views = [np.random.default_rng(0).standard_normal((7, *blueprint.shapes[0]), np.float32)]
    with TemporaryDirectory() as folder, one_thread():
        network, path = new_network(blueprint).eval(), Path(folder, GRAPH)
        try:
            path.write_bytes(to_onnx(network, blueprint, {}))
            _difference(GRAPH, Graph(path), network, views)
        except Exception as error:  # of the user's code, the exporter, or ONNX Runtime
            raise InputError(
                f"The module '{blueprint.module['name']}' cannot be exported to ONNX: "
                f"{first_line(error)}. Its forward must use PyTorch's operators that ONNX has, and "
                "take the same way for any values and any number of windows."
            ) from None


def _difference(
    name: str, copy: Callable[..., np.ndarray], network: nn.Module, views: Views
) -> float:
    worst, allowed = 0.0, max(TOLERANCE, 10 * _rounding(network, views))
    for size in BATCHES:
        batch = [view[np.arange(size) % len(view)] for view in views]
        found, expected = copy(*batch), logits_of(network, *batch)
        difference = (
            float(np.abs(found - expected).max()) if found.shape == expected.shape else np.inf
        )
        if not difference <= allowed:
            raise ValueError(
                f"{name} differs from the trained network by {difference:.2g} on a batch of {size}"
            )
        worst = max(worst, difference)
    return worst


def _rounding(network: nn.Module, views: Views) -> float:
    """How far logits move when the weights change in their last bit.

    No copy can be held to more digits than float32 gives the network itself. That matters only for
    huge logits, and for the logarithm of a power near zero.
    """
    generator, expected, moves = torch.Generator().manual_seed(0), logits_of(network, *views), []
    for _ in range(3):
        nudged = deepcopy(network).requires_grad_(False)
        for weight in nudged.parameters():
            weight.mul_(1 + EPSILON * torch.randn(weight.shape, generator=generator))
        moves.append(np.abs(logits_of(nudged, *views) - expected).max())
    return float(max(moves))
