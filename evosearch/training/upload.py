"""Many small arrays to a device in one copy, since every copy makes the host wait."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

TYPES = {"i": (np.int64, torch.int64), "f": (np.float32, torch.float32), "b": (bool, torch.bool)}
WORD = 8  # bytes; each array starts on a multiple of this


def upload(
    tables: Sequence[Mapping[str, np.ndarray]], device: torch.device
) -> list[dict[str, Tensor]]:
    """Give each table's arrays as tensors on the device: of int64, float32 or bool."""
    parts = []
    for array in (array for table in tables for array in table.values()):
        values = np.ascontiguousarray(array, TYPES[array.dtype.kind][0]).ravel().view(np.uint8)
        parts += [values, np.zeros(-len(values) % WORD, np.uint8)]
    joined = torch.from_numpy(np.concatenate([*parts, np.zeros(WORD, np.uint8)])).to(device)
    cuts = iter(joined.split_with_sizes([*map(len, parts), WORD])[::2])
    return [
        {name: next(cuts).view(TYPES[a.dtype.kind][1]).view(a.shape) for name, a in table.items()}
        for table in tables
    ]
