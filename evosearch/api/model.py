"""An exported model, from Python."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evosearch.api.messages import warn
from evosearch.api.moabb import is_moabb_result
from evosearch.api.stream import Stream, open_stream
from evosearch.api.trials import as_trials, is_array, labels_of, to_domain
from evosearch.errors import InputError
from evosearch.export import prediction
from evosearch.export.card import CALIBRATE_FIRST
from evosearch.export.description import DESCRIPTION, ModelDescription
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import (
    conform,
    read_file,
    read_labelled,
    reference_files,
    settings_for,
)
from evosearch.signals.checks.dead import without_dead
from evosearch.signals.domain import Domain, Floats

UNMAPPED: dict[str, Any] = {"events": None, "trial": None, "rename": {}, "classes": None}


class Model:
    """An exported model, which labels new recordings and can be calibrated to a new person.

    Args:
        path: A model folder, or a run folder for its winner.
        best: Whether a run folder stands for its ensemble instead, where it has one.

    Example:
        >>> model = evosearch.Model("out/smallest")
    """

    def __init__(self, path: str | PathLike[str], *, best: bool = False) -> None:
        opened = ModelFolder.open(Path(path), best)
        # Files are read when first needed, perhaps after a change of directory or in a worker.
        self._path, self._folder = opened.folder, replace(opened, folder=opened.folder.absolute())

    def __repr__(self) -> str:
        return f"Model({str(self.path)!r})"

    @property
    def path(self) -> Path:
        """The folder that holds the model's files.

        Example:
            >>> graph = model.path / "model.onnx"
        """
        return self._path if self._path.absolute() == self._folder.folder else self._folder.folder

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of the network's outputs.

        Example:
            >>> probabilities = model.predict(X)[list(model.classes)]
        """
        return self._folder.description.classes

    @property
    def description(self) -> dict[str, Any]:
        """The content of model.json: how the model reads data, and how it scored.

        Example:
            >>> accuracy = model.description["measured"]["accuracy"]
        """
        return self._folder.description.model_dump(mode="json")

    def predict(
        self,
        data: Any,
        *,
        subject: str | None = None,
        reference: Any = None,
        overrides: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Label each window of the data.

        Args:
            data: A file's path, `Trials`, `mne.Epochs`, or an array (trials, channels, samples) or
                (rows, features). An array is taken to have the model's channels and rate.
            subject: For a model that aligns: the subject of the study whose data this is.
            reference: For a model that aligns: unlabelled data of the same person that covers all
                classes. It is a file pattern, anything that `data` can be, or a list of those.
            overrides: Entries `key=value` of a study's `[target]`, for data that is read otherwise.

        Returns:
            A row for each window: `start` in seconds, `label`, and a probability for each class.
            Labels are text, unless the model learnt them as numbers from `Trials`.

        Example:
            >>> labels = model.predict(X)["label"]
        """
        person = self._person(subject, reference, overrides)
        columns, notes = prediction.predict(self._folder, self._read(data, overrides), person)
        self._warn(notes)
        return pd.DataFrame(columns)

    def stream(
        self,
        *,
        rate: float | None = None,
        subject: str | None = None,
        reference: Any = None,
        reject: float = 0.0,
        vote: int = 1,
        recentre: float | None = None,
    ) -> Stream:
        """Start to label a signal as it arrives. The model's study must have `windows.causal`.

        Args:
            rate: The device's sampling rate in hertz, if it is not that of `predict`'s arrays.
            subject: For a model that aligns: the subject of the study whose signal this is.
            reference: For a model that aligns: unlabelled data of the person, as for `predict`.
            reject: The least probability of a label. A window with less gets an empty one.
            vote: The number of windows whose most common label is given.
            recentre: Follow the signal's drift without labels, over about this many seconds.

        Returns:
            A stream, whose `push` takes samples and gives the rows of `predict`.

        Example:
            >>> rows = model.stream(reject=0.6, vote=3).push(X[0])
        """
        person = self._person(subject, reference, ())
        stream = open_stream(self._folder, person, rate, reject, vote, recentre)
        notes = [note for own in person.reference for note in own.warnings]
        self._warn([*dict.fromkeys(notes), *prediction.alignment_warnings(self._folder, person)])
        return stream

    def view(
        self,
        data: Any,
        *,
        subject: str | None = None,
        reference: Any = None,
        overrides: Sequence[str] = (),
    ) -> Floats | tuple[Floats, ...]:
        """Compute the input of model.onnx and network.py, to run the network yourself.

        Args:
            data: A file's path, `Trials`, `mne.Epochs`, or an array (trials, channels, samples) or
                (rows, features). An array is taken to have the model's channels and rate.
            subject: For a model that aligns: the subject of the study whose data this is.
            reference: For a model that aligns: unlabelled data of the same person that covers all
                classes. It is a file pattern, anything that `data` can be, or a list of those.
            overrides: Entries `key=value` of a study's `[target]`, for data that is read otherwise.

        Returns:
            A float32 array with a row for each row of `predict`: (windows, features), or
            (windows, channels, samples) for the raw view. A network with several branches has a
            tuple of them.

        Example:
            >>> inputs = model.view(X)
        """
        if self._folder.description.members:
            raise InputError(f"Each member has its own view. Open one in {self.path / 'members'}.")
        person = self._person(subject, reference, overrides)
        domain = self._read(data, overrides)
        warn(domain.warnings)
        batches = prediction.inputs(self._folder, domain, person)
        views = tuple(map(np.concatenate, zip(*batches, strict=True)))
        return views if views[1:] else views[0]

    def calibrate(
        self,
        data: Any,
        out: str | PathLike[str],
        *,
        epochs: int | None = None,
        device: str = "auto",
        overrides: Sequence[str] = (),
    ) -> "Model":
        """Fine-tune the model to one person's labelled data, and write it as a new model.

        Args:
            data: `Trials` with labels, `mne.Epochs`, a pattern such as "new/{label}-*.csv", or a
                study file for its `[target]`. It should hold every class of the model.
            out: The folder to write.
            epochs: How long to train. By default it is as long as in the model's run.
            device: "cpu", "cuda", or "auto" for a GPU if the network is large enough to gain.
            overrides: Entries `key=value` of a study's `[target]`, for data that is read otherwise.

        Returns:
            The calibrated model. This one is left as it is.

        Example:
            >>> personal = model.calibrate(evosearch.Trials(X, y), "out/calibrated", epochs=2)
        """
        from evosearch.export.calibration import calibrate  # the one use of PyTorch

        domain = without_dead(self._read(data, overrides, labelled=True))
        warn(domain.warnings)
        warn(calibrate(self._folder, domain, Path(out), epochs, device))
        return Model(out)

    def _warn(self, notes: list[str]) -> None:
        if self._folder.description.simulated:
            notes.append("The model was trained on simulated data.")
        if self._folder.description.needs_calibration:
            notes.append(CALIBRATE_FIRST)
        warn(notes)

    def _person(
        self, subject: str | None, reference: Any, overrides: Sequence[str]
    ) -> prediction.Person:
        parts = [] if reference is None else reference
        parts = parts if isinstance(parts, list | tuple) and not is_moabb_result(parts) else [parts]
        each = (reference_files([part]) if _is_path(part) else [part] for part in parts)
        domains = [self._read(data, overrides) for found in each for data in found]
        return prediction.Person(None if subject is None else str(subject), domains)

    def _read(self, data: Any, overrides: Sequence[str], labelled: bool = False) -> Domain:
        preprocessing = self._folder.description.preprocessing
        if _is_path(data):
            return (read_labelled if labelled else read_file)(preprocessing, Path(data), overrides)
        trials = as_trials(data)
        # The study's mapping of labels is for data that still has the raw ones.
        raw = labelled and not labels_of(trials) <= set(self.classes)
        settings = settings_for(preprocessing, overrides, None if raw else UNMAPPED)
        if is_array(trials):
            if trials.channels is None and not hasattr(trials.X, "columns"):
                trials = replace(trials, channels=settings.channels)
            if trials.rate is None and np.ndim(trials.X) == 3:
                trials = replace(trials, rate=settings.rate or preprocessing.rate)
        domain = to_domain(
            trials,
            "data",
            settings,
            preprocessing.windows,
            labelled=labelled,
            length=preprocessing.samples,
        )
        return conform(preprocessing, domain, settings, "the data")


def calibration_notice(path: Path) -> str:
    """Say that the model in this folder must be calibrated before use, if it must."""
    needed = (path / DESCRIPTION).is_file() and ModelDescription.read(path).needs_calibration
    return CALIBRATE_FIRST if needed else ""


def _is_path(data: Any) -> bool:
    return isinstance(data, str | PathLike)
