"""Tell what each variable of a MATLAB or NumPy file is.

A name only proposes a role. The variable must also have the type and the shape for it.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.signals.clocks.stamps import SECONDS, time_unit
from evosearch.signals.names import as_names, key
from evosearch.study.data import DomainSettings

Variables = Mapping[str, Any]

_SIGNAL = ("x", "emg", "eeg", "meg", "ecg", "data", "signal", "signals", "trials", "xtrain")
_LABELS = ("y", "labels", "label", "restimulus", "stimulus", "class")
_LISTS = ("classlabel", "truey", "truelabels", "ytest")
_RATE = ["rate", "fs", "sfreq", "srate", "fsample", "frequency", "samplingrate", "samplerate"]
_RATE += ["samplingfrequency"]
_CHANNELS = ("channels", "chnames", "channelnames", "channellabels", "chanlabels", "clab")


def named(variables: Variables, *names: str) -> Iterator[tuple[str, Any]]:
    """Yield the variables that have one of these names in any spelling, and are not empty."""
    keyed = {key(name): name for name in variables}
    for name in (keyed[key(name)] for name in names if key(name) in keyed):
        if not isinstance(value := variables[name], dict) and _array(value).size:
            yield name, value


def signal_name(variables: Variables, wanted: str | None) -> str:
    """Find the signal: by `wanted`, by a usual name, or as the only matrix of numbers."""
    if wanted:
        found = [name for name in variables if key(name) == key(wanted)]
    else:
        usual = (name for name, v in named(variables, *_SIGNAL) if np.ndim(_array(v)))
        matrices = [n for n, v in variables.items() if _is_numeric(v) and np.ndim(v) > 1]
        largest = max((_array(value).size for value in variables.values()), default=0)
        found = [*usual][:1] or [
            n for n in matrices if [n] == matrices and np.size(variables[n]) == largest
        ]
        found = found or [*variables]
    if len(found) != 1:
        hint = suggest(wanted or _SIGNAL[0], variables)
        raise InputError(f"set variable to the one with the signal. {hint}")
    return found[0]


def channel_names(
    variables: Variables, widths: tuple[int, ...], counts: tuple[int, ...]
) -> tuple[str, Any]:
    """Find the names of the channels, given how many channels and labels there may be."""
    for name, value in named(variables, *_CHANNELS):
        only_counts = _is_numeric(value) and np.size(value) == 1 and 1 not in widths
        if not only_counts:
            return name, value
    # AcqKnowledge, FieldTrip and others call the names of channels labels.
    for name, value in named(variables, "labels", "label"):
        if _is_numeric(value) or (count := _array(value).size) not in widths:
            continue
        rivals = {other for other, _ in named(variables, *_LABELS, "isi_units")} - {name}
        if rivals or count not in (1, *counts):
            return name, value
    return "", None


def labels_of(
    variables: Variables, signal: str, counts: tuple[int, ...], wanted: str | None
) -> tuple[str, Any, str]:
    """Return the name and values of the labels, or a complaint if the study must say more.

    There should be one of `counts` of them. `wanted` names a variable, or numbers a column.
    """
    is_number = bool(wanted and wanted.isdecimal() and wanted not in variables)
    usual = (*_LABELS, *_LISTS[:1], *["y" + signal[1:]] * key(signal).startswith("x"))
    found = list(named(variables, *([wanted] if wanted and not is_number else usual)))
    fitting = [(n, v) for n, v in found if {*_array(v).shape} & {*counts}]
    if is_number and not fitting:
        tables = [(n, v) for n, v in variables.items() if _array(v).ndim == 2]
        fitting = [(n, v) for n, v in tables if {*np.shape(v)} & {*counts}]
        fitting *= len(fitting) == 1
    if not (found := fitting or found):
        absent = f"label_column names no variable of it. {suggest(wanted or '', variables)}"
        return "", None, absent if wanted else ""
    name, values = found[0][0], np.squeeze(_array(found[0][1]))
    if values.ndim != 2 and not is_number:
        return name, values, ""
    table = values.reshape(len(np.atleast_1d(values)), -1)
    table = table.T if len(table) not in counts and table.shape[1] in counts else table
    if not is_number and np.isin(table, (0, 1)).all() and table.sum(axis=1).max() == 1:
        # One column for each class. If some rows have none, they are 0 and the classes start at 1.
        has_one = table.any(axis=1)
        return name, table.argmax(axis=1) + (0 if has_one.all() else has_one), ""
    try:
        return name, numbered_column(table, wanted or "", name), ""
    except InputError as error:
        return name, None, str(error)


def numbered_column(table: Any, wanted: str, name: str) -> Any:
    """Take the column of a table of labels that `label_column` numbers."""
    if not (wanted.isdecimal() and 1 <= int(wanted) <= table.shape[1]):
        raise InputError(
            f"{name} is a table, so label_column must number a column of {name}, 1 to "
            f"{table.shape[1]}."
        )
    return table[:, int(wanted) - 1]


def only_labels(variables: Variables, settings: DomainSettings, file: str) -> Any:
    """Find the list of labels in a file that holds no signal."""
    wanted = [settings.label_column] if settings.label_column else [*_LISTS, *_LABELS]
    lists = {n: v for n, v in variables.items() if np.squeeze(_array(v)).ndim == 1}
    found = [value for _, value in named(lists, *wanted)][:1] or [*lists.values()]
    if len(found) != 1:
        raise InputError(
            f"{file} should hold one list of labels. Set label_column to its name. "
            f"{suggest(wanted[0], lists or variables)}"
        )
    return found[0]


def rate_of(variables: Variables) -> float | None:
    """Find the sampling rate, which is one number, or AcqKnowledge's interval with its unit."""
    for _, value in named(variables, *_RATE):
        if len(distinct := np.unique(value)) == 1:
            return float(distinct[0])
    for (_, step), (_, unit) in zip(
        named(variables, "isi"), named(variables, "isi_units"), strict=False
    ):
        if np.size(step) == 1 and (known := time_unit(str(as_names(unit)[0]))):
            return round(1 / (float(np.ravel(step)[0]) * SECONDS[known]), 6)
    return None


def units_of(variables: Variables, channels: int) -> tuple[str, ...]:
    """Find the unit of all channels, or of each."""
    for _, value in named(variables, "units", "unit", "yunit"):
        if not _is_numeric(value) and len(units := as_names(value).tolist()) in (1, channels):
            return tuple(units * (channels // len(units)))
    return ()


def times_of(variables: Variables, samples: int) -> Any:
    """Find the rising times of the samples, in whatever unit they have."""
    for _, value in named(variables, "times", "time", "t", "timestamps"):
        if _is_numeric(value) and np.size(value) == samples > 2:
            times = np.ravel(value).astype(float)
            return times if (np.diff(times) > 0).all() else None
    return None


def _array(value: Any) -> Any:
    try:
        return np.asarray(value)
    except ValueError:  # a cell of arrays that differ in shape
        return np.empty(len(value), object)


def _is_numeric(value: Any) -> bool:
    return _array(value).dtype.kind in "iufb"
