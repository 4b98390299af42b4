"""Random dilated convolutions, after MiniRocket (Dempster et al. 2021).

Kernels come in groups that share a random mix of channels, a dilation and a part of the window,
so that one matrix product convolves a whole group. Each kernel gives the logarithm of its
output's power, and the share of its output that lies above a threshold.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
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
# Kernels stride where they would have more positions than this, each or together on a channel.
# Many kernels on few channels overlap so much that each may look at fewer positions.
MOST_POSITIONS, POSITIONS_A_CHANNEL = 512, 8192
BATCH_VALUES = 1 << 15  # positions times windows that are convolved at once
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
    added: tuple[bool, ...]  # whether each channel after the first is added or subtracted
    samples: Rows  # (taps, positions)
    weights: Floats  # (kernels, taps)
    quantiles: Doubles  # (kernels,) of the training output, at which the thresholds lie


@lru_cache(maxsize=16)
def draw_groups(count: int, channels: int, length: int, trials: bool) -> tuple[Group, ...]:
    """Draw the same groups every time. The stream of `RandomState` never changes with NumPy.

    Windows of another length get the same kernels and mixes, stretched to that length.
    """
    random = np.random.RandomState(SEED)
    most = min(MOST_POSITIONS, POSITIONS_A_CHANNEL * channels // count)
    return tuple(_draw_group(random, channels, length, trials, most) for _ in range(count))


def _draw_group(
    random: np.random.RandomState, channels: int, length: int, trials: bool, most_positions: int
) -> Group:
    kind, reach, extent, centre, phase, breadth = random.rand(6)
    rectified, smoothed = kind < RECTIFIED, kind < RECTIFIED + SMOOTHED
    spacing = max((length - 1) / (TAPS - 1), 1) ** ((1 + reach) / 2 if rectified else reach)
    halvings = int(np.log2(max(spacing / 1.5, 1))) if smoothed else 0
    dilation, length = max(int(spacing / 2**halvings), 1), length >> halvings
    span = length // int(2 + 3 * extent / PARTIAL) if trials and extent < PARTIAL else length
    start = int(np.clip(centre * length - span / 2, 0, length - span))
    stride = -(-span // most_positions)
    positions = np.arange(start + int(phase * stride), start + span, stride)
    samples = np.abs(positions + dilation * (np.arange(TAPS)[:, None] - TAPS // 2))
    samples = length - 1 - np.abs(length - 1 - samples)  # mirrored at both ends
    mixed = int((min(channels, MOST_MIXED) + 1) ** breadth)
    weights = PATTERNS[random.choice(len(PATTERNS), GROUP, replace=False)]
    if rectified:  # an amplitude's level matters, so these kernels do not sum to zero
        weights = weights + random.randn(GROUP, 1) / 3
    return Group(
        bool(rectified),
        halvings,
        np.sort(random.choice(channels, mixed, replace=False)),
        tuple(random.rand(mixed - 1) < 0.5),
        samples,
        (weights / np.sqrt(mixed)).astype(np.float32),
        random.uniform(0.1, 0.9, GROUP),
    )


def _halvings(signal: Floats, count: int) -> list[Floats]:
    """Give a signal, (channels, samples, windows), at its own rate and at each halving of it."""
    levels = [signal]
    for _ in range(count):
        levels.append((levels[-1][:, :-1:2] + levels[-1][:, 1::2]) / 2)
    return levels


def _sources(
    windows: Doubles, groups: tuple[Group, ...], scale: Doubles
) -> tuple[list[Floats], list[Floats]]:
    """Give the signal and its log amplitude at every rate that the groups read."""
    signal = (windows / scale[:, None]).transpose(1, 2, 0).astype(np.float32, order="C")
    deepest = max(group.halvings for group in groups)
    amplitudes = _halvings(np.abs(np.diff(signal, axis=1, prepend=signal[:, 1:2])), deepest)
    return _halvings(signal, deepest), [np.log(own + AMPLITUDE_FLOOR) for own in amplitudes]


def convolve(windows: Doubles, groups: tuple[Group, ...], scale: Doubles) -> Iterator[Floats]:
    """Yield each group's output, (kernels, positions, windows), which the next one overwrites.

    With the windows last, every later sum runs over long contiguous rows.
    """
    signals, amplitudes = _sources(windows, groups, scale)
    # One buffer serves all groups, since fresh memory costs more than the arithmetic.
    room = max(group.samples.shape[1] for group in groups) * len(windows)
    buffer = np.empty((TAPS + GROUP) * room, np.float32)
    for group in groups:
        source = (amplitudes if group.rectified else signals)[group.halvings]
        mixed = source[group.channels[0]]
        if len(group.channels) > 1:
            mixed = mixed.copy()
        for channel, added in zip(group.channels[1:], group.added, strict=True):
            (np.add if added else np.subtract)(mixed, source[channel], out=mixed)
        shape = (TAPS + GROUP, group.samples.shape[1], len(windows))
        work = buffer[: math.prod(shape)].reshape(shape)
        taps, output = work[:TAPS], work[TAPS:]
        mixed.take(group.samples, axis=0, out=taps, mode="clip")
        np.matmul(group.weights, taps.reshape(TAPS, -1), out=output.reshape(GROUP, -1))
        yield output


def _pool(windows: Doubles, groups: tuple[Group, ...], state: State) -> Floats:
    """Pool each kernel's output over time, to (columns, windows)."""
    pooled = np.empty((2, len(groups), GROUP, len(windows)), np.float32)
    shares, powers = pooled
    for i, output in enumerate(convolve(windows, groups, state["scale"])):
        above = output > state["thresholds"][i, :, None, None]
        counter = np.uint8 if output.shape[1] < 256 else np.uint16
        shares[i] = np.add.reduce(above.view(np.uint8), axis=1, dtype=counter)
        np.einsum("kpw,kpw->kw", output, output, out=powers[i])
    pooled /= np.array([group.samples.shape[1] for group in groups], np.float32)[:, None, None]
    shares *= SHARE_WEIGHT
    powers += FLOOR
    np.log(powers, out=powers)
    return pooled.reshape(-1, len(windows))


