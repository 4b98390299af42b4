"""Device handling and lack of memory. Meta tensors stand in for a GPU where there is none."""

import os
import warnings
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
import torch

import evosearch
from evosearch.compute.devices import prove_devices
from evosearch.errors import InputError
from evosearch.training import hardware, loop, on_device, trainer
from evosearch.training.inputs import Inputs
from evosearch.training.learner import Learner
from tests import support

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
    sizes, real = [], on_device.train

    def train(job, inputs, replicates, *rest):
        sizes.append(len(replicates))
        if len(replicates) > most:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return real(job, inputs, replicates, *rest)

    monkeypatch.setattr(on_device, "train", train)
    return sizes


def fail_first(monkeypatch, name, *errors):
    """Have the trainer's function of this name raise each error once, and then work."""
    left, real = list(errors), getattr(on_device, name)

    def failing(*arguments):
        if left:
            raise left.pop()
        return real(*arguments)

    monkeypatch.setattr(on_device, name, failing)


@pytest.fixture
def releases(monkeypatch):
    """Notes each freeing of the caches and each pause, in place of doing them."""
    done = []
    monkeypatch.setattr(hardware, "release_memory", lambda: done.append("freed"))
    monkeypatch.setattr(on_device.time, "sleep", done.append)
    return done


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        torch.OutOfMemoryError("Tried to allocate 20.00 MiB"),
        getattr(torch, "AcceleratorError", RuntimeError)("CUDA error: out of memory\nSearch for"),
        RuntimeError("CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`"),
        RuntimeError("cuDNN error: CUDNN_STATUS_INTERNAL_ERROR_DEVICE_ALLOCATION_FAILED"),
        RuntimeError("GET was unable to find an engine to execute this computation"),
        RuntimeError("DefaultCPUAllocator: can't allocate memory: you tried to allocate 8 bytes"),
    ],
    ids=lambda error: str(error)[:40],
)
def test_a_passing_lack_of_memory_changes_no_result(
    work_here, expected, monkeypatch, releases, error
):
    fail_first(monkeypatch, "train", error)
    assert trainer.fit(*work_here).histories == expected.histories
    assert releases == ["freed", 0]


def test_another_error_of_cuda_is_not_taken_for_lack_of_memory(work_here, monkeypatch):
    fail_first(monkeypatch, "train", RuntimeError("CUDA error: an illegal memory access"))
    with pytest.raises(RuntimeError, match="illegal"):
        trainer.fit(*work_here)


def test_a_kernel_that_cudnn_lacks_is_taken_from_pytorch(
    work_here, expected, monkeypatch, releases
):
    real = on_device.train

    def train(*arguments):
        if torch.backends.cudnn.enabled:
            raise RuntimeError("GET was unable to find an engine to execute this computation")
        return real(*arguments)

    monkeypatch.setattr(on_device, "train", train)
    assert trainer.fit(*work_here).histories == expected.histories
    assert torch.backends.cudnn.enabled


def test_a_device_must_also_learn_and_an_exclusive_one_is_named(monkeypatch):
    def refuse(*_):
        raise RuntimeError("CUDA error: CUDA-capable device(s) is/are busy or unavailable")

    cpu = torch.device("cpu")
    monkeypatch.setattr(torch.autograd, "grad", refuse)
    assert "Exclusive_Process" in hardware.kernel_problem(cpu)
    assert not hardware.trains_in_bf16.__wrapped__(cpu)


def test_a_lasting_lack_of_memory_halves_the_stack(work_here, expected, monkeypatch, releases):
    sizes = limit_stack(monkeypatch, 1)
    outcome = trainer.fit(*work_here)
    assert sizes == [2, 2, 1, 1]
    for ours, theirs in zip(outcome.histories, expected.histories, strict=True):
        np.testing.assert_allclose(ours.train_loss, theirs.train_loss, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "recipe"),
    [
        ("train", {}),
        ("fit_full_batch", {"solver": "scg"}),
        ("solve_heads", {"head_solver": "ridge", "penalty": 1.0}),
    ],
)
def test_a_single_fold_waits_for_memory_before_it_fails(
    work_here, monkeypatch, releases, name, recipe
):
    job, inputs = work_here
    job = replace(job, replicates=job.replicates[:1], recipe=replace(job.recipe, **recipe))
    errors = [torch.OutOfMemoryError("CUDA out of memory. Advice follows.")] * 3
    fail_first(monkeypatch, name, *errors)
    assert trainer.fit(job, inputs).failure is None
    assert releases == ["freed", 0, "freed", 1, "freed", 4]
    fail_first(monkeypatch, name, *errors, errors[0])
    assert trainer.fit(job, inputs).failure.endswith("one fold at a time (CUDA out of memory)")


