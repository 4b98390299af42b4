"""Directions in which training data is empty, as under an average reference or a flat channel.

A model has learnt nothing about such a direction, and views that whiten magnify what lies in it.
So new data is given the same reference, and the same flat channels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Floats
from evosearch.signals.names import listing

# Variances, as shares of a channel's.
EMPTY, GAP = 1e-7, 100  # the most in an empty direction; the next holds `GAP` times as much
ROUNDED = 2e-2  # the most that a file of whole numbers leaves of an average reference
FILLED = 0.1  # the least in a direction that is worth a warning
SAMPLES_A_CHANNEL = 10  # fewer leave directions empty by chance
CLOSER = 0.7  # how much nearer to the training data a new reference must bring the signal
MARGIN = 6.0  # times the training data's own rounding, within which a sample is left as it is

Table = NDArray[np.float64]


@dataclass(frozen=True)
class EmptyDirections:
    """They are stated for the signal as it was before robust scaling multiplied it by `gains`."""

    axes: tuple[tuple[float, ...], ...]  # orthonormal, (directions, channels)
    centre: tuple[float, ...]
    gains: tuple[float, ...]
    limit: float  # how far from them a sample of the training data may lie
    pattern: tuple[float, ...]  # of the covariance, which shows the reference
    reference: int | None = None  # a flat channel that has turned out to be the reference

    @classmethod
    def of(cls, windows: Table, gains: Table) -> Self | None:
        """Find them in (windows, channels, samples), or give None if there are none."""
        windows = windows / gains[:, None]
        if not len(axes := empty_axes(windows).round(9)):
            return None
        centre = windows.mean((0, 2))
        left = np.sqrt(np.square(axes @ (windows - centre[:, None])).sum(1).mean())
        limit = float(MARGIN * left + 1e-5 * np.median(windows.std((0, 2))))
        pattern = _pattern(_covariance(windows), _flat(axes)).round(4)
        rows = tuple(map(tuple, axes.tolist()))
        return cls(rows, (*centre.tolist(),), (*gains.tolist(),), limit, (*pattern.tolist(),))

    def emptied(self, signal: Any) -> Floats:
        """Take away what lies in these directions from samples whose last axis is the channels."""
        centre, read, along = self._map
        held = (signal.astype(np.float64) - centre) @ read
        beyond = np.square(held).sum(-1, keepdims=True) > self.limit**2
        return (signal - (held * beyond.astype(np.float64)) @ along).astype(np.float32)

    def filled_by(self, windows: Table) -> bool:
        """Tell whether these windows vary in the directions by more than a trace."""
        windows = windows / np.array(self.gains)[:, None]
        windows = windows - windows.mean(2, keepdims=True)
        held = np.square(np.array(self.axes) @ windows).sum(1).mean()
        return bool(held > FILLED * np.median(np.square(windows).mean((0, 2))))

    def suited_to(self, windows: Table) -> Self:
        """Decide whether a channel of zeros was dead, or the reference of all the others.

        It was the reference if subtracting it makes these windows much more like the training data.
        """
        flat, found = _flat(np.array(self.axes)), _covariance(windows / np.c_[[*self.gains]])

        def distance(covariance: Table) -> float:
            apart = _pattern(covariance, flat) - self.pattern
            return float(np.abs(apart[0]) + apart[1:].std())

        best, least = None, CLOSER * distance(found)
        for channel in np.flatnonzero(flat).tolist():
            moved = np.eye(len(flat)) - np.eye(len(flat))[channel]
            if (own := distance(moved @ found @ moved.T)) < least:
                best, least = channel, own
        return replace(self, reference=best)

    def doubt(self, channels: tuple[str, ...]) -> str:
        """Give advice on a flat channel that may yet have been the reference."""
        axes = np.array(self.axes)
        if self.reference is not None or _reference(axes).any() or _flat(axes).sum() != 1:
            return ""
        name = channels[_flat(axes).argmax()]
        return f" If {name} was the reference, subtract it from every channel first."

    @cached_property
    def _map(self) -> tuple[Table, Table, Table]:
        axes, gains = np.array(self.axes), np.array(self.gains)
        weights = _reference(axes) if self.reference is None else np.eye(len(gains))[self.reference]
        # A change of reference subtracts one signal from every channel.
        along = axes + np.outer(axes @ weights, 1 - axes.sum(1) @ axes)
        return np.array(self.centre) * gains, (axes / gains).T, along * gains


def empty_axes(windows: Table) -> Table:
    """Find the directions, (directions, channels), in which no window varies."""
    count, channels, length = windows.shape
    covariance = _covariance(windows)
    spread = np.sqrt(np.diag(covariance))
    live = spread > 1e-9 * spread.max() + 1e-7 * np.abs(windows.mean((0, 2)))
    if count * length < SAMPLES_A_CHANNEL * channels or not live.any():
        return np.zeros((0, channels))
    covariance, spread = covariance[np.ix_(live, live)], spread[live]
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    ends = (values[:-1] < EMPTY) & (values[1:] > GAP * np.maximum(values[:-1], 1e-14))
    found = np.linalg.qr(vectors[:, : np.flatnonzero(np.r_[True, ends])[-1]] / spread[:, None])[0]
    left = 1 - found @ found.sum(0)  # of the channels' sum, beside those directions
    if left @ left > 0.5 and covariance.sum() / len(spread) < ROUNDED * np.median(spread) ** 2:
        found = np.c_[found, left / np.linalg.norm(left)]
    return np.vstack([np.eye(channels)[~live], found.T @ np.eye(channels)[live]])


def describe_axes(axes: Table, channels: tuple[str, ...], reference: int | None = None) -> str:
    """Say what makes these directions empty, in words that can follow "has"."""
    names, flat, weights = np.array(channels), _flat(axes), _reference(axes)
    parts, used = [], weights > 0.1 / len(channels)
    if reference is not None:
        parts.append(f"{names[reference]} as its reference")
    elif used.any():
        mean = f"the mean of {listing(names[used], 4)} as its reference"
        parts.append("an average reference" if (used | flat).all() else mean)
    if dead := [names[place] for place in np.flatnonzero(flat) if place != reference]:
        parts.append(f"no signal in {listing(dead, 4)}")
    if len(axes) > flat.sum() + used.any():
        tied = (np.square(axes).sum(0) > 0.1 / len(channels)) & ~flat
        parts.append(f"channels that follow from each other ({listing(names[tied], 4)})")
    return " and ".join(parts)


def _flat(axes: Table) -> NDArray[np.bool_]:
    return np.asarray(np.square(axes).sum(0) > 1 - 1e-6)


def _reference(axes: Table) -> Table:
    """Give the weights of the mean of two or more channels that is empty, or else zeros."""
    common = ((axes.sum(1) @ axes) * ~_flat(axes)).astype(np.float64)
    is_mean = common.sum() > 1.9 and common.min() > -0.1
    return np.asarray(common / common.sum() if is_mean else 0 * common)


def _covariance(windows: Table) -> Table:
    """Average the windows' covariances. Strong ones are scaled down, so that no artefact rules."""
    centred = windows - windows.mean(2, keepdims=True)
    power = np.square(centred).mean((1, 2))
    usual = np.median(power[power > 0]) if power.any() else 1.0
    centred *= np.sqrt(usual / np.maximum(power, usual))[:, None, None]
    return np.tensordot(centred, centred, ((0, 2), (0, 2))) / centred[:, 0].size


def _pattern(covariance: Table, flat: NDArray[np.bool_]) -> Table:
    """Give the share of the power that all live channels have in common, and each one's level."""
    live = covariance[np.ix_(~flat, ~flat)]
    live = live / (np.diag(live).mean() or 1)
    return np.asarray(np.r_[live.mean(), np.log(np.abs(np.diag(live)) + 1e-6) / 2])
