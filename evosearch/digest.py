"""Short, stable names for content."""

import hashlib
import json
from typing import Any

import numpy as np


def digest(*parts: Any) -> str:
    """Hash JSON-ready values and arrays, with the same result in every process and version.

    A dataclass is refused, because a new field would change its hash. Pass `listed` fields.
    """
    return hashlib.sha256(_ENCODER.encode(parts).encode()).hexdigest()[:16]


def listed(value: Any, names: str) -> dict[str, Any]:
    """Pick the attributes that a hash may read. `names` are separated by spaces."""
    return {name: getattr(value, name) for name in names.split()}


def seed_from(*parts: Any) -> int:
    """Derive a seed that depends on every part and on nothing else."""
    return int(digest(*parts), 16)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        return [value.dtype.str, value.shape, content]
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"{type(value).__name__} has no stable digest")


_ENCODER = json.JSONEncoder(sort_keys=True, default=_plain)
