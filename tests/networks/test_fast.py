"""Each fast form computes what the plain network does, and any genome builds one that trains."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch import nn

from evosearch.genomes import Constraints, Genome, Sketch, load_genome, load_space
from evosearch.genomes.variation import GENTLE, PAPER, mate
from evosearch.networks import fast, layers
from evosearch.networks.building import build_network, new_network, tensors_of
from evosearch.search.proposals import Proposer
from evosearch.training.trainer import fit
from evosearch.views import Geometry
from tests import support

ALL = load_space("all")
MLP, CNN = (support.GENOMES[family] for family in ("mlp", "cnn"))
STEMS = {
    "small": CNN,
    **{name: load_genome(name) for name in ("cooney2019", "eegnet", "shallowconvnet")},
    "padded": CNN.changed(options={"temporal_kernel": 4, "padded": True, "readout": "power"}),
}


def blueprint_of(genome, channels=3):
    geometry = Geometry(channels, 200, 128.0, ("a", "b", "c"))
    return Constraints(geometry, geometry).design(genome).blueprints["source"]


def step(network, x):
    """Run a training step in double precision, and give the output and the gradients by name."""
    out = network.train()(x)
    names, weights = zip(*network.named_parameters(), strict=True)
    return out, dict(zip(names, torch.autograd.grad(out.sin().sum(), weights), strict=True))


def windows(*shape):
    return torch.randn(shape, dtype=torch.float64, generator=torch.Generator().manual_seed(0))


@pytest.mark.parametrize("channels", [3, fast.MANY_CHANNELS])
@pytest.mark.parametrize("name", STEMS)
def test_a_fused_stem_has_the_outputs_gradients_and_names_of_the_plain_one(name, channels):
    blueprint = blueprint_of(STEMS[name].changed(dropout=0), channels)
    plain, fused = (new_network(blueprint).double() for _ in range(2))
    assert not isinstance(fast.fuse_stems(fused).spatial[0], layers.Spatial)
    x = windows(4, channels, 200)
    torch.testing.assert_close(step(fused, x), step(plain, x))
    torch.testing.assert_close(tensors_of(fused), tensors_of(plain))


@pytest.mark.parametrize("genome", [MLP, MLP.changed(blocks=[]), MLP.changed(normalisation="none")])
def test_a_stack_has_the_outputs_gradients_and_statistics_of_its_networks(genome):
    blueprint = blueprint_of(genome)
    alone, stacked = ([new_network(blueprint, i).double() for i in range(3)] for _ in range(2))
    stack, x = fast.Stack(stacked), windows(3, 6, *blueprint.shapes[0])
    fast.replace_dropout(stack, [np.random.default_rng(i) for i in range(3)])
    out, gradients = step(stack, x.flatten(0, 1))
    for i, network in enumerate(alone):
        fast.replace_dropout(network, [np.random.default_rng(i)])
        own, theirs = step(network, x[i])
        torch.testing.assert_close(out[6 * i : 6 * i + 6], own)
        for name, gradient in theirs.items():
            torch.testing.assert_close(gradients[name][i].t().reshape(gradient.shape), gradient)
        torch.testing.assert_close(tensors_of(stacked[i]), tensors_of(network))
    with torch.no_grad():
        stack.head[-1].weight.zero_()
    assert not any(network.head[-1].weight.any() for network in stacked)


def test_dropout_masks_are_fresh_and_keep_the_mean():
    rng, like = np.random.default_rng(0), torch.zeros(400, 100)
    first, second = fast.noise(like, rng, 0.25), fast.noise(like, rng, 0.25)
    assert (first == 0).float().mean() == pytest.approx(0.25, abs=0.01)
    assert first.mean() == pytest.approx(1, abs=0.02)
    assert abs(np.corrcoef(first.flatten(), second.flatten())[0, 1]) < 0.03


def test_a_new_layer_needs_only_its_class(monkeypatch):
    class Gate(nn.Module):
        def __init__(self, maps):
            super().__init__()
            self.scores = nn.Conv2d(maps, 2, 1)

        def forward(self, x):
            return self.scores(x).sigmoid()

    monkeypatch.setattr(layers, "Gate", Gate, raising=False)
    sketch = Sketch((3, 1, 50), "relu", "none", 0)
    sketch.layer("Gate", maps=3)
    sketch.block("gate")
    (block,) = sketch.blocks
    assert (block.shape, block.parameters, block.layers[0].operations) == ((2, 1, 50), 8, 300)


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
    rng, space = (
        np.random.default_rng(seed),
        load_space("all" if family in ALL.families else "auto"),
    )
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
    assert plain(torch.zeros(2, *child.blueprints["target"].shapes[0])).shape == (2, 2)
