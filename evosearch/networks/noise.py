"""Random masks and noise, cut from a table drawn once.

On a CPU, drawing a dropout mask costs more than the layer that it follows. A slice of a fixed
table at a random offset has the same distribution, and costs a copy at most.
"""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

OFFSETS = 1 << 18


class Noise:
    """Gives a stack its masks and noise. Each replicate draws from its own generator."""

    def __init__(self, rngs: Sequence[Generator]) -> None:
        self.rngs = rngs
        self._offsets: deque[list[int]] = deque()

    def mask(self, like: Tensor, p: float) -> Tensor:
        """Give a dropout mask: zero with chance `p`, and otherwise 1 / (1 - p)."""
        return self._cut(like, p)

    def normal(self, like: Tensor) -> Tensor:
        """Give standard normal noise of a tensor's shape."""
        return self._cut(like, None)

    def draw_ahead(self, count: int) -> None:
        """Draw from the generators now, so that the next `count` masks or noises need not."""
        while len(self._offsets) < count:
            drawn = np.stack([rng.integers(OFFSETS, size=64) for rng in self.rngs], 1)
            self._offsets.extend(drawn[::-1].tolist())

    def _cut(self, like: Tensor, p: float | None) -> Tensor:
        self.draw_ahead(1)
        size = like.numel() // len(self.rngs)
        table = _table(p, 1 << (size + OFFSETS).bit_length(), like.dtype, like.device)
        cuts = [table[offset : offset + size] for offset in self._offsets.popleft()]
        if len(cuts) == 1:
            return cuts[0].view(like.shape)
        if like.dim() < 4:
            return torch.cat(cuts).view(like.shape)
        maps = like.shape[3] // len(cuts)
        return torch.cat([cut.view(-1, maps) for cut in cuts], 1).view(like.shape)


@lru_cache(maxsize=24)
def _table(p: float | None, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    rng = np.random.default_rng(0)
    if p is None:
        values = rng.standard_normal(size, np.float32)
    else:
        values = (rng.random(size, np.float32) >= p).astype(np.float32) / np.float32(1 - p)
    return torch.from_numpy(values).to(device, dtype)
