"""Data that is already in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evosearch.api.moabb import is_frame, is_moabb_result, trial_fields
from evosearch.errors import InputError
from evosearch.signals import Domain
from evosearch.signals.build import build_domain
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.loaded import load_recording, naming_file
from evosearch.signals.names import as_names, number_type
from evosearch.signals.readers.mne_objects import from_epochs
from evosearch.signals.recording import Recording, from_trials
from evosearch.study import DomainSettings, WindowSettings


@dataclass(frozen=True, eq=False)
class Trials:
    """Data in memory, to stand in for the files of a study or to give to a model.

    Args:
        X: An array (trials, channels, samples), a table of features (rows, features), or
            `mne.Epochs`. Epochs bring their own labels, rate and channels. It can also be all that
            MOABB's `get_data` returns, which brings labels, subjects and sessions.
        y: The label of each trial, of shape (trials,). Prediction needs none.
        rate: The sampling rate in hertz. A table of features has none. MOABB's frame of metadata
            can stand here, as it does in `Trials(*paradigm.get_data(dataset))`.
        subjects: The subject of each trial, of shape (trials,).
        sessions: The session of each trial, of shape (trials,).
        channels: The name of each channel or feature. A DataFrame brings its column names.

    Example:
        >>> trials = evosearch.Trials(X, y, rate=128, channels=["C3", "Cz", "C4"])
    """

    X: Any
    y: ArrayLike | None = None
    rate: float | None = None
    subjects: ArrayLike | None = None
    sessions: ArrayLike | None = None
    channels: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if is_frame(self.rate):
            fields = trial_fields(self.X, self.y, self.rate) | {"rate": None}
        elif is_moabb_result(self.X):
            X, labels, metadata = self.X
            fields = trial_fields(X, labels if self.y is None else self.y, metadata)
        else:
            return
        for name, value in fields.items():
            if name not in ("subjects", "sessions") or getattr(self, name) is None:
                object.__setattr__(self, name, value)


def to_domain(
    data: Any,
    name: str,
    settings: DomainSettings,
    windows: WindowSettings | None,
    **options: Any,
) -> Domain:
    """Prepare trials, or their `X` alone, as files would be. `options` go to `build_domain`."""
    trials, entry = as_trials(data), DataFile(Path(f"<{name}>"), name)
    with naming_file(entry):
        recording = _recording(trials, settings, options.get("labelled", True))
        loaded = [load_recording(entry, recording, settings)]
    domain = build_domain(loaded, settings, windows, **options)[0]
    return replace(domain, label_type=None if trials.y is None else number_type(trials.y))


def as_trials(data: Any) -> Trials:
    """Wrap an array, `mne.Epochs` or MOABB's result as `Trials`, unless it is one already."""
    return data if isinstance(data, Trials) else Trials(data)


def is_array(trials: Trials) -> bool:
    """Tell whether the data is plain numbers, which do not say their channels and rate."""
    return not hasattr(trials.X, "info") or hasattr(trials.X, "columns")


def labels_of(trials: Trials) -> set[str]:
    """Give the distinct labels as text, from `y` or from the events of Epochs."""
    labels = list(getattr(trials.X, "event_id", ())) if trials.y is None else trials.y
    return set(as_names(labels).tolist())


def _recording(trials: Trials, settings: DomainSettings, labelled: bool) -> Recording:
    if not is_array(trials):
        if not hasattr(trials.X, "event_id"):
            raise InputError("of MNE's objects, only Epochs are trials. Cut it, or give its file.")
        if any(value is not None for value in (trials.y, trials.rate, trials.channels)):
            raise InputError("Epochs have their own labels, rate and channels. Leave those out.")
        return from_epochs(trials.X.copy(), settings.label_column, trials.subjects, trials.sessions)
    X = np.asarray(trials.X)
    if X.ndim not in (2, 3):
        raise InputError(
            f"X has the shape {X.shape}. Give (trials, channels, samples), or (rows, features)."
        )
    if X.ndim == 2 and trials.rate:
        raise InputError(
            "X has a rate but two axes. Give one recording as X[None], channels first."
        )
    if labelled and (trials.y is None or np.size(trials.y) != len(X)):
        raise InputError(f"its {len(X)} trials need a label each. Give Trials(X, y).")
    names = getattr(trials.X, "columns", None) if trials.channels is None else trials.channels
    tabular = X.ndim == 2
    recording = from_trials(
        X[:, :, None] if tabular else X, trials.y, trials.subjects, trials.sessions, names
    )
    return replace(recording, rate=1.0 if tabular else trials.rate, tabular=tabular)
