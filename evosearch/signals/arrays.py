"""Domains from data that is already in memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evosearch.errors import InputError
from evosearch.signals.build import build_domain
from evosearch.signals.copies import link_copies
from evosearch.signals.domain import Domain
from evosearch.signals.finding import Entry
from evosearch.signals.readers.mne_files import from_epochs
from evosearch.signals.recording import Recording, from_trials
from evosearch.signals.takes import about, make_take
from evosearch.study import DomainSettings, WindowSettings


def domain_from_arrays(
    X: ArrayLike,
    y: ArrayLike,
    rate: float | None,
    subjects: ArrayLike | None = None,
    sessions: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    windows: WindowSettings | None = None,
) -> Domain:
    """A domain of `X`: (trials, channels, samples), or (rows, features) with `rate` None."""
    trials = np.asarray(X)
    tabular = trials.ndim == 2 and rate is None
    if trials.ndim != 3 and not tabular:
        raise InputError(
            f"X has the shape {trials.shape}. Give (trials, channels, samples), or "
            "(rows, features) with rate=None."
        )
    if np.size(y) != len(trials):
        raise InputError(f"X has {len(trials)} trials but y has {np.size(y)} labels.")
    if tabular:
        trials, rate = trials[:, :, None], 1.0
    recording = from_trials(trials, y, subjects, sessions, channels, rate=rate, tabular=tabular)
    return _domain("X", recording, None, windows)


def domain_from_epochs(
    epochs: Any,
    subjects: ArrayLike | None = None,
    sessions: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    windows: WindowSettings | None = None,
) -> Domain:
    """A domain of `mne.Epochs`, labelled by their event names, with their good data channels."""
    recording = from_epochs(epochs.copy(), subjects=subjects, sessions=sessions)
    return _domain("epochs", recording, channels, windows)


def _domain(
    name: str, recording: Recording, channels: Sequence[str] | None, windows: WindowSettings | None
) -> Domain:
    settings = DomainSettings(channels=None if channels is None else tuple(channels))
    entry = Entry(Path(f"<{name}>"), name)
    with about(entry):
        takes = [make_take(entry, recording, settings)]
    domain, prints = build_domain(takes, settings, windows)
    return link_copies({"domain": domain}, prints)[0]
