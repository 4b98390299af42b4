"""A trained network as ONNX."""

import io
import warnings
from collections.abc import Mapping
from copy import deepcopy
from itertools import pairwise

import onnx
import torch
from torch import nn

from evosearch.export.runtime import INPUT, OUTPUT
from evosearch.genomes import Blueprint

OPSET = 17


def to_onnx(network: nn.Sequential, blueprint: Blueprint, metadata: Mapping[str, str]) -> bytes:
    """Write the network as ONNX, with a free batch size."""
    file = io.BytesIO()
    with warnings.catch_warnings():
        # They say that this exporter is old, and that recurrent layers may fix the batch size.
        # The newer one takes 14 s to unroll a small GRU, and every export is run on other batches.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            _with_fused_stem(network, blueprint),
            (torch.zeros(2, *blueprint.shape),),
            file,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=OPSET,
            input_names=[INPUT],
            output_names=[OUTPUT],
            dynamic_axes={INPUT: {0: "windows"}, OUTPUT: {0: "windows"}},
        )
    model = onnx.load_from_string(file.getvalue())
    onnx.helper.set_model_props(model, dict(metadata))
    return bytes(model.SerializeToString())


def _with_fused_stem(network: nn.Sequential, blueprint: Blueprint) -> nn.Sequential:
    """A copy whose temporal and spatial filters are one convolution, as both are linear."""
    network = deepcopy(network)
    for (_, first, layer), (_, second, _) in pairwise(blueprint.layers()):
        if layer.module != "Temporal":
            continue
        first, second = first.rstrip("."), second.rstrip(".")
        fused = network.get_submodule(second)
        assert isinstance(fused, nn.Conv2d)
        in_time = network.get_parameter(f"{first}.weight").view(
            fused.groups, -1, 1, layer.arguments["kernel"]
        )
        in_space = fused.weight.unflatten(0, (fused.groups, -1))
        kernel = (in_space.double() * in_time.double()[:, None]).sum(2).flatten(0, 1)
        fused.weight = nn.Parameter(kernel.float().unsqueeze(2))
        fused.groups, fused.padding = 1, (0, layer.arguments["padding"])
        network.set_submodule(first, nn.Identity())
    return network
