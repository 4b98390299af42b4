"""A network exported by evosearch. README.md says how to prepare its input.

logits = load()(views)  # float32, shaped (windows, *SHAPE); a column for each of CLASSES
"""

from collections import OrderedDict
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

FORMAT = 2
SHAPE = (3, 32)
CLASSES = ['left', 'right']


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


def build() -> nn.Sequential:
    """The named blocks, untrained."""
    blocks = OrderedDict()
    blocks['input'] = Input(size=3, raw=True, limit=10.0)
    blocks['temporal'] = nn.Sequential(
        Temporal(filters=2, kernel=9, padding=0),
    )  # gives (2, 3, 24)
    blocks['spatial'] = nn.Sequential(
        Spatial(maps=2, filters=4, channels=3, groups=1),
        nn.BatchNorm2d(num_features=4),
        nn.ReLU(),
        nn.AvgPool2d(kernel_size=(1, 4), stride=(1, 4)),
    )  # gives (4, 1, 6)
    blocks['conv2'] = nn.Sequential(
        nn.Conv2d(in_channels=4, out_channels=4, kernel_size=(1, 3), padding=(0, 0), groups=1),
        nn.BatchNorm2d(num_features=4),
        nn.ReLU(),
    )  # gives (4, 1, 4)
    blocks['head'] = nn.Sequential(
        nn.Flatten(),
        nn.Linear(in_features=16, out_features=2),
    )  # gives (2,)
    return nn.Sequential(blocks)


def load(weights: Path | str = Path(__file__).with_name("weights.safetensors")) -> nn.Sequential:
    """The trained network, ready to predict."""
    network = build()
    network.load_state_dict(load_file(weights))
    return network.eval()
