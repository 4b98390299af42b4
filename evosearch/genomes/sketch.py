"""The layers that families draw networks from."""

import json
import math
from typing import Any

from evosearch.networks.blueprint import Block, Layer, Shape, TooShort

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
    """The network that a family is drawing: it takes layers in order, and follows their shape.

    A family's `draw` is given one. Its `shape` is that of one window after the layers so far:
    (features,) or (maps, height, width). Raw windows enter as (channels, 1, samples).

    Args:
        shape: The shape of one window of the input.
        activation: The genome's activation, such as "relu".
        normalisation: "batch" or "none".
        dropout: The genome's dropout rate.

    Example:
        >>> sketch = Sketch((64,), "relu", "batch", 0.2)
    """

    def __init__(self, shape: Shape, activation: str, normalisation: str, dropout: float) -> None:
        self.shape = shape
        self.blocks: list[Block] = []
        self._layers: list[Layer] = []
        self._activation, self._normalisation, self._dropout = activation, normalisation, dropout
        normalised = normalisation == "batch"
        # For a layer that holds its own activation, normalisation and dropout.
        self.genes = {
            "activation": ACTIVATIONS[activation],
            "normalised": normalised,
            "dropout": dropout,
        }

    def block(self, name: str, reads_channels: bool | None = None) -> None:
        """Close the layers added since the last block as one entry of the transfer plan.

        Args:
            name: The block's name in plans and in the exported network.
            reads_channels: Whether its weights belong to particular channels, and so cannot pass
                to a domain with other ones. By default that holds for the first block only.

        Example:
            >>> sketch = Sketch((64,), "relu", "batch", 0.2)
            >>> sketch.dense(16)
            >>> sketch.block("hidden")
        """
        reads = not self.blocks if reads_channels is None else reads_channels
        self.blocks.append(Block(name, tuple(self._layers), self.shape, reads))
        self._layers = []

    def layer(self, module: str, **arguments: Any) -> None:
        """Add any layer of `torch.nn`. Its output's shape and its cost are found by running it.

        Args:
            module: The name of its class.
            arguments: Those of its constructor, as numbers, text or lists of them.

        Example:
            >>> sketch = Sketch((8, 1, 64), "relu", "batch", 0.2)
            >>> sketch.layer("GroupNorm", num_groups=2, num_channels=8)
        """
        from evosearch.networks.measuring import measure_layer  # loads PyTorch

        layer, self.shape = measure_layer(module, json.dumps(arguments), self.shape)
        self._layers.append(layer)

    def dense(self, units: int) -> None:
        """Add a fully connected layer, after flattening any maps. The shape becomes (units,).

        Args:
            units: The number of outputs.

        Example:
            >>> sketch = Sketch((64,), "relu", "batch", 0.2)
            >>> sketch.dense(16)
            >>> sketch.shape
            (16,)
        """
        if len(self.shape) > 1:
            self._add("Flatten", (math.prod(self.shape),))
        (inputs,) = self.shape
        weights: dict[str, Shape] = {"weight": (units, inputs), "bias": (units,)}
        arguments = {"in_features": inputs, "out_features": units}
        self._add("Linear", (units,), arguments, weights, inputs * units)

    def convolve(self, filters: int, kernel: Size, padded: bool = False, groups: int = 1) -> None:
        """Add a convolution, from (maps, height, width) to (filters, height, width).

        Args:
            filters: The number of output maps.
            kernel: The kernel's (height, width). Along time it is (1, samples).
            padded: Whether to pad by half the kernel. Otherwise each side shrinks by kernel - 1.
            groups: The number of groups that maps are split into. `maps` makes it depthwise.

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.convolve(8, (1, 5))
            >>> sketch.shape
            (8, 1, 60)
        """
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
        """Add a convolution along time and one across channels, giving (filters, 1, samples).

        The first is closed as the block `temporal`, and the second starts the next block. Nothing
        lies between them, so training can apply them as one kernel.

        Args:
            temporal: The number of filters along time.
            kernel: Their length in samples.
            filters: The number of filters across channels.
            depthwise: Whether each temporal filter gets its own equal share of them, at least one.
            padded: Whether to pad time by half the kernel.

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.stem(4, 9, 8, depthwise=True, padded=True)
            >>> sketch.shape
            (8, 1, 64)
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
        """Add a recurrent layer, from (features, 1, steps) to (units, 1, steps).

        Args:
            cell: "gru" or "lstm".
            units: The size of the state.
            bidirectional: Whether to read backwards too, which doubles the outputs.

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.recurrent("gru", 16, bidirectional=True)
            >>> sketch.shape
            (32, 1, 64)
        """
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
        """Add batch normalisation, if the genome has it. The shape stays.

        Example:
            >>> sketch = Sketch((64,), "relu", "batch", 0.2)
            >>> sketch.normalise()
        """
        if self._normalisation == "batch":
            size = self.shape[0]
            module = "BatchNorm1d" if len(self.shape) == 1 else "BatchNorm2d"
            weights: dict[str, Shape] = {"weight": (size,), "bias": (size,)}
            self._add(module, self.shape, {"num_features": size}, weights)

    def activate(self) -> None:
        """Add the genome's activation. The shape stays.

        Example:
            >>> sketch = Sketch((64,), "relu", "batch", 0.2)
            >>> sketch.activate()
        """
        self._add(ACTIVATIONS[self._activation], self.shape)

    def dropout(self) -> None:
        """Add the genome's dropout, if it has any. The shape stays.

        Example:
            >>> sketch = Sketch((64,), "relu", "batch", 0.2)
            >>> sketch.dropout()
        """
        if self._dropout:
            self._add("Dropout", self.shape, {"p": self._dropout})

    def pool(self, kind: str, stride: Size, window: Size | None = None) -> None:
        """Add a pooling layer, which shrinks the height and width of (maps, height, width).

        Args:
            kind: "mean", "max", or "log" for the logarithm of mean power.
            stride: The step as (height, width).
            window: The size that is pooled, as (height, width). By default it is the stride.

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.pool("mean", (1, 4))
            >>> sketch.shape
            (3, 1, 16)
        """
        window = window or stride
        if window != (1, 1) or kind == "log":
            shape = (self.shape[0], *self._slide(window, stride, (0, 0)))
            self._add(POOLS[kind], shape, {"kernel_size": window, "stride": stride})

    def image(self, aspect: int) -> None:
        """Arrange the first features as one map (1, height, width): 988 become 31 by 31.

        Args:
            aspect: How many times as wide as high the map is.

        Example:
            >>> sketch = Sketch((64,), "relu", "batch", 0.2)
            >>> sketch.image(4)
            >>> sketch.shape
            (1, 4, 16)
        """
        height = max(1, math.isqrt(self.shape[0] // aspect))
        width = min(height * aspect, self.shape[0])
        self._add("Image", (1, height, width), {"height": height, "width": width})

    def average(self) -> None:
        """Add a layer that takes each map's mean. The shape becomes (maps,).

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.average()
            >>> sketch.shape
            (3,)
        """
        self._add("GlobalMean", self.shape[:1])

    def log_power(self) -> None:
        """Add a layer that takes the logarithm of each map's mean power. The shape becomes (maps,).

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.log_power()
            >>> sketch.shape
            (3,)
        """
        self._add("GlobalLogPower", self.shape[:1])

    def last_step(self, bidirectional: bool) -> None:
        """Keep a recurrent layer's state after it has read every step. The shape becomes (units,).

        Args:
            bidirectional: Whether that layer read in both directions.

        Example:
            >>> sketch = Sketch((3, 1, 64), "relu", "batch", 0.2)
            >>> sketch.recurrent("gru", 16, bidirectional=False)
            >>> sketch.last_step(bidirectional=False)
            >>> sketch.shape
            (16,)
        """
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
