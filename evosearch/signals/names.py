"""Compare, order and list the names of channels, subjects and labels."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@lru_cache(maxsize=2**16)
def key(name: str) -> str:
    """Reduce a name for comparison, without case, spacing or padding: `EEG C3..` becomes `c3`."""
    name = unicodedata.normalize("NFKC", name).casefold().strip()
    name = re.sub(r"^eeg[ ._](?=[a-z])", "", name)
    return re.sub(r"[\s_]|\.+$", "", name)


def natural(name: str) -> tuple[list[str | int], str]:
    """Return a sort key under which `run2` comes before `run10`."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def as_names(values: Any) -> NDArray[np.str_]:
    """Convert labels of any type to flat text: 769.0 becomes "769", and a missing value ""."""
    values = np.ravel(values)
    distinct, where = np.unique(
        values.astype(str) if values.dtype == object else values, return_inverse=True
    )
    return np.array([_as_name(value) for value in distinct], dtype=str)[where]


def number_type(values: Any) -> str | None:
    """Name the NumPy type of labels that are numbers or truth values, however they are held."""
    values = np.ravel(values)
    values = np.array(values.tolist()) if values.dtype == object else values
    return values.dtype.name if values.dtype.kind in "iufb" else None


def as_labels(names: Sequence[str], kind: str | None) -> NDArray[Any]:
    """Undo `as_names` for labels of the type `kind`, unless some were renamed to other text."""
    text = np.array(names)
    with suppress(ValueError, OverflowError):
        typed = text == "True" if kind == "bool" else text.astype(kind or str)
        if (as_names(typed) == text).all():
            return typed
    return text


def listing(names: Iterable[str], most: int = 8) -> str:
    """Join names for a message, and give only the count of those beyond the first `most`."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def _as_name(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = unicodedata.normalize("NFC", text).strip()
    if re.fullmatch(r"[-+]?\d+[.,]0+|[-+]?\d([.,]\d+)?[eE]\+\d\d", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return "" if text in ("nan", "NaN", "<NA>") else text
