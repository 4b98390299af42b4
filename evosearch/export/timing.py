"""The time from a raw window to its label, on one thread. The window is noise."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from evosearch.export.chain import Chain, cleaned_windows
from evosearch.export.description import GRAPH, Preprocessing
from evosearch.export.model_folder import ModelFolder
from evosearch.export.prediction import probabilities
from evosearch.export.runtime import Graph, median_milliseconds
from evosearch.networks.blueprint import Blueprint
from evosearch.signals.domain import Floats
from evosearch.signals.preparation.filters import prepare
from evosearch.threads import fixed_sums
from evosearch.views import Geometry, State, Transform

TIMED_SECONDS = 0.02  # much is timed in every run, so this is kept short


def window_to_label(model: ModelFolder) -> float:
    """Give the median milliseconds for filters, cleaning, alignment, views and networks."""
    chain, window = Chain(model), _preparation(model.description.preprocessing)
    return _timed(lambda: chain.combined(chain.answers(chain.views_of(window()))))


def preparation_ms(own: Preprocessing) -> float:
    """Time the filters and the cleaning."""
    return _timed(_preparation(own))


def view_ms(transform: Transform, geometry: Geometry, state: State) -> float:
    """Time a band and a view."""
    window = _noise(1, geometry.channels, geometry.length)
    return _timed(lambda: transform.of_windows(window, geometry, state))


def network_ms(blueprint: Blueprint) -> float:
    """Time a network in ONNX Runtime, before it is trained."""
    from evosearch.export.graph import to_onnx  # loads PyTorch
    from evosearch.networks.building import new_network

    with TemporaryDirectory() as folder:
        path = Path(folder, GRAPH)
        path.write_bytes(to_onnx(new_network(blueprint).eval(), blueprint, {}))
        graph, views = Graph(path), [_noise(1, *shape) for shape in blueprint.shapes]
    return _timed(lambda: probabilities(graph, [views]))


def _preparation(own: Preprocessing) -> Callable[[], Floats]:
    """Give a function that filters and cleans one window."""
    if own.causal or own.tabular:
        raw = _noise(1, len(own.channels), own.samples + len(own.taps) - 1)
        return lambda: cleaned_windows(own, raw)
    # The recordings' own rate is not always stored, but it was high enough for their filters.
    highest = max((*(own.reading.bandpass or ()), *own.reading.notch), default=0)
    rate = own.reading.rate or own.rate * (2 * highest // own.rate + 1)
    signal = _noise(int(own.samples * rate / own.rate) + 2, len(own.channels))
    return lambda: (
        own.cleaning.cleaned(prepare(signal, rate, own.rate, own.reading)[None, : own.samples]).mT
    )


def _noise(*shape: int) -> Floats:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def _timed(call: Callable[[], object]) -> float:
    with fixed_sums():
        return median_milliseconds(call, TIMED_SECONDS)
