"""Convert named arrays, as NumPy and MATLAB files hold them, to a recording."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.roles import REASONS, role_of
from evosearch.signals.channels.units import factors
from evosearch.signals.events.markers import marker_events
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.names import as_names, key
from evosearch.signals.readers import variable_roles as find
from evosearch.signals.recording import Recording, as_signal, from_trials, numbered, unique
from evosearch.study.data import DomainSettings


def from_variables(variables: Mapping[str, Any], settings: DomainSettings) -> Recording:
    """Read (trials, channels, samples), or a continuous signal with its longer side as time."""
    name = find.signal_name(variables, settings.variable)
    values = np.asarray(variables[name])
    if not 1 <= values.ndim <= 3:
        raise InputError(f"{name} has the shape {values.shape}, not (trials, channels, samples).")
    others = {other: value for other, value in variables.items() if other != name}
    recording = _recording(name, values, others, settings)
    if units := find.units_of(others, len(recording.channels)):
        signal = recording.signal * as_signal(factors(units))
        recording = replace(recording, signal=signal, units=units)
    return recording if recording.tabular else _with_times(recording, others, settings)


def _with_times(
    recording: Recording, variables: Mapping[str, Any], settings: DomainSettings
) -> Recording:
    """Take the time of the trials' first sample, or a rate that nothing else gives."""
    rate = recording.rate or settings.rate
    if not recording.trials:
        stamps = None if rate else find.times_of(variables, len(recording.signal))
        return replace(recording, stamps=stamps)
    times = find.times_of(variables, recording.trials[0].stop)
    first = next((v for _, v in find.named(variables, "tmin") if np.size(v) == 1), None)
    # Times that run from 0 or from 1 may only count the samples.
    if first is None and times is not None and rate and times[0] not in (0, 1):
        first = times[0] / (np.diff(times).mean() * rate)
    if first is None:
        return recording
    trials = (replace(trial, since_cue=float(np.ravel(first)[0])) for trial in recording.trials)
    return replace(recording, trials=tuple(trials))


def _recording(
    name: str, values: Any, variables: dict[str, Any], settings: DomainSettings
) -> Recording:
    def get(*names: str) -> Any:
        return next((value for _, value in find.named(variables, *names)), None)

    # How many labels and how many channels there may be.
    counts: tuple[int, ...]
    shape = (*values.shape, 1)[: max(values.ndim, 2)]
    if values.ndim == 3:
        counts, widths = (shape[0], shape[2]), shape[:2]
    elif settings.rows in ("trials", "features"):
        counts, widths = shape[:1], shape[1:] if settings.rows == "features" else (1,)
    else:
        counts, widths = (max(shape), max(shape) - 1, max(shape) + 1), (min(shape),)
    source, channels = find.channel_names(variables, widths, counts)
    unused = {other: value for other, value in variables.items() if other != source}
    source, labels, no_labels = find.labels_of(unused, name, counts, settings.label_column)
    subjects, sessions = get("subject", "subjects"), get("session", "sessions")
    facts: dict[str, Any] = {"rate": find.rate_of(variables), "no_labels": no_labels}
    exercise = get("exercise")  # NinaPro's, which may number its movements from 1 again
    if exercise is not None and np.size(exercise) == 1 and key(source).endswith("stimulus"):
        facts["exercise"] = str(as_names(exercise)[0])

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
    names = (
        numbered(signal.shape[1], stem) if channels is None else unique(as_names(channels).tolist())
    )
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
    chosen = [name for name in names if key(name) == key(settings.label_column or "\0")]
    if chosen and labels is None:
        roles, facts["no_labels"] = roles | {chosen[0]: "trigger"}, ""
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
        codes = {name: codes[name] for name in chosen[:1]} or codes
        facts["events"] = tuple(trigger_events(codes, count_first=True))
    for field, found in (("subject", subjects), ("session", sessions)):
        if len(distinct := set(as_names("" if found is None else found).tolist())) > 1:
            raise InputError(
                f"its rows are of several {field}s. Save a file for each, or set rows."
            )
        facts[field] = distinct.pop()
    return Recording(signal, tuple(names), **facts)