@pytest.mark.parametrize(("gibibytes", "share", "limit"), [(16, 0.25, 7 / 32), (2, 0.25, 1 / 8)])
def test_a_worker_is_held_to_its_share_less_cudas_own(monkeypatch, gibibytes, share, limit):
    card, limits = SimpleNamespace(total_memory=gibibytes << 30), []
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda _: card)
    monkeypatch.setattr(torch.cuda, "set_per_process_memory_fraction", limits.append)
    hardware.limit_memory(share)
    assert limits == [limit]


def test_an_old_driver_is_named_and_auto_takes_the_cpu(monkeypatch):
    def is_available():
        warnings.warn("The NVIDIA driver on your system is too old.\nMore", stacklevel=1)
        return False

    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", is_available)
    monkeypatch.setattr(hardware, "gpu_problem", hardware.gpu_problem.__wrapped__)
    assert hardware.pick_device("auto").type == "cpu"
    with pytest.raises(InputError, match=r"no GPU \(The NVIDIA driver on your system is too old\)"):
        hardware.pick_device("cuda")


def test_a_device_is_proved_by_the_result_of_a_kernel(monkeypatch):
    cpu, convolve = torch.device("cpu"), hardware.functional.conv2d
    assert hardware.kernel_problem(cpu) is None
    assert "a first kernel failed" in hardware.kernel_problem(META)
    monkeypatch.setattr(hardware.functional, "conv2d", lambda *given: 0 * convolve(*given))
    assert "wrong result" in hardware.kernel_problem(cpu)


def test_cuda_is_made_repeatable_for_a_fit_and_the_callers_settings_return(monkeypatch, request):
    cudnn, matmul = torch.backends.cudnn, torch.backends.cuda.matmul

    def state():
        fast = (cudnn.benchmark, cudnn.allow_tf32, matmul.allow_tf32)
        return fast, (cudnn.deterministic, torch.are_deterministic_algorithms_enabled())

    monkeypatch.setattr(cudnn, "benchmark", True)
    request.addfinalizer(partial(setattr, matmul, "allow_tf32", matmul.allow_tf32))
    matmul.allow_tf32 = True
    callers = ((True, True, True), (False, False))
    with hardware.repeatable(torch.device("cpu")):
        assert state() == callers
    with patch.dict(os.environ, clear=True), hardware.repeatable(torch.device("cuda")):
        assert state() == ((False, False, False), (True, True))
        assert "CUBLAS_WORKSPACE_CONFIG" in os.environ
    assert state() == callers


@pytest.mark.parametrize("genes", [{}, {"noise": 0.2, "channel_dropout": 0.2, "time_shift": 0.1}])
def test_an_epoch_keeps_every_tensor_on_the_device(genome, genes, monkeypatch):
    data = support.pair("training.precision=fp32")
    job, views = support.job_for(data, genome.changed(**genes))
    # The fused update has no meta form, and needs none to show where its tensors lie.
    monkeypatch.setattr(
        torch,
        "_fused_adamw_",
        lambda *given, **_: torch.cat([t.ravel() for ts in given for t in ts]),
    )
    learners = [Learner(job, Inputs(views), job.replicates[0], META)]
    with OneDevice():
        network = loop.together(job, learners)
        losses = loop.train_epoch(network, learners, {}, 0)
        logits = learners[0].logits(job.replicates[0].valid)
    assert {tensor.device for tensor in (losses, logits, *network.parameters())} == {META}


@cuda
def test_a_gpu_learns_what_the_cpu_learns(work_here):
    job, inputs = work_here
    job = replace(job, recipe=replace(job.recipe, precision="fp32"))
    on_cpu, on_gpu = (trainer.fit(job, inputs, device) for device in ("cpu", "cuda"))
    for ours, theirs in zip(on_gpu.histories, on_cpu.histories, strict=True):
        np.testing.assert_allclose(ours.valid_loss, theirs.valid_loss, rtol=0.1)


@cuda
def test_workers_on_gpus_pass_the_check():
    found = evosearch.check(overrides=["compute.device=cuda"])
    assert found["works"], found


def test_the_system_and_pytorch_agree_on_the_processors_bf16():
    assert prove_devices("here", False).cpu.has_bf16 == hardware.has_bf16("cpu")
