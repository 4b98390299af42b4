"""A trained network as ONNX."""

import io
import warnings
from collections.abc import Mapping
from copy import deepcopy

import onnx
import torch
from torch import nn

from evosearch.export.runtime import OUTPUT, input_names
from evosearch.networks.blueprint import Blueprint
from evosearch.networks.fast import fuse_stems

OPSET = 17


def to_onnx(network: nn.Module, blueprint: Blueprint, metadata: Mapping[str, str]) -> bytes:
    """Write the network as ONNX, with a free batch size."""
    file, names = io.BytesIO(), input_names(len(blueprint.branches))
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
