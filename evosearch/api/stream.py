"""A model that labels a signal as it arrives."""

import math
from typing import Any

import numpy as np
import pandas as pd

from evosearch.api.messages import warn
from evosearch.errors import InputError
from evosearch.export.chain import Chain
from evosearch.export.description import NOT_CAUSAL
from evosearch.export.model_folder import ModelFolder
from evosearch.export.prediction import Person, as_columns
from evosearch.export.streaming import Labeller
from evosearch.signals.recording import as_signal


class Stream:
    """The labels of one signal, window by window. `Model.stream` makes it.

    Example:
        >>> assert isinstance(model.stream(vote=3), evosearch.Stream)
    """

    _labeller: Labeller
    _channels: tuple[str, ...]
    _no_rows: pd.DataFrame

    def push(self, samples: Any) -> pd.DataFrame:
        """Take the next samples, and label the windows that they complete.

        Args:
            samples: An array (channels, any number), with the model's channels in its order. A
                sample that holds NaN counts as lacking, as in `skip`.

        Returns:
            The rows of `Model.predict` for those windows, often none. `start` counts from the
            stream's first sample. A rejected window has an empty label.

        Example:
            >>> rows = model.stream().push(X[0])
        """
        samples = as_signal(samples)
        if samples.ndim != 2 or len(samples) != len(self._channels):
            raise InputError(
                f"The samples have the shape {samples.shape}, and the model reads "
                f"{len(self._channels)} channels. Give (channels, samples), channels first."
            )
        columns = self._labeller.push(samples.T)
        self._warn()
        return pd.DataFrame(columns) if columns else self._no_rows.copy()

    def skip(self, samples: int) -> None:
        """Say that samples were lost, so that later windows have their true times. It warns.

        Up to 0.1 s are filled with the last sample. After a longer gap, the filters and the vote
        start afresh, and no window spans it.

        Args:
            samples: How many were lost.

        Example:
            >>> model.stream().skip(0)
        """
        if not (isinstance(samples, int | np.integer) and samples >= 0):
            raise InputError(f"skip takes a number of samples, not {samples!r}.")
        self._labeller.skip(int(samples))
        self._warn()

    def _warn(self) -> None:
        if notes := self._labeller.notes:
            self._labeller.notes = []
            warn(notes)


def open_stream(
    model: ModelFolder,
    person: Person,
    rate: float | None,
    reject: float,
    vote: int,
    recentre: float | None,
) -> Stream:
    """Check the model and the options, and start a stream."""
    own, classes = model.description.preprocessing, model.description.classes
    if not own.causal:
        raise InputError(f"{model.folder} cannot label a stream, because {NOT_CAUSAL}.")
    rules = (
        ("rate", rate, rate is None or 0 < rate < math.inf, "a sampling rate in hertz"),
        ("reject", reject, 0 <= reject <= 1, "a probability from 0 to 1"),
        ("vote", vote, isinstance(vote, int | np.integer) and vote > 0, "a number of windows"),
        ("recentre", recentre, not recentre or recentre > 0, "a time in seconds"),
    )
    for name, value, holds, wanted in rules:
        if not holds or value is True:
            raise InputError(f"{name} is {value!r}. Give {wanted}.")
    rate = own.rate if own.tabular else rate or own.reading.rate or own.rate
    stream = Stream()
    stream._labeller = Labeller(Chain(model, person), rate, reject, int(vote), recentre)
    stream._channels = own.channels
    nothing = as_columns(
        classes, np.zeros(1), model.description.labels[:1].tolist(), np.zeros((1, len(classes)))
    )
    stream._no_rows = pd.DataFrame(nothing)[:0]
    return stream
