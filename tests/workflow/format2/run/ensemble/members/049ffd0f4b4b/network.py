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


def build() -> nn.Sequential:
    """The named blocks, untrained."""
    blocks = OrderedDict()
    blocks['input'] = Input(size=3, raw=True, limit=10.0)
    blocks['front'] = nn.Sequential(
        nn.Conv2d(in_channels=3, out_channels=4, kernel_size=(1, 5), padding=(0, 0), groups=1),
        nn.BatchNorm2d(num_features=4),
        nn.ReLU(),
        nn.AvgPool2d(kernel_size=(1, 7), stride=(1, 7)),
    )  # gives (4, 1, 4)
    blocks['recurrent1'] = nn.Sequential(
        Recurrent(cell='gru', inputs=4, units=4, bidirectional=False),
    )  # gives (4, 1, 4)
    blocks['head'] = nn.Sequential(
        LastStep(bidirectional=False),
        nn.Linear(in_features=4, out_features=2),
    )  # gives (2,)
    return nn.Sequential(blocks)


def load(weights: Path | str = Path(__file__).with_name("weights.safetensors")) -> nn.Sequential:
    """The trained network, ready to predict."""
    network = build()
    network.load_state_dict(load_file(weights))
    return network.eval()
