"""An exported graph, run by ONNX Runtime on one thread."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.domain import Floats

OPSET = 17
INPUT, OUTPUT = "view", "logits"  # of a network
RAW_INPUT, PROBABILITIES = "raw", "probabilities"  # of a pipeline
TIMED_RUNS, TIMED_SECONDS = 200, 0.5
# The thread's own time, so that busy workers beside it do not count. On Windows it is too coarse.
_CLOCK = time.perf_counter if os.name == "nt" else time.thread_time


class Graph:
    """Maps a batch of each branch's view to logits, or as a pipeline raw windows to chances."""

    def __init__(self, path: Path) -> None:
        # Its official builds report to Microsoft unless this is set before the library loads.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 3
        try:
            self._session = onnxruntime.InferenceSession(
                path.read_bytes(), options, providers=["CPUExecutionProvider"]
            )
        except Exception as error:  # ONNX Runtime's errors share no other base
            raise damaged(path, error) from None
        self._inputs = [taken.name for taken in self._session.get_inputs()]

    def __call__(self, *views: Floats) -> Floats:
        given = dict(zip(self._inputs, map(np.ascontiguousarray, views), strict=True))
        logits: Floats = self._session.run(None, given)[0]
        return logits

    def latency(self, views: Sequence[Floats], seconds: float = TIMED_SECONDS) -> float:
        """The median milliseconds for the first of these windows."""
        first = [view[:1] for view in views]
        return median_milliseconds(lambda: self(*first), seconds)


def input_names(branches: int) -> list[str]:
    """Name a graph's inputs: view, view2, and so on."""
    return [INPUT, *(f"{INPUT}{number}" for number in range(2, branches + 1))]


def median_milliseconds(call: Callable[[], object], budget: float) -> float:
    """Time a call at least five times, and more often for up to `budget` seconds."""
    seconds: list[float] = []
    while len(seconds) < TIMED_RUNS and (len(seconds) < 5 or sum(seconds) < budget):
        began = _CLOCK()
        call()
        seconds.append(_CLOCK() - began)
    return round(1000 * median(seconds), 4)


def damaged(path: Path, error: object) -> InputError:
    return InputError(
        f"{path} cannot be loaded ({error}). Copy the model again, or export it again: a run "
        "rebuilds its own when its command is repeated."
    )
