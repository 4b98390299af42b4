"""The device and precision of a fit, and the data's place on that device."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from evosearch.errors import InputError
from evosearch.training.job import Inputs

DEVICE_SHARE = 0.1  # of a GPU's memory, for the views that one worker keeps there
_resident: dict[tuple[str, torch.device], Tensor] = {}


def pick_device(name: str) -> torch.device:
    """`auto` is the GPU if this process can see one."""
    if name == "cuda" and not torch.cuda.is_available():
        raise InputError(
            'compute.device is "cuda", but PyTorch sees no GPU here. Install a CUDA build of '
            'PyTorch, or set compute.device = "cpu".'
        )
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    return torch.device(name)


def pick_dtype(precision: str, device: torch.device) -> torch.dtype:
    """`auto` is bf16 where the hardware computes in it; emulated, it is slower than fp32."""
    if precision == "auto":
        if device.type == "cuda":
            native = torch.cuda.is_bf16_supported(including_emulation=False)
        else:
            features = torch.cpu.get_capabilities()
            native = bool(features.get("avx512_bf16") or features.get("amx_bf16"))
        precision = "bf16" if native else "fp32"
    return torch.bfloat16 if precision == "bf16" else torch.float32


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


def share(array: np.ndarray, device: torch.device) -> Tensor:
    """An array as a tensor, with no copy on the CPU. The caller must not write to it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The given NumPy array is not writable")
        return torch.from_numpy(np.ascontiguousarray(array)).to(device)


def resident_data(inputs: Inputs, device: torch.device) -> Tensor:
    """The view on the device. A GPU keeps the latest ones from one fit to the next."""
    if device.type == "cpu":
        return share(inputs.data, device)
    key = (inputs.key, device)
    _resident[key] = _resident.pop(key) if key in _resident else share(inputs.data, device)
    if device.type == "cuda":
        room = DEVICE_SHARE * torch.cuda.get_device_properties(device).total_memory
        while len(_resident) > 1 and sum(data.nbytes for data in _resident.values()) > room:
            del _resident[next(iter(_resident))]
    return _resident[key]


def release_memory() -> None:
    """Give back what the device holds between fits."""
    _resident.clear()
    torch.cuda.empty_cache()
