"""The parts of a signal that are taken away in turn: channels, bands and stretches of time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from evosearch.signals.channels.positions import is_near_the_eyes
from evosearch.signals.domain import Domain

BAND_EDGES = (0, 4, 8, 13, 30, 60, 120, 240, 480)
TIME_STEPS = 8
CHANNELS_A_PATCH = 12  # a cap is taken away in patches of about one in this many of its channels
SLOW = (0.0, 4.0)
MAINS = (50.0, 60.0)
MAINS_WIDTH, MAINS_CONTROL = (
    1.5,
    5.0,
)  # hertz to each side, and down to the band it is compared with
EYES = "frontal slow waves"


@dataclass(frozen=True)
class SignalPart:
    """Some channels, frequencies or samples. What is left empty is not narrowed."""

    kind: str  # "channel", "band", "time", or "artefact" for what a warning rests on
    name: str
    channels: tuple[int, ...] = ()
    bands: tuple[tuple[float, float], ...] = ()  # in hertz
    samples: tuple[int, int] | None = None  # from the start of a trial
    spreads: bool = False  # whether all that its channels predict of the others goes too


def signal_parts(
    domain: Domain, positions: Mapping[str, np.ndarray], mains: float, onset: float
) -> list[SignalPart]:
    """List all that is taken away. A trial's first sample lies `onset` seconds from its event."""
    parts = list(_channels(domain, positions))
    if not domain.tabular:
        parts += [*_bands(domain), *_times(domain, onset), *_artefacts(domain, mains)]
    return parts


def mains_names(hertz: float) -> tuple[str, str]:
    """Name the mains at this frequency, and the band that it is compared with."""
    return f"mains at {hertz:g} Hz", f"{MAINS_CONTROL:g} Hz below the mains at {hertz:g} Hz"


def _channels(domain: Domain, positions: Mapping[str, np.ndarray]) -> Iterator[SignalPart]:
    """On a dense cap its neighbours would stand in for one electrode, so they go with it."""
    size = max(1, len(positions) // CHANNELS_A_PATCH)
    for name in domain.channels:
        patch = [name]
        if name in positions:
            distances = {n: math.dist(place, positions[name]) for n, place in positions.items()}
            patch = sorted(distances, key=distances.__getitem__)[:size]
        yield SignalPart("channel", name, tuple(map(domain.channels.index, patch)))


def _bands(domain: Domain) -> Iterator[SignalPart]:
    highest = domain.rate / 2
    edges = [edge for edge in BAND_EDGES if edge < 0.9 * highest]
    for low, high in pairwise([*edges, math.inf]):
        yield SignalPart("band", f"{low:g}–{min(high, highest):g} Hz", bands=((low, high),))


def _times(domain: Domain, onset: float) -> Iterator[SignalPart]:
    """Windows that slide over recordings of any length have no time in common."""
    lengths = np.diff(domain.edges)
    if domain.windowed and np.ptp(lengths) > 1:
        return
    length = lengths.min() if domain.windowed else domain.length
    for start, stop in pairwise(np.unique(np.linspace(0, length, TIME_STEPS + 1).round())):
        name = "{:.3g} to {:.3g} s".format(
            *(round(onset + n / domain.rate, 3) for n in (start, stop))
        )
        yield SignalPart("time", name, samples=(int(start), int(stop)))


def _artefacts(domain: Domain, mains: float) -> Iterator[SignalPart]:
    if frontal := [i for i, name in enumerate(domain.channels) if is_near_the_eyes(name)]:
        yield SignalPart("artefact", EYES, tuple(frontal), (SLOW,), spreads=True)
    for hertz in sorted({*MAINS, mains}):
        if len(harmonics := np.arange(hertz, domain.rate / 2, hertz)):
            for name, shift in zip(mains_names(hertz), (0, MAINS_CONTROL), strict=True):
                bands = ((f - MAINS_WIDTH, f + MAINS_WIDTH) for f in harmonics - shift)
                yield SignalPart("artefact", name, bands=tuple(bands))
