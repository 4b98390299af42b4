"""The layers that PyTorch lacks.

A new layer is one class here, with a `forward`. A family then adds it with `Sketch.layer`. Each
class is copied into exported models as it stands, and so may use nothing but PyTorch.
"""

import torch
from torch import Tensor, nn


class Input(nn.Module):
    """Selects and scales the columns of a view, as fitted on the training windows."""

    columns: Tensor
    mean: Tensor
    gain: Tensor

    def __init__(self, size: int, raw: bool, limit: float) -> None:
        super().__init__()
        self.raw, self.limit = raw, limit
        self.register_buffer("columns", torch.arange(size))
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("gain", torch.ones(size))

    def forward(self, x: Tensor) -> Tensor:
        if x.shape[1] != len(self.columns):
            x = x.index_select(1, self.columns)
        if self.raw:
            x = (x.unsqueeze(2) - self.mean[:, None, None]) * self.gain[:, None, None]
        else:
            x = (x - self.mean) * self.gain
        return x.clamp(-self.limit, self.limit)


class Temporal(nn.Conv2d):
    """The same filters along time on every channel."""

    def __init__(self, filters: int, kernel: int, padding: int) -> None:
        super().__init__(1, filters, (1, kernel), padding=(0, padding), bias=False)

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input.transpose(1, 2))


class Spatial(nn.Conv2d):
    """Filters across all channels."""

    def __init__(self, maps: int, filters: int, channels: int, groups: int) -> None:
        super().__init__(maps, filters, (channels, 1), groups=groups)


class LogPowerPool(nn.AvgPool2d):
    """The logarithm of mean power."""

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input * input).clamp(min=1e-6).log()


class Image(nn.Module):
    """The first features as one map."""

    def __init__(self, height: int, width: int) -> None:
        super().__init__()
        self.height, self.width = height, width

    def forward(self, x: Tensor) -> Tensor:
        return x[:, : self.height * self.width].reshape(-1, 1, self.height, self.width)


class GlobalMean(nn.Module):
    """Each map's mean."""

    def forward(self, x: Tensor) -> Tensor:
        return x.mean((2, 3))


class GlobalLogPower(nn.Module):
    """The logarithm of each map's mean power."""

    def forward(self, x: Tensor) -> Tensor:
        return ((x * x).mean((2, 3)) + 1e-3).log()


class Recurrent(nn.Module):
    """A GRU or LSTM along the last axis of (windows, features, 1, steps)."""

    def __init__(self, cell: str, inputs: int, units: int, bidirectional: bool) -> None:
        super().__init__()
        kind = nn.LSTM if cell == "lstm" else nn.GRU
        self.cell = kind(inputs, units, batch_first=True, bidirectional=bidirectional)

    def forward(self, x: Tensor) -> Tensor:
        return self.cell(x[:, :, 0].transpose(1, 2))[0].transpose(1, 2).unsqueeze(2)


class LastStep(nn.Module):
    """A recurrent layer's state after it has read everything, in each direction."""

    def __init__(self, bidirectional: bool) -> None:
        super().__init__()
        self.bidirectional = bidirectional

    def forward(self, x: Tensor) -> Tensor:
        if not self.bidirectional:
            return x[:, :, 0, -1]
        forwards, backwards = x.chunk(2, dim=1)
        return torch.cat([forwards[:, :, 0, -1], backwards[:, :, 0, 0]], dim=1)


class Branched(nn.Module):
    """Sends each view along its path of named parts, and gives all their features to the head."""

    head: nn.Module

    def __init__(self, parts: dict[str, nn.Module], paths: list[list[str]]) -> None:
        super().__init__()
        self.paths = paths
        for name, part in parts.items():
            self.add_module(name, part)

    def forward(self, *views: Tensor) -> Tensor:
        features = []
        for x, path in zip(views, self.paths, strict=True):
            for name in path:
                x = getattr(self, name)(x)
            features.append(x)
        return self.head(torch.cat(features, 1))


class Scaled(nn.Module):
    """A user's module behind the layer that scales its windows."""

    def __init__(self, input: nn.Module, module: nn.Module) -> None:
        super().__init__()
        self.input, self.module = input, module

    def forward(self, x: Tensor) -> Tensor:
        return self.module(self.input(x).squeeze(2).contiguous())


class Residual(nn.Module):
    """Adds to its input a dilated convolution of it along time. An even kernel grows by one."""

    def __init__(
        self,
        maps: int,
        kernel: int,
        dilation: int,
        separable: bool,
        activation: str,
        normalised: bool,
        dropout: float,
    ) -> None:
        super().__init__()
        size, padding = (1, kernel | 1), (0, dilation * (kernel // 2))
        self.steps = nn.Sequential(
            nn.Conv2d(maps, maps, size, 1, padding, (1, dilation), maps if separable else 1),
            nn.Conv2d(maps, maps, 1) if separable else nn.Identity(),
            nn.BatchNorm2d(maps) if normalised else nn.Identity(),
            getattr(nn, activation)(),
            nn.Dropout(dropout) if dropout else nn.Identity(),
        )

    def forward(self, x: Tensor) -> Tensor:
        return x + self.steps(x)


class MeanAndMax(nn.Module):
    """Each map's mean, and then its largest value."""

    def forward(self, x: Tensor) -> Tensor:
        moments = x.flatten(2).transpose(1, 2)
        return torch.cat([moments.mean(1), moments.max(1).values], 1)


class AttentionPool(nn.Module):
    """Each map's mean over time, under two learnt weightings of the moments."""

    def __init__(self, maps: int) -> None:
        super().__init__()
        self.scores = nn.Linear(maps, 2)

    def forward(self, x: Tensor) -> Tensor:
        moments = x.flatten(2).transpose(1, 2)
        return (self.scores(moments).transpose(1, 2).softmax(2) @ moments).flatten(1)
