"""What the host does for a GPU, counted without one, and the stacks that a GPU trains."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

from evosearch.fits.fit import seeded
from evosearch.fits.jobs import job_of
from evosearch.search import portfolio
from evosearch.training import batches, learner, pieces, trainer
from evosearch.training.learner import Learner
from evosearch.training.scaling import first_weights
from evosearch.training.upload import upload
from tests import support
from tests.support import GENOMES

CPU, META = torch.device("cpu"), torch.device("meta")
AUGMENTED = {"noise": 0.2, "channel_dropout": 0.1, "time_shift": 0.1, "rotation": 0.3}
AUGMENTED |= {"crop": 0.25, "channel_gain": 0.2}
STEPS = 10


class Operators(TorchDispatchMode):
    """Lists the operators that launch a kernel, which views and allocations do not."""

    def __init__(self):
        super().__init__()
        self.seen = []

    def __torch_dispatch__(self, function, types, arguments=(), keywords=None):
        with self:
            result = function.decompose(*arguments, **keywords or {})
        if result is not NotImplemented:
            return result
        name = function.__name__
        if not (function.is_view or "empty" in name or name.startswith("_unsafe_view")):
            self.seen.append(name)
        return function(*arguments, **keywords or {})


class Uploads(TorchFunctionMode):
    """Counts the calls that take values from the host to the device."""

    count = 0

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        result = function(*arguments, **keywords or {})
        given = torch.utils._pytree.tree_leaves((arguments, keywords))
        from_host = (
            function in (torch.tensor, torch.as_tensor, torch.Tensor.new_tensor)
            or any(isinstance(t, torch.Tensor) and t.is_cpu for t in given)
            or (function.__name__ == "__getitem__" and isinstance(arguments[1], list | np.ndarray))
        )
        self.count += from_host and isinstance(result, torch.Tensor) and result.is_meta
        return result


@pytest.fixture(scope="module")
def pair():
    both = (support.rhythms(name, samples=256, length=48) for name in "st")
    return support.pair("training.precision=fp32", data=[replace(d, ring=True) for d in both])


def five_folds(pair, genome, epochs=2, **recipe):
    folds = seeded(pair.split.finals[:1], *"abcde")
    fit = replace(support.fit_of(pair, genome, epochs), folds=folds)
    job = job_of(fit)
    replicates = tuple(replace(r, epoch_windows=32 * STEPS) for r in job.replicates)
    recipe = replace(job.recipe, least_steps=1, **recipe)
    return replace(job, replicates=replicates, recipe=recipe), fit.inputs()


def stack_on(device, job, inputs):
    """A stack of the size that a GPU takes, after a short first epoch."""
    replicates = job.replicates[: pieces.stack_size(job, META.type)]
    weights = [first_weights(job, inputs, replicate) for replicate in replicates]
    stack = Learner(job, inputs, replicates, weights, [], device)
    steps, stack.steps = stack.steps, 1
    stack.epoch(0)
    stack.steps = steps
    return stack


@pytest.mark.parametrize("precision", ["fp32", "bf16"])
@pytest.mark.parametrize("name", ["power", "waveform", "image"])
def test_five_stacked_cnns_take_at_most_15_operators_a_step_each(
    pair, name, precision, monkeypatch
):
    # Real kernels on a GPU's paths: meta tensors are slow, and do not keep every layout.
    monkeypatch.setattr(torch.Tensor, "is_cpu", False)
    monkeypatch.setattr(batches, "CPU_CHUNK_VALUES", batches.GPU_CHUNK_VALUES)
    geometry = pair.constraints.source
    genome = {
        "power": portfolio._power_cnn(geometry),
        "waveform": portfolio._waveform_cnn(geometry).changed(alignment="none"),
        "image": GENOMES["image-cnn"],
    }[name]
    stack = stack_on(CPU, *five_folds(pair, genome, precision=precision))
    assert (len(stack.batches), stack.steps) == (5, STEPS)
    with Operators() as operators:
        stack.epoch(1)
    assert operators.seen.count("_fused_adamw_.default") == STEPS
    assert len(operators.seen) <= 15 * 5 * STEPS


@pytest.mark.parametrize("family", ["mlp", "cnn", "rnn"])
def test_an_epoch_and_its_scores_take_one_copy_to_the_device(pair, family, monkeypatch):
    monkeypatch.setattr(learner, "KEPT_BYTES", 0)
    monkeypatch.setattr(learner, "DRAWN_VALUES", 0)
    genome = GENOMES[family].changed(**AUGMENTED)
    if family == "cnn":
        genome = genome.changed(options={"readout": "power"})
    stack = stack_on(META, *five_folds(pair, genome))
    stack.steps = 2
    with Uploads() as uploads:
        stack.retain(range(len(stack.batches))[-2:])
        stack.epoch(1)
        for place, own in enumerate(stack.batches):
            stack.logits([*own.validation(), *own.test()], stack.replicate(place))
    assert uploads.count == 1


def test_uploaded_arrays_keep_their_values():
    tables = [
        {"a": np.array([True, False, True]), "b": np.arange(6, dtype=np.int16).reshape(2, 3).T},
        {},
        {"a": np.array([0.5]), "none": np.zeros(0, np.int64), "c": np.array([-(2**40)])},
    ]
    for table, tensors in zip(tables, upload(tables, CPU), strict=True):
        assert {k: t.tolist() for k, t in tensors.items()} == {
            k: array.tolist() for k, array in table.items()
        }


@pytest.mark.parametrize("family", ["cnn", "image-cnn"])
def test_stacked_cnns_learn_what_each_does_alone(pair, family, monkeypatch):
    genome = GENOMES[family].changed(learning_rate=1e-3, **AUGMENTED)
    if family == "cnn":
        genome = genome.changed(options={"readout": "power", "stem_pool": 4})
    job, inputs = five_folds(pair, genome)
    job = replace(job, replicates=job.replicates[:2])
    assert pieces.stack_size(job, CPU.type) == 1
    alone = trainer.fit(job, inputs)
    monkeypatch.setattr(pieces, "stacks", lambda *_: True)
    stacked = trainer.fit(job, inputs)
    for ours, theirs in zip(stacked.histories, alone.histories, strict=True):
        assert ours.train_loss == pytest.approx(theirs.train_loss, abs=1e-3)
    for ours, theirs in zip(stacked.predictions, alone.predictions, strict=True):
        np.testing.assert_allclose(ours["best"], theirs["best"], atol=5e-3)
