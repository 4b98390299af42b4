"""The layers that families draw networks from."""

import math
from typing import Any

from evosearch.genomes.blueprint import Block, Layer, Shape, TooShort

ACTIVATIONS = {
    "relu": "ReLU",
    "leaky-relu": "LeakyReLU",
    "elu": "ELU",
    "gelu": "GELU",
    "tanh": "Tanh",
    "sigmoid": "Sigmoid",
}
POOLS = {"mean": "AvgPool2d", "max": "MaxPool2d", "log": "LogPowerPool"}
Size = tuple[int, int]


class Sketch:
    """Adds layers one after another and follows the shape: (features,) or (maps, height, width).

    Raw windows enter as (channels, 1, samples). `block` closes the layers added so far.
    """

    def __init__(self, shape: Shape, activation: str, normalisation: str, dropout: float) -> None:
        self.shape = shape
        self.blocks: list[Block] = []
        self._layers: list[Layer] = []
        self._activation, self._normalisation, self._dropout = activation, normalisation, dropout

    def block(self, name: str, reads_channels: bool | None = None) -> None:
        """Close a block. The first one reads the channels, unless the family says otherwise."""
        reads = not self.blocks if reads_channels is None else reads_channels
        self.blocks.append(Block(name, tuple(self._layers), self.shape, reads))
        self._layers = []

    def dense(self, units: int) -> None:
        if len(self.shape) > 1:
            self._add("Flatten", (math.prod(self.shape),))
        (inputs,) = self.shape
        weights: dict[str, Shape] = {"weight": (units, inputs), "bias": (units,)}
        arguments = {"in_features": inputs, "out_features": units}
        self._add("Linear", (units,), arguments, weights, inputs * units)

    def convolve(self, filters: int, kernel: Size, padded: bool = False, groups: int = 1) -> None:
        maps = self.shape[0]
        padding = (kernel[0] // 2, kernel[1] // 2) if padded else (0, 0)
        shape = (filters, *self._slide(kernel, (1, 1), padding))
        weights: dict[str, Shape] = {
            "weight": (filters, maps // groups, *kernel),
            "bias": (filters,),
        }
        arguments = {"in_channels": maps, "out_channels": filters, "kernel_size": kernel}
        operations = math.prod(weights["weight"]) * math.prod(shape[1:])
        arguments |= {"padding": padding, "groups": groups}
        self._add("Conv2d", shape, arguments, weights, operations)

    def stem(self, temporal: int, kernel: int, filters: int, depthwise: bool, padded: bool) -> None:
        """A block `temporal`, and the start of the block that mixes channels.

        Nothing lies between the two convolutions, so training can apply them as one kernel.
        Depthwise, each temporal filter gets an equal number of spatial ones, at least one.
        """
        channels, padding = self.shape[0], kernel // 2 if padded else 0
        groups = temporal if depthwise else 1
        filters = max(1, filters // groups) * groups
        _, samples = self._slide((1, kernel), (1, 1), (0, padding))
        arguments = {"filters": temporal, "kernel": kernel, "padding": padding}
        weights: dict[str, Shape] = {"weight": (temporal, 1, 1, kernel)}
        self._add("Temporal", (temporal, channels, samples), arguments, weights)
        self.block("temporal", reads_channels=False)
        arguments = {"maps": temporal, "filters": filters, "channels": channels, "groups": groups}
        weights = {"weight": (filters, temporal // groups, channels, 1), "bias": (filters,)}
        operations = filters * channels * kernel * samples
        self._add("Spatial", (filters, 1, samples), arguments, weights, operations)

    def recurrent(self, cell: str, units: int, bidirectional: bool) -> None:
        inputs, _, steps = self.shape
        gates = units * (4 if cell == "lstm" else 3)
        sizes = {
            "weight_ih": (gates, inputs),
            "weight_hh": (gates, units),
            "bias_ih": (gates,),
            "bias_hh": (gates,),
        }
        directions = ("", "_reverse") if bidirectional else ("",)
        weights = {f"cell.{name}_l0{way}": sizes[name] for way in directions for name in sizes}
        arguments = {"cell": cell, "inputs": inputs, "units": units, "bidirectional": bidirectional}
        operations = len(directions) * steps * gates * (inputs + units)
        self._add("Recurrent", (units * len(directions), 1, steps), arguments, weights, operations)

    def normalise(self) -> None:
        """Batch normalisation, if the genome has it."""
        if self._normalisation == "batch":
            size = self.shape[0]
            module = "BatchNorm1d" if len(self.shape) == 1 else "BatchNorm2d"
            weights: dict[str, Shape] = {"weight": (size,), "bias": (size,)}
            self._add(module, self.shape, {"num_features": size}, weights)

    def activate(self) -> None:
        self._add(ACTIVATIONS[self._activation], self.shape)

    def dropout(self) -> None:
        """The genome's dropout, if it has any."""
        if self._dropout:
            self._add("Dropout", self.shape, {"p": self._dropout})

    def pool(self, kind: str, stride: Size, window: Size | None = None) -> None:
        window = window or stride
        if window != (1, 1) or kind == "log":
            shape = (self.shape[0], *self._slide(window, stride, (0, 0)))
            self._add(POOLS[kind], shape, {"kernel_size": window, "stride": stride})

    def image(self, aspect: int) -> None:
        """The first features as one map, `aspect` times as wide as high: 988 become 31 by 31."""
        height = max(1, math.isqrt(self.shape[0] // aspect))
        width = min(height * aspect, self.shape[0])
        self._add("Image", (1, height, width), {"height": height, "width": width})

    def average(self) -> None:
        """Each map's mean."""
        self._add("GlobalMean", self.shape[:1])

    def last_step(self, bidirectional: bool) -> None:
        """A recurrent layer's state after it has read everything, in each direction."""
        self._add("LastStep", self.shape[:1], {"bidirectional": bidirectional})

    def _slide(self, window: Size, stride: Size, padding: Size) -> Shape:
        sizes = zip(self.shape[1:], window, stride, padding, strict=True)
        shape = tuple((size + 2 * pad - span) // step + 1 for size, span, step, pad in sizes)
        if min(shape) < 1:
            raise TooShort
        return shape

    def _add(
        self,
        module: str,
        shape: Shape,
        arguments: dict[str, Any] | None = None,
        weights: dict[str, Shape] | None = None,
        operations: int = 0,
    ) -> None:
        self._layers.append(Layer(module, arguments or {}, weights or {}, operations))
        self.shape = shape
