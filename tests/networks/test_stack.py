"""The fast path computes what the plain network does."""

import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from evosearch.genomes import Constraints, Genome, load_genome, load_space
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.sketch import ACTIVATIONS
from evosearch.genomes.variation import GENTLE, PAPER, mate
from evosearch.networks import convolve, filters, recurrences
from evosearch.networks.initial import initial_weights
from evosearch.networks.noise import Noise
from evosearch.networks.passes import Pass
from evosearch.networks.plain import build_network
from evosearch.networks.stack import Stack, side_by_side
from evosearch.search.proposals import Proposer
from evosearch.training.pieces import stacks
from evosearch.training.trainer import fit
from evosearch.views import Geometry
from tests import support

CPU, GPU = torch.device("cpu"), torch.device("cuda")
GEOMETRY = Geometry(3, 200, 128.0, ("a", "b", "c"))
MLP, CNN, RNN = (support.GENOMES[family] for family in ("mlp", "cnn", "rnn"))
NETWORKS = {
    **support.GENOMES,
    **{name: load_genome(name) for name in ("cooney2019", "eegnet", "shallowconvnet")},
    "linear": MLP.changed(blocks=[]),
    "power": CNN.changed(
        options={"temporal_kernel": 4, "stem_pool": 7, "padded": True, "readout": "power"},
        blocks=[{"filters": 5, "kernel": 4, "pool": 2, "pooling": "max"}, {"filters": 7}],
    ),
    "separable": CNN.changed(
        options={"depthwise": True, "readout": "mean", "stem_pool": 2, "stem_overlap": 2},
        blocks=[{"filters": 5, "kernel": 12, "separable": True}],
        normalisation="none",
    ),
    "gru": RNN.changed(options={"cell": "gru", "bidirectional": True, "steps": 9}),
    "grus": RNN.changed(
        options={"cell": "gru", "front_filters": 4, "steps": 6}, blocks=[{"units": 5}] * 2
    ),
    "lstm": RNN.changed(options={"bidirectional": True, "steps": 9}, blocks=[{"units": 5}] * 2),
}


def setup(genome, count=None):
    """A blueprint, and for each replicate its weights and a batch, as `Batches` lays it out."""
    blueprint = Constraints(GEOMETRY, GEOMETRY).design(genome).blueprints["source"]
    count = count or (3 if stacks(blueprint, GPU.type) else 1)
    rng = np.random.default_rng(0)
    weights = [initial_weights(blueprint, seed) for seed in range(count)]
    for array in (array for own in weights for array in own.values() if np.ptp(array) == 0):
        array += rng.uniform(-0.3, 0.3, array.shape)  # batch norm starts by doing nothing
    shape = blueprint.shape if len(blueprint.shape) == 1 else (1, 200, 3)
    return blueprint, weights, torch.tensor(rng.normal(size=(count, 6, *shape))).float()


def step(blueprint, weights, x, learning=None):
    """Give the stack, its output, and the gradients of the sum of that output's sines."""
    stack, every = Stack(blueprint, weights, CPU), range(len(blueprint.blocks))
    network = Pass(blueprint, stack.tensors, every, x.dtype, learning or every)
    noise = Noise([np.random.default_rng(seed) for seed in range(len(x))])
    with torch.inference_mode():
        out = network.forward(side_by_side(list(x)), noise)
        network.backward(out.cos())
    return stack, out.float(), network.gradients


def plain_network(blueprint, weights, seed, learning):
    """The blocks as PyTorch's modules, with the dropout masks of one replicate."""
    size, noise = blueprint.shape[0], Noise([np.random.default_rng(seed)])
    scaling = {"columns": np.arange(size), "mean": np.zeros(size), "gain": np.ones(size)}
    plain = build_network(blueprint, weights | {f"input.{k}": v for k, v in scaling.items()})[1:]

    def drop(module, arguments, _):
        x = arguments[0].movedim(1, -1)
        return (x * noise.mask(x, module.p).clone()).movedim(-1, 1)

    for position in learning:
        for module in plain[position].train():
            if isinstance(module, torch.nn.Dropout):
                module.register_forward_hook(drop)
    return plain


def assert_matches_plain(genome, count=None, learning=None):
    blueprint, weights, x = setup(genome, count)
    learning = learning or range(len(blueprint.blocks))
    stack, out, gradients = step(blueprint, weights, x, learning)
    assert {name.split(".")[0] for name in gradients} == {blueprint.names[i] for i in learning}
    for i, own in enumerate(weights):
        plain = plain_network(blueprint, own, i, learning)
        assert sum(p.numel() for p in plain.parameters()) == blueprint.parameters
        expected = plain(x[i].movedim(-1, 1))
        expected.sin().sum().backward()
        np.testing.assert_allclose(out[i], expected.detach(), atol=1e-4)
        for name, gradient in gradients.items():
            theirs = plain.get_parameter(name).grad
            allowed = 1e-4 + 1e-3 * float(theirs.abs().max())
            np.testing.assert_allclose(stack.unpack(name, gradient[i]), theirs, atol=allowed)
        for name, buffer in plain.named_buffers():
            if "running" in name:
                np.testing.assert_allclose(stack.tensors[name][i], buffer, atol=1e-5)
        alone = {name: tensor[i : i + 1] for name, tensor in stack.tensors.items()}
        said = Pass(blueprint, alone, range(len(blueprint.blocks)), x.dtype).predict(x[i])
        plain = plain_network(
            blueprint, {n: stack.unpack(n, t[0]) for n, t in alone.items()}, i, ()
        )
        np.testing.assert_allclose(said, plain(x[i].movedim(-1, 1)).detach(), atol=1e-4)


