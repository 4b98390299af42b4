"""Read the MATLAB forms of the BCI competitions and of BNCI Horizon 2020.

Each holds a continuous signal, and the samples (counted from 1) at which its trials begin.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.roles import left_out_by_name
from evosearch.signals.channels.units import factor
from evosearch.signals.names import as_names
from evosearch.signals.readers.variables import from_variables
from evosearch.signals.recording import Event, Recording
from evosearch.study.data import DomainSettings

UNLABELLED = "unlabelled"


def read_known_form(found: Mapping[str, Any], settings: DomainSettings) -> list[Recording]:
    """Return the recordings of a file's variables, or none if they are in none of these forms."""
    if "cnt" in found and {"mrk", "nfo"} & found.keys() and settings.variable in (None, "cnt"):
        return [_berlin(found, settings)]
    header = found.get("HDR", found.get("h"))
    is_graz = "s" in found and isinstance(header, dict) and "TRIG" in header
    if is_graz and settings.variable in (None, "s"):
        assert header is not None
        recording = _continuous(found["s"], header.get("SampleRate"), header.get("Label"), settings)
        return [_with_cues(recording, header["TRIG"], header.get("Classlabel", []), [])]
    for name, value in found.items():
        if settings.variable in (None, name) and (runs := _bnci_runs(value)):
            return [_bnci(run, settings) for run in runs]
    return []


def _bnci_runs(value: Any) -> list[dict[str, Any]]:
    """Return the runs of a cell or an array of structures that each have `X` and `trial`."""
    if isinstance(value, dict) and isinstance(value.get("X"), list):
        value = [dict(zip(value, run, strict=True)) for run in zip(*value.values(), strict=True)]
    runs = list(value) if isinstance(value, list) or np.ndim(value) == 1 else [value]
    is_run = (isinstance(run, dict) and {"X", "trial"} <= run.keys() for run in runs)
    return runs if all(is_run) else []


def _bnci(run: dict[str, Any], settings: DomainSettings) -> Recording:
    labels = run.get("y", [])
    if np.size(labels) == max(np.shape(run["X"])) or settings.label_column:  # one for each sample
        return from_variables(run, settings.model_copy(update={"variable": None}))
    recording = _continuous(run["X"], run.get("fs"), run.get("channels"), settings)
    if np.any(run.get("artifacts", 0)):
        recording = replace(recording, notes=("trials that it marks as artefacts are kept",))
    return _with_cues(recording, run["trial"], labels, run.get("classes", []))


def _berlin(found: Mapping[str, Any], settings: DomainSettings) -> Recording:
    signal, marks = found["cnt"], found.get("mrk", {})
    about = signal if isinstance(signal, dict) else found.get("nfo", {})
    values = np.asarray(signal["x"] if isinstance(signal, dict) else signal)
    recording = _continuous(values, about.get("fs", marks.get("fs")), about.get("clab"), settings)
    unit = about.get("yUnit")
    if isinstance(unit, str) and (scale := factor(unit)):
        units = (unit,) * len(recording.channels)
        recording = replace(recording, signal=recording.signal * np.float32(scale), units=units)
    if "pos" in marks:
        starts = marks["pos"]
    else:  # the toolbox's later form counts milliseconds
        rate = recording.rate or settings.rate or 0
        starts = np.ceil(np.asarray(marks.get("time", [])) * rate / 1000)
    classes = marks.get("className", about.get("classes", []))
    return _with_cues(recording, starts, marks.get("y", []), classes)


def _continuous(values: Any, rate: Any, channels: Any, settings: DomainSettings) -> Recording:
    given = {"X": values, "rate": rate, "channels": channels}
    plain = settings.model_copy(update={"variable": None, "label_column": None, "rows": None})
    recording = from_variables(
        {name: v for name, v in given.items() if np.size(v) and v is not None}, plain
    )
    return replace(recording, left_out=left_out_by_name(recording.channels))


def _with_cues(recording: Recording, starts: Any, labels: Any, classes: Any) -> Recording:
    """Add an event for each trial, named by its number and also by the name of its class."""
    starts, labels = np.ravel(starts).astype(float), np.asarray(labels, float)
    if labels.ndim == 2 and min(labels.shape) > 1:  # a row of ones and zeros for each class
        rows = labels if labels.shape[1] == len(starts) else labels.T
        labels = np.where(rows.any(axis=0), rows.argmax(axis=0) + 1, np.nan)
    labels = labels.ravel() if labels.size else np.full(len(starts), np.nan)
    if len(labels) != len(starts):
        raise InputError(f"it has {len(starts)} trials but {len(labels)} labels. Give one a trial.")
    titles = as_names(classes).tolist()
    numbers = ["-1", "1"] if -1 in labels else [str(n + 1) for n in range(len(titles))]
    title_of = {} if 0 in labels else dict(zip(numbers, titles, strict=False))
    events = (
        Event(row, row, name or UNLABELLED, (title_of[name],) if name in title_of else ())
        for row, name in zip(
            (starts - 1).astype(int).tolist(), as_names(labels).tolist(), strict=True
        )
    )
    return replace(recording, events=tuple(events))
