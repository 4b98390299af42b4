"""The device and precision of a fit."""

import gc
import math
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from typing import Any

import torch
from torch.nn import functional

from evosearch.errors import InputError
from evosearch.networks.blueprint import Blueprint
from evosearch.training.job import Job

CONTEXT_BYTES = 512 << 20  # that CUDA takes for each process, unseen by PyTorch's allocator
TAKEN = "busy or unavailable"
EXCLUSIVE = ": in the mode Exclusive_Process, a GPU needs compute.gpu_fraction = 1"
# cuDNN says so both when memory is short, and when it has no kernel for a type or a card.
NO_KERNEL = ("unable to find an engine", "unable to find a valid cudnn algorithm")
# CUDA's libraries allocate outside PyTorch, and each has its own words for failing to.
NO_MEMORY = (
    "out of memory",
    "alloc_failed",
    "allocation_failed",
    "cublas_status_not_initialized",
    *NO_KERNEL,
    "can't allocate memory",
    "not enough memory",
    "bad_alloc",
)


def pick_device(name: str) -> torch.device:
    """Give the device of this name. `auto` is the GPU if it works."""
    if name == "cpu":
        return torch.device(name)
    if (problem := gpu_problem()) and name == "cuda":
        raise InputError(f'The device is "cuda", but {problem}. Mend that, or choose "cpu".')
    return torch.device("cpu" if problem else "cuda")


@cache
def gpu_problem() -> str | None:
    """Say why this process cannot train on a GPU, or give None once a kernel has run on it."""
    if not torch.backends.cuda.is_built():
        return "this PyTorch is built without CUDA"
    with warnings.catch_warnings(record=True) as caught:  # an old driver is only a warning
        warnings.simplefilter("always")
        if not torch.cuda.is_available():
            reason = f" ({first_line(caught[0].message)})" if caught else ""
            return f"PyTorch sees no GPU{reason}"
    return kernel_problem(torch.device("cuda"))


def kernel_problem(device: torch.device) -> str | None:
    """Run a convolution and a product forwards and backwards, and say what went wrong."""
    try:
        with repeatable(device), torch.enable_grad():
            ones = torch.ones(2, 4, 8, 8, device=device, requires_grad=True)
            maps = functional.conv2d(ones, ones[..., :3, :3]).flatten(1)
            total = (maps @ maps.T).sum()
            (slopes,) = torch.autograd.grad(total, ones)
            found = round(total.item()), round(slopes.sum().item() / 4)  # it has degree four
    except RuntimeError as error:
        return f"a first kernel failed ({first_line(error)}){EXCLUSIVE * (TAKEN in str(error))}"
    return None if found == (4 * 72 * 36**2,) * 2 else "a first kernel gave a wrong result"


@cache
def trains_in_bf16(device: torch.device) -> bool:
    """Tell whether a convolution and an LSTM can learn in bf16, which a card may only claim."""
    try:
        with repeatable(device), torch.enable_grad(), torch.random.fork_rng(devices=[]):
            layers = torch.nn.Conv1d(4, 4, 3).to(device), torch.nn.LSTM(6, 4).to(device)
            with torch.autocast(device.type, torch.bfloat16):
                result = layers[1](layers[0](torch.ones(2, 4, 8, device=device)).float())[0]
            (slopes,) = torch.autograd.grad(result.sum(), layers[0].weight)
            return bool(slopes.isfinite().all())
    except RuntimeError:
        return False


def first_line(error: object) -> str:
    """Give an error's message without the advice on debugging that CUDA appends."""
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


