"""One member's windows as network input: gathered, augmented and scaled."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from evosearch.genomes.blueprint import Blueprint
from evosearch.networks.plain import LIMITS
from evosearch.signals.domain import Rows
from evosearch.training.hardware import resident_data, share
from evosearch.training.job import Arrays, Inputs, Recipe


class Feed:
    """Features come as (windows, columns), and raw windows as (windows, channels, 1, samples).

    Raw windows are cut from the one copy of the signal, which makes them channels-last for free.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        inputs: Inputs,
        state: Arrays,
        dtype: torch.dtype,
        device: torch.device,
    ) -> None:
        self._blueprint, self._inputs, self._dtype, self._device = blueprint, inputs, dtype, device
        self._data = resident_data(inputs, device)
        self._columns = state["input.columns"]
        self._mean = share(state["input.mean"], device)
        self._gain = share(state["input.gain"], device)

    def windows(self, rows: Rows) -> Tensor:
        """As they are."""
        return self._scale(self._select(self._gather(rows)))

    def moved(self, rows: Rows, recipe: Recipe, rng: Generator) -> Tensor:
        """Each shifted in time and turned round the armband at random, as the recipe says."""
        shifts = None
        if recipe.time_shift:
            most = max(1, round(recipe.time_shift * self._blueprint.shape[1]))
            shifts = rng.integers(-most, most + 1, (len(rows), 1))
        x = self._gather(rows, shifts)
        if not recipe.rotation or self._inputs.rotations is None:
            return self._scale(self._select(x))
        turns = 1 + rng.choice((-1, 1), len(rows)) * (rng.random(len(rows)) < recipe.rotation)
        columns = self._index(self._inputs.rotations[:, self._columns])[self._index(turns)]
        return self._scale(
            x.gather(-1, columns.unsqueeze(1).expand_as(x) if x.dim() > 2 else columns)
        )

    def live_columns(self, windows: int, chance: float, rng: Generator) -> Tensor:
        """(windows, columns): 0 for every column that reads a channel dropped by `chance`."""
        assert self._inputs.channels is not None
        first, second = self._index(self._inputs.channels[:, self._columns])
        live = rng.random((windows, self._inputs.channels.max() + 1)) >= chance
        channels = torch.from_numpy(live).to(self._device, self._dtype)
        return channels.index_select(1, first).mul_(channels.index_select(1, second))

    def _gather(self, rows: Rows, shifts: Rows | None = None) -> Tensor:
        if self._inputs.starts is None:
            return self._data.index_select(0, self._index(rows))
        channels, length = self._blueprint.shape
        starts = self._inputs.starts[rows]
        if shifts is None:
            every = self._data.view(-1).unfold(0, length * channels, channels)
            return every.index_select(0, self._index(starts)).view(-1, length, channels)
        # A shifted window repeats its edge: what lies beyond it may be held out.
        samples = starts[:, None] + np.clip(np.arange(length) + shifts, 0, length - 1)
        return self._data.index_select(0, self._index(samples.ravel())).view(-1, length, channels)

    def _select(self, x: Tensor) -> Tensor:
        return x.index_select(-1, self._index(self._columns)) if self._blueprint.keep else x

    def _scale(self, x: Tensor) -> Tensor:
        limit = LIMITS[self._blueprint.scaling]
        x = x.sub_(self._mean).mul_(self._gain).clamp_(-limit, limit).to(self._dtype)
        return x.unsqueeze(1).permute(0, 3, 1, 2) if x.dim() > 2 else x

    def _index(self, rows: Rows) -> Tensor:
        return torch.tensor(rows, device=self._device)
