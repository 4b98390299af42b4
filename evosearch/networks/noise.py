"""Random masks and noise, cut from a table drawn once.

On a CPU, drawing a dropout mask costs more than the layer that it follows. A slice of a fixed
table at a random offset has the same distribution, and costs a copy at most.
"""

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
        self._offsets: list[list[int]] = []

    def mask(self, like: Tensor, p: float) -> Tensor:
        """Give a dropout mask: zero with chance `p`, and otherwise 1 / (1 - p)."""
        return self._cut(like, p)

    def normal(self, like: Tensor) -> Tensor:
        """Give standard normal noise of a tensor's shape."""
        return self._cut(like, None)

    def _cut(self, like: Tensor, p: float | None) -> Tensor:
        if not self._offsets:
            self._offsets = np.stack(
                [rng.integers(OFFSETS, size=64) for rng in self.rngs], 1
            ).tolist()
        size = like.numel() // len(self.rngs)
        table = _table(p, 1 << (size + OFFSETS).bit_length(), like.dtype, like.device)
        cuts = [table[offset : offset + size] for offset in self._offsets.pop()]
        flat = cuts[0] if len(cuts) == 1 else torch.cat(cuts)
        if like.dim() == 4 and not like.is_contiguous():  # channels last
            windows, maps, height, width = like.shape
            return flat.view(windows, height, width, maps).permute(0, 3, 1, 2)
        return flat.view(like.shape)


@lru_cache(maxsize=24)
@torch.inference_mode(False)  # whoever asks first, a table must serve autograd too
def _table(p: float | None, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    rng = np.random.default_rng(0)
    if p is None:
        values = rng.standard_normal(size, np.float32)
    else:
        values = (rng.random(size, np.float32) >= p).astype(np.float32) / np.float32(1 - p)
    return torch.from_numpy(values).to(device, dtype)
