"""Operators that ONNX lacks are written with those that it has."""

from types import SimpleNamespace

import numpy as np
import onnxruntime
import pytest
import torch
from torch import nn

from evosearch.export.graph import to_onnx


class Limited(nn.Module):
    def __init__(self, power, axis):
        super().__init__()
        self.power, self.axis = power, axis
        self.weight = nn.Parameter(torch.tensor([[0.0, 0.0, 0.0], [0.1, -0.2, 0.0], [3, -4, 0.1]]))

    def forward(self, x):
        return x @ self.weight.renorm(self.power, self.axis, 0.5)


@pytest.mark.parametrize(("power", "axis"), [(2, 0), (1, -1)])
def test_weights_under_a_max_norm_are_exported_as_pytorch_limits_them(power, axis):
    network, x = Limited(power, axis), torch.eye(3)
    blueprint = SimpleNamespace(branches=[None], module="own", shapes=[(3,)])
    session = onnxruntime.InferenceSession(to_onnx(network, blueprint, {}))
    (given,) = session.run(None, {session.get_inputs()[0].name: x.numpy()})
    np.testing.assert_allclose(given, network(x).detach(), atol=1e-6)
