"""What a MOABB paradigm's `get_data` returns: data, labels, and a frame of metadata."""

from copy import copy
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.names import as_names

FILTER_BANK = "Use a paradigm with one wide band: the search tries bands and filter banks itself."


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns")


def is_moabb_result(data: Any) -> bool:
    return isinstance(data, tuple) and len(data) == 3 and is_frame(data[2])


def trial_fields(X: Any, labels: Any, metadata: Any) -> dict[str, Any]:
    """Give the fields of `Trials` that the three parts stand for."""
    if isinstance(X, list) and any(hasattr(run, "info") for run in X):
        raise InputError("MOABB's raw recordings are not trials. Leave return_raws out.")
    if not hasattr(X, "info") and np.ndim(X) == 4:
        raise InputError(f"X has a fourth axis, as from a filter bank of MOABB. {FILTER_BANK}")
    if "subject" not in metadata.columns:
        raise InputError(
            "The frame after X and y is read as MOABB's metadata, and has no column 'subject'. "
            "Add it, or give subjects= and sessions= in place of the frame."
        )
    if len(metadata) != len(X) or (labels is not None and np.size(labels) != len(X)):
        repeated = hasattr(X, "event_id") and len(X) > len(metadata) > 0 == len(X) % len(metadata)
        raise InputError(
            f"There are {len(X)} trials, {0 if labels is None else np.size(labels)} labels and "
            f"{len(metadata)} rows of metadata. "
            + (FILTER_BANK if repeated else "Select the same trials from all three.")
        )
    if hasattr(X, "event_id") and labels is not None:
        X, labels = _labelled(X, labels), None
    people = {"subjects": metadata["subject"], "sessions": metadata.get("session")}
    return {"X": X, "y": labels, **people}


def _labelled(epochs: Any, labels: Any) -> Any:
    """Give epochs with the same signal, whose event names are these labels."""
    names, codes = np.unique(as_names(labels), return_inverse=True)
    epochs = copy(epochs)
    epochs.events = np.c_[epochs.events[:, :2], codes]
    epochs.event_id = {name: code for code, name in enumerate(names.tolist())}
    return epochs
