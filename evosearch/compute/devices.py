"""The devices that have proved to work, and the one precision in which a run trains on them."""

import os
import platform
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.training.job import Job


@dataclass(frozen=True)
class Device:
    """The processor of a node, or one of its GPUs."""

    node: str
    type: str  # "cpu" or "cuda"
    name: str
    has_bf16: bool
    index: str = ""  # of a GPU, on its node


@dataclass(frozen=True)
class Proof:
    """What one process can train on, and why not on the GPU that it was given."""

    cpu: Device
    gpu: Device | None = None
    problem: str | None = None


def prove_devices(node: str, try_gpu: bool) -> Proof:
    """Describe this process's devices. A GPU counts once a kernel has run on it."""
    cpu = Device(node, "cpu", _cpu_info("model name") or _processor(), _cpu_has_bf16())
    if not try_gpu:
        return Proof(cpu)
    import torch

    from evosearch.training.hardware import gpu_problem, has_bf16

    if problem := gpu_problem():
        return Proof(cpu, problem=problem)
    index = os.environ.get("CUDA_VISIBLE_DEVICES", "0").partition(",")[0]
    return Proof(cpu, Device(node, "cuda", torch.cuda.get_device_name(), has_bf16("cuda"), index))


@dataclass
class DeviceLog:
    """Reports the devices of one command, and chooses its precision.

    `record` adds an event to the run's journal. `asked` is the study's `training.precision`, and
    `earlier` the one in which the run has trained so far.
    """

    notify: Callable[[str], None]
    record: Callable[..., None] = lambda *_, **__: None
    asked: str = "auto"
    earlier: str | None = None
    precision: str | None = None  # once it is settled
    _devices: list[Device] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)

    def admit(self, proof: Proof, setting: str) -> list[Device]:
        """Take note of a worker, and give the devices that it trains on under `compute.device`."""
        if proof.problem and setting == "cuda":
            raise InputError(
                f'compute.device is "cuda", but on {proof.cpu.node} {proof.problem}. '
                'Mend that, or set compute.device = "cpu".'
            )
        if proof.problem:
            self._say(f"A GPU of {proof.cpu.node} is left unused, as {proof.problem}.")
        elif proof.gpu and setting == "auto":
            self._say(f"Larger networks train on {proof.gpu.name}, and the rest on cores.")
        both = (None if setting == "cuda" else proof.cpu, proof.gpu)
        devices = [device for device in both if device]
        for device in devices:
            if device not in self._devices:
                self._devices.append(device)
                if self.precision:
                    self._report(device)
        return devices

    def settle(self) -> None:
        """Fix the precision. "auto" is bf16 only if every device so far computes in it."""
        self.precision = self.asked
        if self.asked == "auto":
            native = all(device.has_bf16 for device in self._devices)
            self.precision = "bf16" if native and self.earlier != "fp32" else "fp32"
        if self.earlier not in (None, self.precision):
            self._say("This run began in bf16, which a device here lacks. It goes on in fp32.")
        self.record("precision", f"precision {self.precision}", precision=self.precision)
        for device in self._devices:
            self._report(device)

    def in_precision(self, job: Job) -> Job:
        """Give the job with the run's precision in place of "auto"."""
        if job.recipe.precision != "auto" or not self.precision:
            return job
        return replace(job, recipe=replace(job.recipe, precision=self.precision))

    def _report(self, device: Device) -> None:
        self.record("device", **vars(device))
        if self.precision == "bf16" and not device.has_bf16:
            self._say(
                f"{device.name} on {device.node} has to emulate this run's bf16, which is slow. "
                'A run with training.precision = "fp32" suits every device.'
            )

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self.notify(message)


def _cpu_has_bf16() -> bool:
    """Ask the system where it can tell, since PyTorch takes seconds to import."""
    if flags := _cpu_info("flags").split():
        return "avx512_bf16" in flags or "amx_bf16" in flags
    from evosearch.training.hardware import has_bf16

    return has_bf16("cpu")


def _cpu_info(name: str) -> str:
    with suppress(OSError):
        if found := re.search(rf"^{name}\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return found[1]
    return ""


def _processor() -> str:
    return platform.processor() or platform.machine()
