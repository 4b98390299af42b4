"""A network exported by evosearch. README.md says how to prepare its input.

logits = load()(views)  # float32, shaped (windows, *SHAPE); a column for each of CLASSES
"""

from collections import OrderedDict
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

FORMAT = 2
SHAPE = (12,)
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


def build() -> nn.Sequential:
    """The named blocks, untrained."""
    blocks = OrderedDict()
    blocks['input'] = Input(size=12, raw=False, limit=100.0)
    blocks['head'] = nn.Sequential(
        nn.Linear(in_features=12, out_features=2),
    )  # gives (2,)
    return nn.Sequential(blocks)


def load(weights: Path | str = Path(__file__).with_name("weights.safetensors")) -> nn.Sequential:
    """The trained network, ready to predict."""
    network = build()
    network.load_state_dict(load_file(weights))
    return network.eval()
