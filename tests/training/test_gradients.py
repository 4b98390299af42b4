"""The backward pass that is written out gives what autograd gives."""

import numpy as np
import pytest
import torch

from evosearch.genomes import Constraints, Genome
from evosearch.genomes.sketch import ACTIVATIONS
from evosearch.networks.dense import is_dense
from evosearch.networks.initial import initial_weights
from evosearch.networks.noise import Noise
from evosearch.networks.stack import Stack
from evosearch.training.gradients import by_autograd, by_hand
from evosearch.views import Geometry

GEOMETRY = Geometry(3, 64, 128.0, ("a", "b", "c"))


def one_step(way, genome, learning, replicates=3, first=0, others=1.0, dtype=torch.float32):
    blueprint = Constraints(GEOMETRY, GEOMETRY).design(genome).blueprints["source"]
    assert is_dense(blueprint)
    weights = [initial_weights(blueprint, seed) for seed in range(replicates)]
    stack = Stack(blueprint, weights, torch.device("cpu"))
    generator = torch.Generator().manual_seed(0)
    width = blueprint.blocks[first - 1].shape[0] if first else blueprint.shape[0]
    x = torch.randn(replicates * 9, width, generator=generator)
    x[9:] *= others
    labels, shares = torch.arange(len(x)) % 3, torch.rand(len(x), generator=generator)
    noise = Noise([np.random.default_rng(seed) for seed in range(replicates)])
    step = way(stack, range(first, len(blueprint.blocks)), learning, noise)
    losses, gradients = step(x.to(dtype), labels, shares)
    statistics = {name: t for name, t in stack.tensors.items() if "running" in name}
    return {"losses": losses.view(replicates, -1), **gradients, **statistics}


def mlp(**genes):
    blocks = [{"units": 7}, {"units": 5}]
    return Genome(family="mlp", view="band-power", blocks=blocks, dropout=0.25).changed(**genes)


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("normalisation", ["none", "batch"])
@pytest.mark.parametrize(("first", "learning"), [(0, [0, 1, 2]), (0, [0]), (0, [2]), (1, [1])])
def test_losses_gradients_and_statistics_equal_autograds(
    activation, normalisation, first, learning
):
    genome = mlp(activation=activation, normalisation=normalisation)
    ours, theirs = (one_step(way, genome, learning, first=first) for way in (by_hand, by_autograd))
    torch.testing.assert_close(ours, theirs, atol=1e-5, rtol=1e-4)


def test_so_do_those_of_one_linear_classifier():
    ours, theirs = (one_step(way, mlp(blocks=[]), [0], 1) for way in (by_hand, by_autograd))
    torch.testing.assert_close(ours, theirs)


def test_bf16_stays_close_to_fp32():
    genome = mlp(normalisation="batch", activation="gelu")
    exact, rough = (
        torch.cat([t.flatten() for t in one_step(by_hand, genome, [0, 1, 2], dtype=d).values()])
        for d in (torch.float32, torch.bfloat16)
    )
    assert 0 < (exact - rough).norm() < 0.05 * exact.norm()


def test_no_members_data_reaches_another():
    genome = mlp(normalisation="batch")
    first, second = (one_step(by_hand, genome, [0, 1, 2], others=by) for by in (1.0, -3.0))
    assert all(torch.equal(first[name][0], second[name][0]) for name in first)
    assert not torch.equal(first["losses"][1], second["losses"][1])
