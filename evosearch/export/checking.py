"""The written files against the trained network."""

from copy import deepcopy
from pathlib import Path
from runpy import run_path

import numpy as np
import torch
from torch import nn

from evosearch.errors import RunError
from evosearch.export.description import GRAPH, SOURCE
from evosearch.export.runtime import Graph
from evosearch.signals.domain import Floats

TOLERANCE = 1e-4
EPSILON = torch.finfo(torch.float32).eps
BATCHES = (1, 7)


def check_files(folder: Path, network: nn.Module, views: Floats) -> float:
    """The largest difference in any logit, for batches of 1 and 7. Too large a one is an error."""
    with torch.random.fork_rng(devices=[]):
        standalone = run_path(str(folder / SOURCE))["load"]()
    graph = Graph(folder / GRAPH)
    worst, allowed = 0.0, max(TOLERANCE, 10 * _rounding(network, views))
    for size in BATCHES:
        batch = views[np.arange(size) % len(views)]
        expected = _logits(network, batch)
        for name, found in ((GRAPH, graph(batch)), (SOURCE, _logits(standalone, batch))):
            difference = float(np.abs(found - expected).max())
            if not difference <= allowed:
                raise RunError(
                    f"The exported {name} differs from the trained network by {difference:.2g} on "
                    f"a batch of {size}, so no model was written. Export another genome."
                )
            worst = max(worst, difference)
    return float(f"{worst:.2g}")


def _rounding(network: nn.Module, views: Floats) -> float:
    """How far logits move when the weights change in their last bit.

    No copy can be held to more digits than float32 gives the network itself. That matters only for
    huge logits, and for the logarithm of a power near zero.
    """
    generator, expected, moves = torch.Generator().manual_seed(0), _logits(network, views), []
    for _ in range(3):
        nudged = deepcopy(network).requires_grad_(False)
        for weight in nudged.parameters():
            weight.mul_(1 + EPSILON * torch.randn(weight.shape, generator=generator))
        moves.append(np.abs(_logits(nudged, views) - expected).max())
    return float(max(moves))


def _logits(network: nn.Module, views: Floats) -> np.ndarray:
    with torch.no_grad():
        return np.asarray(network(torch.tensor(views)))
