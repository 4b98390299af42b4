"""Device handling and lack of memory. Meta tensors stand in for a GPU where there is none."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from evosearch.compute import open_executor
from evosearch.networks.initial import initial_weights
from evosearch.study import ComputeSettings
from evosearch.training import hardware, trainer
from evosearch.training.learner import Learner
from evosearch.training.scaling import fit_input
from tests.compute.tiny import finish

META = torch.device("meta")
cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")


class OneDevice(torch.overrides.TorchFunctionMode):
    """CUDA refuses to mix its tensors with the CPU's, where meta tensors often allow it."""

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        found = torch.utils._pytree.tree_leaves((arguments, keywords))
        devices = {t.device for t in found if isinstance(t, torch.Tensor) and t.dim()}
        moves = function.__name__ in ("to", "copy_", "__getitem__", "__setitem__")
        assert moves or len(devices) < 2, f"{function.__name__} mixes {devices}"
        return function(*arguments, **(keywords or {}))


def limit_stack(monkeypatch, most):
    sizes, real = [], trainer.Learner

    def learner(job, inputs, replicates, *rest):
        sizes.append(len(replicates))
        if len(replicates) > most:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return real(job, inputs, replicates, *rest)

    monkeypatch.setattr(trainer, "Learner", learner)
    return sizes


def test_lack_of_memory_is_retried_with_a_smaller_stack(work, expected, monkeypatch):
    sizes = limit_stack(monkeypatch, 1)
    outcome = trainer.fit(*work)
    assert sizes == [2, 1, 1]
    for ours, theirs in zip(outcome.histories, expected.histories, strict=True):
        np.testing.assert_allclose(ours.train_loss, theirs.train_loss, rtol=0.02)


def test_lack_of_memory_for_one_member_fails_the_fit(work, monkeypatch):
    limit_stack(monkeypatch, 0)
    assert "out of memory" in trainer.fit(*work).failure


def test_a_view_stays_on_its_device_between_fits(work):
    first = hardware.resident_data(work[1], META)
    assert first.device == META
    assert hardware.resident_data(work[1], META) is first
    hardware.release_memory()
    assert hardware.resident_data(work[1], META) is not first


@pytest.mark.parametrize("genes", [{}, {"noise": 0.2, "channel_dropout": 0.2, "balanced": True}])
def test_an_epoch_keeps_every_tensor_on_the_device(work, genes):
    job, inputs = work
    job = replace(job, recipe=replace(job.recipe, precision="fp32", **genes))
    weights = [
        {**initial_weights(job.blueprint, m.seed), **fit_input(job.blueprint, inputs, m)}
        for m in job.replicates
    ]
    with OneDevice():
        learner = Learner(job, inputs, job.replicates, weights, [], META)
        losses = learner.epoch(0)
        logits = learner.logits(learner.batches[0].validation(), learner.replicate(0))
    tensors = (losses, logits, *learner.stack.tensors.values(), *learner.moments.values())
    assert {tensor.device for tensor in tensors} == {META}


@cuda
def test_a_gpu_learns_what_the_cpu_learns(work):
    job, inputs = work
    job = replace(job, recipe=replace(job.recipe, precision="fp32"))
    on_cpu, on_gpu = (trainer.fit(job, inputs, device) for device in ("cpu", "cuda"))
    for ours, theirs in zip(on_gpu.histories, on_cpu.histories, strict=True):
        np.testing.assert_allclose(ours.valid_loss, theirs.valid_loss, rtol=0.1)


@cuda
def test_a_worker_trains_on_its_share_of_a_gpu(work):
    executor = open_executor(ComputeSettings(workers=1, device="cuda"), None, print)
    try:
        executor.submit("a", *work)
        assert [history.epochs for history in finish(executor)["a"].histories] == [3, 3]
    finally:
        executor.close()
