"""MATLAB files, v5 and v7.3: plain variables (as in NinaPro) and FieldTrip structures."""

from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.mat_check import check_mat
from evosearch.signals.readers.mne_files import is_auxiliary
from evosearch.signals.readers.variables import from_variables
from evosearch.signals.recording import UNITS, Recording, from_trials
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """The FieldTrip structure if there is one, and else the variables."""
    found = variables(path)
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
    """A file's variables, once their declared size is known to fit in memory."""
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
    """The label of a trial is in the column of `trialinfo` that `label_column` numbers."""
    channels = np.ravel(data["label"]).tolist()
    trials = data["trial"]
    if isinstance(trials, np.ndarray) and trials.dtype != object and trials.ndim < 3:
        trials = [trials]  # a cell of one trial is read as the trial itself
    trials = [np.reshape(trial, (len(channels), -1)) for trial in trials]
    labels = None
    if np.size(data.get("trialinfo", [])):
        info, column = (
            np.reshape(data["trialinfo"], (len(trials), -1)),
            settings.label_column or "1",
        )
        if not (column.isdecimal() and 1 <= int(column) <= info.shape[1]):
            raise InputError(
                f"label_column must number a column of trialinfo, 1 to {info.shape[1]}."
            )
        labels = info[:, int(column) - 1]

    units: dict[str, float] = {}
    for sensors in (data.get("grad", {}), data.get("elec", {})):
        pairs = zip(
            np.ravel(sensors.get("label", [])), np.ravel(sensors.get("chanunit", [])), strict=False
        )
        units |= {name: UNITS.get(str(unit).casefold(), 1.0) for name, unit in pairs}
    scale = np.array([units.get(name, 1.0) for name in channels])[:, None]
    times = np.hstack(data.get("time", [0]))
    recording = from_trials(
        [trial * scale for trial in trials],
        labels,
        channels=channels,
        rate=float(data.get("fsample") or 1 / np.median(np.diff(times))),
        auxiliary=frozenset(filter(is_auxiliary, channels)),
        calibrated=bool((scale != 1).any()),
    )
    return replace(recording, trials=()) if len(trials) == 1 and labels is None else recording
