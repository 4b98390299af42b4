"""Every view gives the same numbers in ONNX as in NumPy."""

import numpy as np
import pytest
from onnx import TensorProto, helper

from evosearch.export.pipeline import building
from evosearch.export.pipeline.tracing import Tape, Traced, Untraceable
from evosearch.export.runtime import OPSET, Graph
from evosearch.views import VIEWS, Geometry, Transform
from evosearch.views.covariance import inverse, logarithm
from tests.support import domain_of

TRACEABLE = [name for name in VIEWS if name != "statistics"]


def recorded(function, example, folder):
    tape = Tape()
    with np.errstate(all="ignore"):
        result = function(Traced(tape, "x", np.ones_like(example)))
    kinds = {np.float32: TensorProto.FLOAT, np.float64: TensorProto.DOUBLE}
    ends = [
        [helper.make_tensor_value_info(name, kinds[own.dtype.type], own.shape)]
        for name, own in (("x", example), (result.name, result))
    ]
    graph = helper.make_graph(tape.nodes, "test", *ends, tape.constants)
    operators = [helper.make_opsetid("", OPSET)]
    model = helper.make_model(graph, opset_imports=operators, ir_version=building.IR_VERSION)
    (folder / "test.onnx").write_bytes(model.SerializeToString())
    return Graph(folder / "test.onnx")


def bursts(channels, length):
    """Mixed, drifting noise whose level changes, with a flat channel in the last recording."""
    rng = np.random.default_rng(channels)
    signals = rng.normal(size=(6, 3 * length, channels)) @ rng.normal(size=(channels, channels))
    signals = (signals + signals.cumsum(1) / 4) * rng.lognormal(0, 0.7, (6, 3 * length, 1)) + 3
    signals[-1, :, 0] = 0
    return domain_of(list(signals), list("ababab"), length=length, step=length)


@pytest.mark.parametrize(("channels", "length"), [(1, 33), (5, 50), (30, 100)])
@pytest.mark.parametrize("name", TRACEABLE)
def test_a_recorded_view_equals_the_one_that_trains(name, channels, length, tmp_path):
    domain = bursts(channels, length)
    transform = Transform(name, "1-12" if channels == 5 else "all")
    viewed, windows = transform.apply(domain), domain.windows(slice(None))
    geometry = Geometry.of(domain)
    graph = recorded(
        lambda x: transform.of_windows(x, geometry, viewed.state), windows[:1], tmp_path
    )
    found = np.concatenate([graph(window[None]) for window in windows])
    # A value that lies on a threshold may fall on either side of it.
    assert np.isclose(found, viewed.data, 1e-3, 1e-3).mean() > (
        0.9999 if "kernel" in name else 1 - 1e-9
    )


@pytest.mark.parametrize("condition", [1, 1e3, 1e9])
@pytest.mark.parametrize("function", [logarithm, inverse])
def test_functions_of_matrices_come_from_products_alone(function, condition, tmp_path):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 12, 12)))[0]
    values = np.geomspace(1, condition, 12) * np.array([1e-20, 1, 1e20])[:, None, None]
    matrices = (axes * values) @ axes.mT
    found, expected = recorded(function, matrices, tmp_path)(matrices), function(matrices)
    assert (np.abs(found - expected).max((1, 2)) < 1e-5 * np.abs(expected).max((1, 2)) + 1e-7).all()


@pytest.mark.parametrize(
    "index",
    [np.s_[..., ::-1], np.s_[-1], np.s_[:, None, -2], np.s_[1:, ..., 0], np.s_[:, [2, 0], [1, 1]]],
)
def test_indexing_is_numpys(index, tmp_path):
    values = np.arange(24.0).reshape(2, 3, 4)
    assert np.array_equal(recorded(lambda x: x[index], values, tmp_path)(values), values[index])


@pytest.mark.parametrize(
    ("function", "reason"),
    [(np.median, "numpy.median"), (np.asarray, "leaves"), (lambda x: x.max() > 0 or x, "ways")],
)
def test_what_cannot_be_recorded_is_refused_and_never_frozen(function, reason, tmp_path):
    with pytest.raises(Untraceable, match=reason):
        recorded(function, np.ones(3), tmp_path)
