"""Getting data ready, from Python."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from evosearch.api.model import warn
from evosearch.errors import InputError
from evosearch.signals.fetching import fetch_dataset
from evosearch.signals.layouts import data_folder
from evosearch.workflow.features import recording_features
from evosearch.workflow.first_study import write_study

EEGMMIDB_SUBJECTS = 109


def init(
    folder: str | PathLike[str],
    out: str | PathLike[str] = "study.toml",
    *,
    rate: float | None = None,
) -> Path:
    """Write a commented study for a folder of recordings, and give its path."""
    if rate is not None and not rate > 0:
        raise InputError(f"rate is {rate}. Give the sampling rate in hertz, or leave it out.")
    write_study(Path(folder), Path(out), rate)
    return Path(out)


def fetch(
    name: str,
    out: str | PathLike[str] | None = None,
    *,
    subjects: int = 10,
    mirror: str | None = None,
) -> Path:
    """Download a known dataset, check it, and give its folder. `subjects` is for eegmmidb."""
    if subjects not in range(1, EEGMMIDB_SUBJECTS + 1):
        raise InputError(f"subjects is {subjects!r}. Give a count from 1 to {EEGMMIDB_SUBJECTS}.")
    base = data_folder() if out is None else Path(out)
    return fetch_dataset(name, base, subjects=subjects, mirror=mirror)


def features(
    file: str | PathLike[str],
    channels: Sequence[str] | None = None,
    *,
    rate: float | None = None,
    length: float = 1.0,
    step: float = 0.5,
    mains: float = 50.0,
) -> pd.DataFrame:
    """The statistical features of one recording: 988 a row for four channels."""
    names, rows, warnings = recording_features(Path(file), channels, rate, length, step, mains)
    warn(warnings)
    return pd.DataFrame(rows, columns=names)
