"""Select channels by name, so that every file gives the same columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.signals.names import key, listing
from evosearch.signals.recording import Recording, numbered

ARMBAND = numbered(8, "emg")


def pick_channels(recording: Recording, wanted: Sequence[str] | None) -> Recording:
    """Keep the `wanted` channels in their order, or all signal channels if that is None."""
    names = tuple(recording.signal_channels if wanted is None else wanted)
    if not names:
        raise InputError(
            f"none of its columns is known to be signal: {listing(recording.channels)}. "
            "Name the ones to use in channels."
        )
    columns: dict[str, list[int]] = {}
    for index, name in enumerate(recording.channels):
        columns.setdefault(key(name), []).append(index)
    order: list[int] = []
    for name in names:
        found = columns.get(key(name), [])
        found = [i for i in found if recording.channels[i] == name] or found
        if not found:
            choices = recording.signal_channels or recording.channels
            raise InputError(f"it has no channel '{name}'. {suggest(name, choices[:400])}")
        if len(found) > 1:
            raise InputError(f"it has two channels called '{name}'. Rename one.")
        order += found
    if len(set(order)) < len(order):
        raise InputError("channels names one of its channels twice. Remove the repeat.")
    whole = order == list(range(len(recording.channels)))
    signal = recording.signal if whole else recording.signal.take(order, axis=1)
    used = {recording.channels[index] for index in order}
    reasons = dict.fromkeys(recording.channels, "channels does not name it") | {
        **recording.left_out
    }
    return replace(
        recording,
        signal=signal,
        channels=names,
        units=recording.units and tuple(recording.units[index] for index in order),
        clocks=recording.clocks and tuple(recording.clocks[index] for index in order),
        left_out={name: reason for name, reason in reasons.items() if name not in used},
    )


def same_channels(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether two lists differ only in order, case and padding."""
    return sorted(map(key, first)) == sorted(map(key, second))


def evenly_round_armband(channels: Sequence[str]) -> bool:
    """Whether these electrodes of a Myo go once round the arm in equal steps."""
    if len(channels) < 2 or not all(key(name) in ARMBAND for name in channels):
        return False
    places = np.array([ARMBAND.index(key(name)) for name in channels])
    steps = set(((np.roll(places, -1) - places) % len(ARMBAND)).tolist())
    step = len(ARMBAND) / len(channels)
    return steps in ({step}, {len(ARMBAND) - step})