@contextmanager
def repeatable(device: torch.device) -> Iterator[None]:
    """Have CUDA give the same sums every time, with all 24 bits in fp32 and so without TF32."""
    if device.type != "cuda":
        yield
        return
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # read at the first product
    cudnn, matmul = torch.backends.cudnn, torch.backends.cuda.matmul
    wanted: list[tuple[Any, str, object]] = [
        (cudnn, "benchmark", False),
        (cudnn, "deterministic", True),
        (torch.utils.deterministic, "fill_uninitialized_memory", False),
        *((owner, "allow_tf32", False) for owner in (cudnn, matmul)),
        *(
            (owner, "fp32_precision", "ieee")
            for owner in (getattr(cudnn, "conv", None), getattr(cudnn, "rnn", None), matmul)
        ),
    ]
    # Older versions lack `fp32_precision`, and newer ones hide `allow_tf32` once that was set.
    switches = []
    for owner, name, value in wanted:
        with suppress(AttributeError, RuntimeError):
            switches.append((owner, name, value, getattr(owner, name)))
    mode = torch.get_deterministic_debug_mode()
    try:
        torch.set_deterministic_debug_mode(max(mode, 1))  # 1 warns of a kernel with no such form
        for owner, name, value, _ in switches:
            setattr(owner, name, value)
        yield
    finally:
        torch.set_deterministic_debug_mode(mode)
        for owner, name, _, before in switches:
            setattr(owner, name, before)


@contextmanager
def without_cudnn() -> Iterator[None]:
    """Use PyTorch's own kernels, which are slower but exist for every type and card."""
    before, torch.backends.cudnn.enabled = torch.backends.cudnn.enabled, False
    try:
        yield
    finally:
        torch.backends.cudnn.enabled = before


def limit_memory(gpu_share: float) -> None:
    """Hold this process to its share of the GPU, so that it cannot starve its neighbours."""
    context = CONTEXT_BYTES / torch.cuda.get_device_properties(0).total_memory
    torch.cuda.set_per_process_memory_fraction(max(gpu_share / 2, gpu_share - context))


def is_out_of_memory(error: Exception) -> bool:
    """Tell whether an error is any of the forms that a lack of memory takes."""
    if isinstance(error, MemoryError | torch.OutOfMemoryError):
        return True
    return any(words in str(error).lower() for words in NO_MEMORY)


def has_bf16(device: str) -> bool:
    """Tell whether the hardware computes in bf16."""
    if device == "cuda":
        claimed = torch.cuda.is_bf16_supported(including_emulation=False)
        return claimed and trains_in_bf16(torch.device(device))
    features = torch.cpu.get_capabilities()
    return bool(features.get("avx512_bf16") or features.get("amx_bf16"))


def in_precision(job: Job, device: torch.device) -> AbstractContextManager[Any]:
    """Compute in bf16 within the block, if the job asks for it. `auto` does if the hardware can."""
    precision = job.recipe.precision
    wanted = precision == "bf16" or (precision == "auto" and has_bf16(device.type))
    if wanted and (device.type == "cuda" or _is_safe_in_bf16(job.blueprint)):
        return torch.autocast(device.type, torch.bfloat16)
    return nullcontext()


def _is_safe_in_bf16(blueprint: Blueprint) -> bool:
    """Tell whether a CPU may be trusted with the network. Of a user's module too little is known.

    In bf16, oneDNN never returns from a depthwise kernel of 15 or more, and is reported to sum
    wrongly where a kernel covers its whole input (PyTorch issue 163347). Recurrences are slower.
    """
    for layer in blueprint.layers():
        if layer.module == "Conv2d" and layer.operations == math.prod(layer.weights["weight"]):
            return False
        grouped = layer.arguments.get("groups", 1) > 1 or layer.arguments.get("separable")
        if grouped or layer.module == "Recurrent":
            return False
    return not blueprint.module


@contextmanager
def one_thread() -> Iterator[None]:
    """A fit's sums depend on the number of threads, so every fit has one, wherever it runs."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def no_subnormals() -> Iterator[None]:
    """Count numbers below 1e-38 as zero on this thread.

    A gradient that fades over a recurrence passes through them, and Intel processors then take
    several times as long over a fit. They are far too small to move a weight.
    """
    flushing = sys.float_info.min / 2 == 0  # PyTorch cannot be asked
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(flushing)


def release_memory() -> None:
    """Give back what the device holds between fits."""
    gc.collect()
    torch.cuda.empty_cache()