@pytest.fixture(params=["small", "large", "gpu"])
def count(request, monkeypatch):
    """Take the paths for small sizes, for large ones, or for a GPU, and give the stack's size."""
    if request.param == "large":
        monkeypatch.setattr(convolve, "MOST_PATCH_VALUES", 0)
        monkeypatch.setattr(filters, "WIDE_SAMPLE", 0)
    if request.param == "gpu":
        monkeypatch.setattr(torch.Tensor, "is_cpu", False)
    return None if request.param == "gpu" else 1


@pytest.mark.parametrize("name", NETWORKS)
def test_outputs_gradients_and_statistics_match_the_plain_network(name, count):
    assert_matches_plain(NETWORKS[name], count)


@pytest.mark.parametrize("name", ["mlp", "cnn", "separable", "grus", "lstm"])
def test_so_they_do_where_one_block_learns(name, count):
    for position in range(len(setup(NETWORKS[name])[0].blocks)):
        assert_matches_plain(NETWORKS[name], count, [position])


@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize("normalisation", ["none", "batch"])
def test_so_they_do_with_every_activation(activation, normalisation):
    assert_matches_plain(MLP.changed(activation=activation, normalisation=normalisation))


def test_so_they_do_for_layers_in_an_order_that_no_shipped_family_has(count, monkeypatch):
    def draw(sketch, options, blocks):
        sketch.convolve(4, (1, 3))
        sketch.pool("log", (1, 20))
        sketch.activate()
        sketch.activate()
        sketch.stem(2, 3, 4, depthwise=True, padded=False)
        sketch.convolve(6, (1, 2), groups=2)
        sketch.dense(11)
        sketch.image(1)
        sketch.convolve(2, (2, 2), padded=True)
        sketch.block("rest")

    monkeypatch.setitem(FAMILIES, "cnn", replace(FAMILIES["cnn"], draw=draw))
    assert_matches_plain(CNN.changed(activation="tanh", dropout=0.125), count)


@pytest.mark.parametrize("name", NETWORKS)
def test_bf16_stays_close_to_fp32(name):
    blueprint, weights, x = setup(NETWORKS[name], 1)
    exact, rough = (step(blueprint, weights, z)[1:] for z in (x, x.bfloat16()))
    assert 0 < (exact[0] - rough[0]).norm() < 0.1 * exact[0].norm()
    flat = [torch.cat([g.flatten() for g in found[1].values()]) for found in (exact, rough)]
    assert torch.cosine_similarity(*flat, dim=0) > 0.95


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@pytest.mark.parametrize("name", ["cnn", "lstm"])
def test_a_pass_follows_the_weights_that_learn(name, dtype):
    blueprint, weights, x = setup(NETWORKS[name].changed(dropout=0), 1)
    tensors, every = Stack(blueprint, weights, CPU).tensors, range(len(blueprint.blocks))
    early = Pass(blueprint, tensors, every, dtype, every)
    torch._foreach_mul_(list(tensors.values()), 1.5)
    late = Pass(blueprint, tensors, every, dtype, every)
    assert torch.equal(*(one.forward(x[0].to(dtype), Noise([])) for one in (early, late)))


@pytest.mark.parametrize("name", ["mlp", "power"])
def test_no_replicates_data_reaches_another(name):
    blueprint, weights, x = setup(NETWORKS[name])
    other = x.clone()
    other[1:] *= -3
    (first, out, gradients), (second, other_out, others) = (
        step(blueprint, weights, z) for z in (x, other)
    )
    assert torch.equal(out[0], other_out[0])
    assert not torch.equal(out[1], other_out[1])
    assert all(torch.equal(gradients[name][0], others[name][0]) for name in gradients)
    assert all(torch.equal(t[0], second.tensors[name][0]) for name, t in first.tensors.items())


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_recurrent_weights_lie_in_one_buffer_as_pytorch_flattens_them(dtype, monkeypatch):
    """Only cuDNN knows its order, so here PyTorch's flattening puts the biases last."""
    order, given, real = [0, 1, 4, 5, 2, 3, 6, 7], [], torch.lstm

    def flatten(module):
        own = [list(module.parameters())[i] for i in order]
        torch.nn.utils.vector_to_parameters(torch.nn.utils.parameters_to_vector(own), own)

    monkeypatch.setattr(torch.nn.LSTM, "flatten_parameters", flatten)
    monkeypatch.setattr(recurrences, "_buffer_order", recurrences._buffer_order.__wrapped__)
    monkeypatch.setattr(torch, "lstm", lambda *a: given.append(a[2]) or real(*a))
    blueprint, weights, x = setup(NETWORKS["lstm"])
    step(blueprint, weights, x.to(dtype))
    assert len(given) == 2
    for own in given:
        assert len({weight.untyped_storage().data_ptr() for weight in own}) == 1
        starts = np.cumsum([0, *(own[i].numel() for i in order)])
        assert [own[i].storage_offset() for i in order] == starts[:-1].tolist()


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