@lru_cache(maxsize=16)
def _side_by_side(groups: tuple[Group, ...], channels: int, length: int) -> dict[str, np.ndarray]:
    """Lay all groups out as equal rows, in which unused channels and positions count for 0."""
    sizes = length >> np.arange(max(group.halvings for group in groups) + 1)
    firsts, most = np.cumsum([0, *sizes, *sizes]), max(g.samples.shape[1] for g in groups)
    mixed = np.zeros((MOST_MIXED, len(groups), length), np.int32)
    signs = np.zeros((MOST_MIXED, len(groups), 1), np.float32)
    taps = np.zeros((len(groups), TAPS, most), np.int32)
    used = np.zeros((len(groups), 1, most), np.float32)
    for i, group in enumerate(groups):
        first, size = firsts[group.halvings + group.rectified * len(sizes)], sizes[group.halvings]
        count, positions = len(group.channels), group.samples.shape[1]
        mixed[:count, i, :size] = firsts[-1] * group.channels[:, None] + first + np.arange(size)
        signs[:count, i, 0] = np.where([True, *group.added], 1, -1)
        taps[i, :, :positions], used[i, :, :positions] = i * length + group.samples, 1
    weights = np.stack([group.weights for group in groups])
    return {"mixed": mixed, "signs": signs, "taps": taps, "used": used, "weights": weights}


def _pool_one(window: Doubles, groups: tuple[Group, ...], state: State) -> Floats:
    """Pool a single window in a few large steps, where a step for each group would be slow."""
    own = _side_by_side(groups, *window.shape[1:])
    signals, amplitudes = _sources(window, groups, state["scale"])
    sources = np.concatenate([*signals, *amplitudes], 1).reshape(-1)
    mixed = reduce(np.add, sources.take(own["mixed"], 0) * own["signs"])
    output = own["weights"] @ mixed.reshape(-1).take(own["taps"], 0)
    above, positions = output > state["thresholds"][..., None], own["used"].sum(-1)
    shares, powers = ((x * own["used"]).sum(-1) / positions for x in (above, output * output))
    return np.stack([SHARE_WEIGHT * shares, np.log(powers + FLOOR)]).reshape(1, -1)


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
        if len(windows) == 1:
            return _pool_one(windows, groups, state)
        features = np.empty((len(windows), 2 * count * GROUP), np.float32)
        batch = BATCH_VALUES // max(group.samples.shape[1] for group in groups)
        for first in range(0, len(windows), batch):
            rows = slice(first, first + batch)
            features[rows] = _pool(windows[rows], groups, state).T
        return features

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
