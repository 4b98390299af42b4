"""Convert named arrays, as NumPy and MATLAB files hold them, to a recording."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.signals.channels.roles import REASONS, role_of
from evosearch.signals.events.markers import marker_events
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.names import as_names, key
from evosearch.signals.recording import Recording, as_signal, from_trials, numbered
from evosearch.study.data import DomainSettings

_SIGNAL = ("x", "emg", "eeg", "meg", "ecg", "data", "signal", "signals", "trials", "xtrain")
_LABELS = ("y", "labels", "label", "restimulus", "stimulus", "class")
_RATE = ("rate", "fs", "sfreq", "srate", "fsample", "frequency", "samplingrate")
_CHANNELS = ("channels", "chnames", "channelnames")


def from_variables(variables: Mapping[str, Any], settings: DomainSettings) -> Recording:
    """Read (trials, channels, samples), or a continuous signal with its longer side as time."""
    keyed = {key(name): name for name in variables}

    def get(*names: str) -> Any:
        return next((variables[keyed[key(name)]] for name in names if key(name) in keyed), None)

    wanted = (settings.variable,) if settings.variable else _SIGNAL
    name = next((keyed[key(name)] for name in wanted if key(name) in keyed), None)
    if name is None and (settings.variable or len(variables) != 1):
        raise InputError(
            f"set variable to the one with the signal. {suggest(wanted[0], variables)}"
        )
    name = name or next(iter(variables))
    values = np.asarray(variables[name])
    if not 1 <= values.ndim <= 3:
        raise InputError(f"{name} has the shape {values.shape}, not (trials, channels, samples).")

    labels = get(settings.label_column) if settings.label_column else get(*_LABELS)
    if labels is None and not settings.label_column and key(name).startswith("x"):
        labels = get("y" + name[1:])  # y_train goes with x_train
    if np.ndim(labels) == 2 and min(np.shape(labels)) > 1 and np.isin(labels, (0, 1)).all():
        labels = np.argmax(labels, axis=1)  # one-hot
    rate, channels = get(*_RATE), get(*_CHANNELS)
    subjects, sessions = get("subject", "subjects"), get("session", "sessions")
    facts: dict[str, Any] = {"rate": None if rate is None else float(np.ravel(rate)[0])}
    if settings.label_column and labels is None:
        hint = suggest(settings.label_column, variables)
        facts["no_labels"] = f"label_column names no variable of it. {hint}"

    if values.ndim == 2 and settings.rows == "features":
        values, facts = values[:, :, None], facts | {"rate": 1.0, "tabular": True}
    elif values.ndim == 2 and settings.rows == "trials":
        values = values[:, None]
    elif values.ndim == 3 and 1 < np.size(labels) == values.shape[2] != len(values):
        # MATLAB's habit is to put the trials last, and the longer of the other axes is time.
        values = values.transpose((2, 1, 0) if len(values) > values.shape[1] else (2, 0, 1))
        facts["notes"] = (f"{name} is taken as (trials, channels, samples) = {values.shape}",)
    elif values.ndim == 3 and values.shape[1] > 4 * values.shape[2] and channels is None:
        facts["notes"] = (f"{name} is taken as (trials, channels, samples) = {values.shape}",)
    if values.ndim == 3:
        return from_trials(values, labels, subjects, sessions, channels, **facts)

    values = values.reshape(len(values), -1)
    signal = as_signal(values if len(values) >= values.shape[1] else values.T)
    stem = "emg" if key(name) == "emg" else "ch"
    names = numbered(signal.shape[1], stem) if channels is None else as_names(channels).tolist()
    if len(names) != signal.shape[1]:
        raise InputError(f"it has {len(names)} channel names for {signal.shape[1]} channels.")
    if labels is not None:
        marks = as_names(labels)
        # NinaPro's relabelled movements can end one sample before the signal.
        if len(marks) != 1 and abs(len(marks) - len(signal)) > 1:
            raise InputError(
                f"it has {len(marks)} labels for {len(signal)} samples. If each row of {name} is "
                'an example, set rows = "trials" or rows = "features".'
            )
        marks = np.append(marks, np.repeat(marks[-1:], max(len(signal) - len(marks), 0)))
        facts["marks"] = marks[: len(signal)]
        facts["events"] = tuple(marker_events(facts["marks"])) if settings.events else ()
    roles = {
        name: role for name in names if (role := role_of(name)) in ("trigger", "marker", "time")
    }
    facts["left_out"] = {name: REASONS[role] for name, role in roles.items()}
    if labels is None:
        codes = {n: signal[:, names.index(n)] for n, role in roles.items() if role != "time"}
        beside = get("trigger", "trig", "stim", "marker", "markers")
        if (
            beside is not None
            and np.size(beside) == len(signal)
            and np.asarray(beside).dtype.kind in "iuf"
        ):
            codes["trigger"] = np.ravel(beside)
        facts["events"] = tuple(trigger_events(codes, count_first=True))
    for field, found in (("subject", subjects), ("session", sessions)):
        if len(distinct := set(as_names("" if found is None else found).tolist())) > 1:
            raise InputError(
                f"its rows are of several {field}s. Save a file for each, or set rows."
            )
        facts[field] = distinct.pop()
    return Recording(signal, tuple(names), **facts)
