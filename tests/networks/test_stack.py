"""The fast path computes what the plain network does."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from evosearch.genomes import Constraints, Genome, load_genome, load_space
from evosearch.genomes.variation import GENTLE, PAPER, mate
from evosearch.networks.initial import initial_weights
from evosearch.networks.noise import Noise
from evosearch.networks.plain import build_network
from evosearch.networks.stack import Stack, stacks
from evosearch.search.proposals import Proposer
from evosearch.training.trainer import fit
from evosearch.views import Geometry
from tests import support

CPU = torch.device("cpu")
GEOMETRY = Geometry(3, 200, 128.0, ("a", "b", "c"))
RNN = support.GENOMES["rnn"]
NETWORKS = {
    **support.GENOMES,
    **{name: load_genome(name) for name in ("cooney2019", "eegnet", "shallowconvnet")},
    "gru": RNN.changed(options={"cell": "gru", "bidirectional": True, "steps": 9}),
    "lstm": RNN.changed(options={"bidirectional": True, "steps": 9}, blocks=[{"units": 5}] * 2),
}


def setup(genome, members=None):
    blueprint = (
        Constraints(GEOMETRY, GEOMETRY).design(genome.changed(dropout=0)).blueprints["source"]
    )
    count = members or (3 if stacks(blueprint) else 1)
    weights = [initial_weights(blueprint, seed) for seed in range(count)]
    shape = blueprint.shape if len(blueprint.shape) == 1 else (3, 1, 200)
    x = torch.randn(count * 6, *shape, generator=torch.Generator().manual_seed(0))
    return blueprint, weights, x


def step(stack, x):
    every = range(len(stack.blueprint.blocks))
    names = [name for block in every for name in stack.weight_names(block)]
    leaves = [stack.tensors[name].requires_grad_() for name in names]
    out = stack.forward(x, every, every).float()
    return out, dict(zip(names, torch.autograd.grad(out.sin().sum(), leaves), strict=True))


@pytest.mark.parametrize("name", NETWORKS)
def test_outputs_gradients_and_statistics_match_the_plain_network(name):
    blueprint, weights, x = setup(NETWORKS[name])
    stack = Stack(blueprint, weights, CPU)
    out, gradients = step(stack, x)
    size = blueprint.shape[0]
    identity = {
        "input.columns": np.arange(size),
        "input.mean": np.zeros(size),
        "input.gain": np.ones(size),
    }
    for i, own in enumerate(weights):
        plain = build_network(blueprint, own | identity).train()[1:]
        assert sum(p.numel() for p in plain.parameters()) == blueprint.parameters
        expected = plain(x[6 * i : 6 * i + 6])
        expected.sin().sum().backward()
        np.testing.assert_allclose(out[6 * i : 6 * i + 6].detach(), expected.detach(), atol=1e-4)
        for key, parameter in plain.named_parameters():
            np.testing.assert_allclose(
                stack.unpack(key, gradients[key][i]), parameter.grad, atol=2e-3
            )
        for key, buffer in plain.named_buffers():
            if "running" in key:
                np.testing.assert_allclose(stack.tensors[key][i], buffer, atol=1e-5)


@pytest.mark.parametrize("name", NETWORKS)
def test_bf16_stays_close_to_fp32(name):
    blueprint, weights, x = setup(NETWORKS[name])
    exact, rough = (step(Stack(blueprint, weights, CPU), z) for z in (x, x.bfloat16()))
    assert (exact[0] - rough[0]).norm() < 0.1 * exact[0].norm()
    flat = [torch.cat([g.flatten() for g in found[1].values()]) for found in (exact, rough)]
    assert torch.cosine_similarity(*flat, dim=0) > 0.95


def test_no_members_data_reaches_another():
    blueprint, weights, x = setup(support.GENOMES["mlp"])
    other = x.clone()
    other[6:] *= -3
    first, second = Stack(blueprint, weights, CPU), Stack(blueprint, weights, CPU)
    (out, gradients), (other_out, other_gradients) = step(first, x), step(second, other)
    assert torch.equal(out[:6], other_out[:6])
    assert not torch.equal(out[6:], other_out[6:])
    assert all(torch.equal(gradients[name][0], other_gradients[name][0]) for name in gradients)
    assert all(
        torch.equal(first.tensors[name][0], second.tensors[name][0]) for name in first.tensors
    )


def test_dropout_masks_are_fresh_and_keep_the_mean():
    noise, like = Noise([np.random.default_rng(seed) for seed in (0, 1)]), torch.zeros(400, 100)
    first, second = noise.mask(like, 0.25), noise.mask(like, 0.25)
    assert (first == 0).float().mean() == pytest.approx(0.25, abs=0.01)
    assert first.mean() == pytest.approx(1, abs=0.02)
    for a, b in ((first, second), (first[:200], first[200:])):
        assert abs(np.corrcoef(a.flatten(), b.flatten())[0, 1]) < 0.03


@pytest.fixture(scope="module")
def unequal_pair():
    source = replace(support.rhythms("s", subjects=4, samples=96, length=64), ring=True, rate=128.0)
    target = support.rhythms("t", ("a", "b"), subjects=4, channels=3, samples=80, length=48)
    return support.pair(
        "validation.align_on=unlabelled", data=(source, replace(target, rate=100.0))
    )


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6), family=st.sampled_from(list(support.GENOMES)), paper=st.booleans()
)
def test_any_genome_that_variation_makes_builds_trains_and_survives_json(
    unequal_pair, seed, family, paper
):
    rng, space = np.random.default_rng(seed), load_space("all")
    frame = replace(unequal_pair.constraints, max_parameters=200_000)
    proposer = Proposer(replace(space, families={family: space.families[family]}), frame, rng)
    parents = (proposer.random().genome, proposer.random().genome)
    mutation = PAPER if paper else GENTLE
    child = proposer.fresh(lambda: mate(parents, space.families[family], frame, mutation, rng), 500)
    assert child.parameters <= 200_000
    assert frame.design(Genome.model_validate(json.loads(child.genome.model_dump_json()))) == child
    outcome = fit(*support.transfer_job(unequal_pair, child.genome, epochs=1))
    assert outcome.failure is None
    plain = build_network(child.blueprints["target"], outcome.weights[0])
    assert plain(torch.zeros(2, *child.blueprints["target"].shape)).shape == (2, 2)
