"""The forward and backward passes of a stack, written out.

These networks are so small that recording and walking autograd's graph takes much of a step. Each
layer gives its output, and a function from that output's gradient to its input's.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import torch
from torch import Tensor

from evosearch.genomes.blueprint import Blueprint
from evosearch.networks import filters, kernels, pooling, recurrences
from evosearch.networks.call import Back, Copies, LayerCall, Step
from evosearch.networks.noise import Noise

STEPS: dict[str, Callable[[LayerCall], Step]] = {
    "Linear": kernels.linear,
    "BatchNorm1d": kernels.batch_norm,
    "BatchNorm2d": kernels.batch_norm,
    **dict.fromkeys(kernels.ACTIVATIONS, kernels.activation),
    "GELU": kernels.gelu,
    "Conv2d": filters.convolution,
    "Recurrent": recurrences.recurrent,
    "AvgPool2d": pooling.mean_pool,
    "MaxPool2d": pooling.max_pool,
    "LogPowerPool": pooling.log_power_pool,
    "GlobalMean": pooling.global_mean,
    "GlobalLogPower": pooling.global_log_power,
    "LastStep": pooling.last_step,
    "Flatten": pooling.flatten,
    "Image": pooling.image,
}


class Pass:
    """Runs some blocks of a stack, whose `tensors` are as `Stack` holds them.

    Blocks that are not `learning` have no dropout and keep their statistics, and their weights
    must not change while the pass is in use.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        tensors: Mapping[str, Tensor],
        blocks: range,
        dtype: torch.dtype,
        learning: Collection[int] = (),
    ) -> None:
        self.gradients: dict[str, Tensor] = {}
        self._before_forward, self._after_backward = Copies(), Copies()
        self._backs: list[Back] = []
        self._steps: list[Step | float] = []  # a number is a rate of dropout
        self._lowest = 0  # the first step that learns; nothing below it needs a gradient
        self._replicates = next(map(len, tensors.values()), 1)  # a head to be solved has none yet
        calls = self._calls(blueprint, tensors, dtype, learning)
        folded = None
        for place, (position, call) in enumerate(calls):
            module = call.layer.module
            if position not in blocks or module == "Temporal" or place == folded:
                continue
            if _folds_norm(call):
                folded = place + 1
                call = replace(call, tensors=kernels.with_norm_folded_in(call, calls[folded][1]))
            below = calls[place - 1][1] if module == "Spatial" else call
            if not below.passes_back:
                self._lowest = len(self._steps)
            if module == "Spatial":
                self._steps.append(filters.stem(below, call))
            elif module != "Dropout":
                self._steps.append(STEPS[module](call))
            elif call.learns:
                self._steps.append(call.layer.arguments["p"])

    @property
    def masks(self) -> int:
        """The number of dropout masks that `forward` takes."""
        return sum(not callable(step) for step in self._steps)

    @torch.inference_mode()
    def predict(self, x: Tensor) -> Tensor:
        """Run one replicate's windows, as (windows, features) or (windows, height, width, maps)."""
        x = x.unsqueeze(0) if x.dim() == 2 else x
        for step in self._steps:
            if callable(step):
                x = step(x)[0]
        return x[0] if x.dim() == 3 else x

    def forward(self, x: Tensor, noise: Noise) -> Tensor:
        """Run a stack's vectors or maps, and keep what `backward` needs."""
        self._before_forward.make()
        self._backs = []
        for step in self._steps:
            if callable(step):
                x, back = step(x)
            else:
                mask = noise.mask(x, step)
                x, back = x * mask, mask.mul
            self._backs.append(back)
        return x

    def backward(self, gradient: Tensor) -> None:
        """Fill `gradients` for the blocks that learn, from the gradient of the output."""
        while len(self._backs) > self._lowest:
            gradient = self._backs.pop()(gradient)
        self._after_backward.make()
        self._after_backward.clear()

    def _calls(
        self,
        blueprint: Blueprint,
        tensors: Mapping[str, Tensor],
        dtype: torch.dtype,
        learning: Collection[int],
    ) -> list[tuple[int, LayerCall]]:
        shared = (tensors, self.gradients, self._before_forward, self._after_backward)
        calls = []
        for position, block in enumerate(blueprint.blocks):
            learns, modules = position in learning, ["", *(x.module for x in block.layers), ""]
            for i, layer in enumerate(block.layers):
                prefix = f"{block.name}.{i}."
                place = (learns, bool(self.gradients), modules[i], modules[i + 2])
                call = LayerCall(layer, prefix, *shared, self._replicates, dtype, *place)
                calls.append((position, call))
                for name in layer.weights if learns else ():
                    self.gradients[prefix + name] = torch.zeros_like(call[name])
        return calls


def _folds_norm(call: LayerCall) -> bool:
    """Tell whether to spare the maps a pass. On a GPU that would cost more operators."""
    convolves = call.layer.module in ("Conv2d", "Spatial")
    return convolves and call.after == "BatchNorm2d" and not call.learns and call["bias"].is_cpu
