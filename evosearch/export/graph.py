"""A trained network as ONNX."""

import io
import warnings
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import onnx
import torch
from torch import nn
from torch.onnx.symbolic_helper import parse_args

from evosearch.export.runtime import OPSET, OUTPUT, input_names
from evosearch.networks.blueprint import Blueprint
from evosearch.networks.fast import fuse_stems


def to_onnx(network: nn.Module, blueprint: Blueprint, metadata: Mapping[str, str]) -> bytes:
    """Write the network as ONNX, with a free batch size."""
    file, names = io.BytesIO(), input_names(len(blueprint.branches))
    renorm = parse_args("v", "f", "i", "f")(_renorm)
    torch.onnx.register_custom_op_symbolic("aten::renorm", renorm, OPSET)
    with warnings.catch_warnings():
        # They say that this exporter is old, and that recurrent layers may fix the batch size.
        # The newer one takes 14 s to unroll a small GRU, and every export is run on other batches.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network if blueprint.module else fuse_stems(deepcopy(network)),
            tuple(torch.zeros(2, *shape) for shape in blueprint.shapes),
            file,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=OPSET,
            input_names=names,
            output_names=[OUTPUT],
            dynamic_axes={name: {0: "windows"} for name in (*names, OUTPUT)},
        )
    model = onnx.load_from_string(file.getvalue())
    onnx.helper.set_model_props(model, dict(metadata))
    return bytes(model.SerializeToString())


def _renorm(graph: Any, values: Any, power: float, axis: int, limit: float) -> Any:
    """Write `torch.renorm`, which ONNX lacks. EEGNet and its kin limit their weights with it."""

    def number(value: float) -> Any:
        return graph.op("Constant", value_t=torch.tensor(value, dtype=torch.float32))

    rank = values.type().dim()
    others = torch.tensor([own for own in range(rank) if own != axis % rank])
    powers = graph.op("Pow", graph.op("Abs", values), number(power))
    sums = graph.op("ReduceSum", powers, graph.op("Constant", value_t=others))
    norms = graph.op("Pow", sums, number(1 / power))
    scales = graph.op("Div", number(limit), graph.op("Max", norms, number(limit)))
    return graph.op("Mul", values, scales)
