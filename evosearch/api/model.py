"""An exported model, from Python."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evosearch.api.trials import as_trials, is_array, labels_of, to_domain
from evosearch.errors import InputError
from evosearch.export import prediction
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import (
    conform,
    read_file,
    read_labelled,
    reference_files,
    settings_for,
)
from evosearch.signals.domain import Domain, Floats

UNMAPPED: dict[str, Any] = {"events": None, "trial": None, "rename": {}, "classes": None}


class Model:
    """A model folder. Its methods take a file's path, `Trials`, an array or `mne.Epochs`.

    An array that says no more is taken to have the model's channels and rate. `overrides` are
    `key=value` entries of a study's `[target]`, for data that is read in another way.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._stored = ModelFolder.open(Path(path))

    def __repr__(self) -> str:
        return f"Model({str(self.path)!r})"

    @property
    def path(self) -> Path:
        return self._stored.folder

    @property
    def classes(self) -> tuple[str, ...]:
        return self._stored.description.classes

    def predict(
        self,
        data: Any,
        *,
        subject: str | None = None,
        reference: Any = None,
        overrides: Sequence[str] = (),
    ) -> pd.DataFrame:
        """A row for each window: `start` in seconds, `label`, and a probability for each class.

        A model that aligns needs a `subject` of the study, or `reference` data of the person.
        """
        person = self._person(subject, reference, overrides)
        columns, notes = prediction.predict(self._stored, self._read(data, overrides), person)
        warn(notes)
        return pd.DataFrame(columns)

    def view(
        self,
        data: Any,
        *,
        subject: str | None = None,
        reference: Any = None,
        overrides: Sequence[str] = (),
    ) -> Floats:
        """The input of model.onnx and network.py, with a row for each of `predict`'s."""
        if self._stored.description.members:
            raise InputError(f"Each member has its own view. Open one in {self.path / 'members'}.")
        person = self._person(subject, reference, overrides)
        domain = self._read(data, overrides)
        return np.concatenate(list(prediction.inputs(self._stored, domain, person)))

    def calibrate(
        self,
        data: Any,
        out: str | PathLike[str],
        *,
        epochs: int | None = None,
        overrides: Sequence[str] = (),
    ) -> "Model":
        """A new model in `out`, fine-tuned to one person's labelled data."""
        from evosearch.export.calibration import calibrate  # the one use of PyTorch

        domain = self._read(data, overrides, labelled=True)
        warn(domain.warnings)
        calibrate(self._stored, domain, Path(out), epochs)
        return Model(out)

    def _person(
        self, subject: str | None, reference: Any, overrides: Sequence[str]
    ) -> prediction.Person:
        parts = [] if reference is None else reference
        parts = parts if isinstance(parts, list | tuple) else [parts]
        each = (reference_files([part]) if _is_path(part) else [part] for part in parts)
        domains = [self._read(data, overrides) for found in each for data in found]
        return prediction.Person(None if subject is None else str(subject), domains)

    def _read(self, data: Any, overrides: Sequence[str], labelled: bool = False) -> Domain:
        own = self._stored.description.preprocessing
        if _is_path(data):
            return (read_labelled if labelled else read_file)(own, Path(data), overrides)
        trials = as_trials(data)
        # The study's mapping of labels is for data that still has the raw ones.
        raw = labelled and not labels_of(trials) <= set(self.classes)
        settings = settings_for(own, overrides, None if raw else UNMAPPED)
        if is_array(trials):
            if trials.channels is None and not hasattr(trials.X, "columns"):
                trials = replace(trials, channels=settings.channels)
            if trials.rate is None and np.ndim(trials.X) == 3:
                trials = replace(trials, rate=settings.rate or own.rate)
        domain = to_domain(
            trials, "data", settings, own.windows, labelled=labelled, length=own.samples
        )
        return conform(own, domain, "the data")


def warn(notes: Sequence[str]) -> None:
    """As Python warnings, from the line that called the API."""
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _is_path(data: Any) -> bool:
    return isinstance(data, str | PathLike)
