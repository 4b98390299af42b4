"""Records a model's steps for one window, and repeats them over a batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, compose, helper

from evosearch.export.chain import Chain
from evosearch.export.description import GRAPH
from evosearch.export.model_folder import ModelFolder
from evosearch.export.pipeline import matrices  # noqa: F401 - it registers its functions
from evosearch.export.pipeline.operations import linear
from evosearch.export.pipeline.tracing import Tape, Traced, Untraceable
from evosearch.export.runtime import OPSET, PROBABILITIES, RAW_INPUT
from evosearch.views import Transform
from evosearch.views.band import filtered

IR_VERSION = 8  # the oldest that has this set of operators, so that the most runtimes read it


def to_pipeline(model: ModelFolder, metadata: Mapping[str, str]) -> bytes:
    """Write a causal model as one graph, or raise Untraceable with the view that hinders it."""
    description, tape = model.description, Tape()
    own, classes = description.preprocessing, len(description.classes)
    shape = (len(own.channels), (description.context or 0) + own.samples)
    window: Any = Traced(tape, "window", np.ones(shape, np.float32))
    chain = _NamingChain(model)
    with np.errstate(all="ignore"):  # the values that are tried mean nothing
        each = zip(model.networks, chain.views(window.reshape(1, *shape)), strict=True)
        chances = chain.combined([_network(tape, network, views) for network, views in each])
    answer: Any = chances.astype(np.float32).reshape(-1)
    tensor = partial(helper.make_tensor_value_info, elem_type=TensorProto.FLOAT)
    ends = [tensor("window", shape=shape)], [tensor(answer.name, shape=[classes])]
    body = helper.make_graph(tape.nodes, "one window", *ends, tape.constants)
    graph = helper.make_graph(
        [helper.make_node("Scan", [RAW_INPUT], [PROBABILITIES], body=body, num_scan_inputs=1)],
        description.id,
        [tensor(RAW_INPUT, shape=["windows", *shape])],
        [tensor(PROBABILITIES, shape=["windows", classes])],
    )
    operators = [helper.make_opsetid("", OPSET)]
    written = helper.make_model(graph, opset_imports=operators, ir_version=IR_VERSION)
    helper.set_model_props(written, dict(metadata))
    return bytes(written.SerializeToString())


class _NamingChain(Chain):
    """Says which view cannot be recorded. A user's view may fail in any way."""

    def viewed(self, transform: Transform, *given: Any) -> Any:
        try:
            return super().viewed(transform, *given)
        except Exception as error:
            reason = error if isinstance(error, Untraceable) else "it is more than plain NumPy"
            raise Untraceable(
                f"its view '{transform.name}' has no form in ONNX, since {reason}. Choose a "
                "search.space without that view, or export another genome"
            ) from error


@filtered.register
def _filtered(windows: Traced, band: str, rate: float, axis: int = -1) -> Any:
    return linear(filtered, windows, band, rate, axis=axis).astype(np.float32)


def _network(tape: Tape, network: ModelFolder, views: Sequence[Any]) -> Any:
    """Add the nodes of a model.onnx, and give its probabilities."""
    whole = onnx.load(network.folder / GRAPH).graph
    graph = compose.add_prefix_graph(whole, f"{network.description.id}/")
    for view, taken in zip(views, graph.input, strict=True):
        tape.nodes.append(helper.make_node("Identity", [view.name], [taken.name]))
    tape.nodes += graph.node
    tape.constants += graph.initializer
    like = np.ones((1, len(network.description.classes)), np.float32)
    return replace(views[0], name=graph.output[0].name, like=like).then("Softmax")
