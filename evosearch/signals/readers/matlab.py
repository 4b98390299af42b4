"""Read MATLAB files, v5 and v7.3: plain variables, FieldTrip structures and BCI data sets."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.channels.roles import left_out_by_name
from evosearch.signals.channels.units import factors
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.bci_matlab import read_known_form
from evosearch.signals.readers.mat_check import check_mat
from evosearch.signals.readers.variable_roles import numbered_column
from evosearch.signals.readers.variables import from_variables
from evosearch.signals.recording import Recording, from_trials
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a known form or a FieldTrip structure if there is one, and else plain variables."""
    found = variables(path)
    if recordings := read_known_form(found, settings):
        return recordings
    structures = {
        name: value
        for name, value in found.items()
        if isinstance(value, dict) and settings.variable in (None, name)
    }
    fieldtrip = [name for name, value in structures.items() if {"trial", "label"} <= value.keys()]
    if len(fieldtrip) > 1:
        raise InputError(
            f"set variable to one of its FieldTrip structures: {', '.join(fieldtrip)}."
        )
    if fieldtrip:
        return [_fieldtrip(found[fieldtrip[0]], settings)]
    if len(structures) == 1 and (settings.variable or len(found) == 1):
        found, settings = structures.popitem()[1], settings.model_copy(update={"variable": None})
    return [from_variables(found, settings)]


def variables(path: Path) -> dict[str, Any]:
    """Load a file's variables, once their declared size is known to fit in memory."""
    from scipy.io.matlab import matfile_version, whosmat

    reader = require("pymatreader", "formats")
    if matfile_version(str(path))[0] < 2:
        check_mat(path)
        sizes = [prod(shape) for _, shape, _ in whosmat(str(path))]
    else:
        sizes = []
        with require("h5py", "formats").File(path, "r") as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    require_memory(16.0 * sum(sizes), "unpacking it")
    return {name: v for name, v in reader.read_mat(path).items() if not name.startswith("__")}


def _fieldtrip(data: dict[str, Any], settings: DomainSettings) -> Recording:
    """Convert a FieldTrip structure. `label_column` numbers the labels' column in `trialinfo`."""
    channels = np.ravel(data["label"]).tolist()
    trials = data["trial"]
    if isinstance(trials, np.ndarray) and trials.dtype != object and trials.ndim < 3:
        trials = [trials]  # a cell of one trial is read as the trial itself
    trials = [np.reshape(trial, (len(channels), -1)) for trial in trials]
    labels = None
    if np.size(data.get("trialinfo", [])):
        info = np.reshape(data["trialinfo"], (len(trials), -1))
        labels = numbered_column(info, settings.label_column or "1", "trialinfo")

    stated: dict[str, str] = {}
    for sensors in (data.get("grad", {}), data.get("elec", {})):
        pairs = zip(
            np.ravel(sensors.get("label", [])), np.ravel(sensors.get("chanunit", [])), strict=False
        )
        stated |= {name: str(unit) for name, unit in pairs}
    units = tuple(stated.get(name, "") for name in channels)
    scale = factors(units)[:, None]
    times = np.hstack(data.get("time", [0]))
    starts = np.cumsum([0, *(trial.shape[1] for trial in trials)])
    # The times are those of each trial, or one row for all.
    since_cue = times[starts[:-1]] if len(times) == starts[-1] else None
    since_cue = times[0] if len(times) == starts[1] else since_cue
    recording = from_trials(
        [trial * scale for trial in trials],
        labels,
        channels=channels,
        since_cue=since_cue,
        rate=float(data.get("fsample") or 1 / np.median(np.diff(times))),
        left_out=left_out_by_name(channels),
        units=units,
    )
    return replace(recording, trials=()) if len(trials) == 1 and labels is None else recording
