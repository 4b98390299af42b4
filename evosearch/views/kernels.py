"""Random dilated convolutions, after MiniRocket (Dempster et al. 2021).

Kernels come in groups that share a random mix of channels, a dilation and a part of the window,
so that one matrix product convolves a whole group. Each kernel gives the logarithm of its
output's power, and the share of its output that lies above a threshold.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from evosearch.signals.domain import Floats, Rows
from evosearch.views.view import Column, Doubles, Geometry, State, View

SEED = 0
TAPS = 9
# MiniRocket's 84 kernels: three taps of 2 and six of -1, here scaled to a length of 1.
PATTERNS = np.array(
    [[2 if tap in high else -1 for tap in range(TAPS)] for high in combinations(range(TAPS), 3)]
) / np.sqrt(18)
GROUP = 4  # kernels
MOST_MIXED = 5  # channels
MOST_POSITIONS = 512  # a kernel strides over a longer window
BATCH_VALUES = 1 << 15  # samples of one channel that are convolved at once
FLOOR = 1e-6  # of a typical channel's power
FIT_WINDOWS = 128
RECTIFIED = 0.15  # the share of groups that read the log amplitude
SMOOTHED = 0.6  # the share that read the signal averaged down to their dilation
PARTIAL = 0.3  # the share that read only a part of a trial
SHARE_WEIGHT = 8  # gives shares the spread of log powers, for heads that scale all columns alike
AMPLITUDE_FLOOR = 0.05  # of a typical channel's deviation


@dataclass(frozen=True, eq=False)
class Group:
    """Kernels that read the same samples of the same mix of channels."""

    rectified: bool  # whether they read the log amplitude instead of the signal
    halvings: int  # how often the rate is halved first
    channels: Rows
    mix: Floats  # (channels,)
    samples: Rows  # (taps, positions)
    weights: Floats  # (kernels, taps)
    quantiles: Doubles  # (kernels,) of the training output, at which the thresholds lie


@lru_cache(maxsize=16)
def draw_groups(count: int, channels: int, length: int, trials: bool) -> tuple[Group, ...]:
    """Draw the same groups every time. The stream of `RandomState` never changes with NumPy."""
    random = np.random.RandomState(SEED)
    return tuple(_draw_group(random, channels, length, trials) for _ in range(count))


def _draw_group(random: np.random.RandomState, channels: int, length: int, trials: bool) -> Group:
    kind = random.rand()
    rectified, smoothed = kind < RECTIFIED, kind < RECTIFIED + SMOOTHED
    widest = max((length - 1) / (TAPS - 1), 1)
    spacing = widest ** random.uniform(0.5 if rectified else 0, 1)
    halvings = int(np.log2(max(spacing / 1.5, 1))) if smoothed else 0
    dilation, length = max(int(spacing / 2**halvings), 1), length >> halvings
    span = max(length // random.randint(2, 5), 1) if trials and random.rand() < PARTIAL else length
    start = int(np.clip(random.randint(length) - span // 2, 0, length - span))
    positions = np.arange(start, start + span, -(-span // MOST_POSITIONS))
    samples = np.abs(positions + dilation * (np.arange(TAPS)[:, None] - TAPS // 2))
    samples = np.abs(length - 1 - np.abs(length - 1 - samples))  # mirrored at both ends
    mixed = int((min(channels, MOST_MIXED) + 1) ** random.rand())
    mix = random.choice([-1, 1], mixed) / np.sqrt(mixed)
    weights = PATTERNS[random.choice(len(PATTERNS), GROUP, replace=False)]
    if rectified:  # an amplitude's level matters, so these kernels do not sum to zero
        weights = weights + random.randn(GROUP, 1) / 3
    return Group(
        bool(rectified),
        halvings,
        np.sort(random.choice(channels, mixed, replace=False)),
        mix.astype(np.float32),
        samples,
        weights.astype(np.float32),
        random.uniform(0.1, 0.9, GROUP),
    )


def convolve(windows: Doubles, groups: tuple[Group, ...], scale: Doubles) -> Iterator[Floats]:
    """Yield each group's output, (kernels, positions, windows).

    With the windows last, every later sum runs over long contiguous rows.
    """
    signal = (windows / scale[:, None]).transpose(1, 2, 0).astype(np.float32, order="C")
    signals = [signal]
    amplitudes = [np.abs(np.diff(signal, axis=1, prepend=signal[:, 1:2]))]
    for _ in range(max(group.halvings for group in groups)):
        for levels in (signals, amplitudes):
            levels.append((levels[-1][:, :-1:2] + levels[-1][:, 1::2]) / 2)
    amplitudes = [np.log(amplitude + np.float32(AMPLITUDE_FLOOR)) for amplitude in amplitudes]
    for group in groups:
        source = (amplitudes if group.rectified else signals)[group.halvings]
        mixed = source[group.channels[0]] * group.mix[0]
        for channel, weight in zip(group.channels[1:], group.mix[1:], strict=True):
            mixed += source[channel] * weight
        taps = mixed.take(group.samples, axis=0).reshape(TAPS, -1)
        yield (group.weights @ taps).reshape(GROUP, -1, len(windows))


def random_kernels(count: int) -> View:
    """Build the view of `count` groups of kernels, with two columns for each kernel."""

    def groups_of(geometry: Geometry) -> tuple[Group, ...]:
        return draw_groups(count, geometry.channels, geometry.length, not geometry.windowed)

    def fit(windows: Doubles, _: Rows, geometry: Geometry) -> State:
        spread = np.median(windows.std(-1), axis=0)
        scale = np.maximum(spread, 0.1 * spread.mean()) if spread.any() else np.ones_like(spread)
        groups, thresholds = groups_of(geometry), []
        sample = windows[:: -(-len(windows) // FIT_WINDOWS)]
        for group, output in zip(groups, convolve(sample, groups, scale), strict=True):
            ordered = np.sort(output.reshape(GROUP, -1))
            places = (group.quantiles * ordered.shape[1]).astype(int)
            thresholds.append(ordered[np.arange(GROUP), places])
        # Quantised signals often equal a quantile, where rounding would decide the comparison.
        return {"scale": scale, "thresholds": np.array(thresholds) + np.float32(1e-3)}

    def compute(windows: Doubles, geometry: Geometry, state: State) -> Floats:
        groups = groups_of(geometry)
        features = np.empty((2, count, GROUP, len(windows)), np.float32)
        batch = max(BATCH_VALUES // geometry.length, 16)
        for first in range(0, len(windows), batch):
            shares, powers = features[..., first : first + batch]
            outputs = convolve(windows[first : first + batch], groups, state["scale"])
            for i, output in enumerate(outputs):
                above = output > state["thresholds"][i, :, None, None]
                counter = np.uint8 if output.shape[1] < 256 else np.uint16
                shares[i] = np.add.reduce(above.view(np.uint8), axis=1, dtype=counter)
                powers[i] = np.einsum("kpw,kpw->kw", output, output)
        features /= np.array([group.samples.shape[1] for group in groups], np.float32)[
            :, None, None
        ]
        features[0] *= SHARE_WEIGHT
        features[1] = np.log(features[1] + np.float32(FLOOR))
        return features.reshape(-1, len(windows)).T

    def columns(geometry: Geometry) -> list[Column]:
        return [
            Column(f"{measure}{i * GROUP + kernel + 1}", tuple(group.channels.tolist()))
            for measure in ("share", "logpower")
            for i, group in enumerate(groups_of(geometry))
            for kernel in range(GROUP)
        ]

    return View(compute, columns, shortest=TAPS, fit=fit)


KERNELS = random_kernels(64)
MANY_KERNELS = random_kernels(256)
