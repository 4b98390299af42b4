"""Measure the signal as it was read, and describe a domain for `inspect`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.units import UNKNOWN, loaded_unit
from evosearch.signals.domain import Domain, Survey
from evosearch.signals.events.account import describe_events
from evosearch.signals.limits import MAX_VALUE
from evosearch.signals.names import listing, natural
from evosearch.signals.recording import Recording

CLIPPED = 0.01  # the share of samples at a channel's very top or bottom
ODD_SCALE = 300.0  # well above what people differ by, and below a factor of mV to µV
_BLOCK = 2**14


def survey(named: Sequence[tuple[str, Recording]]) -> tuple[Survey, list[str]]:
    """Measure the levels of recordings, find flat and clipped channels, and return warnings."""
    channels = named[0][1].channels
    squares, counts = np.zeros((2, len(channels)))
    flat, clipped, spreads = [], [], []
    for name, recording in named:
        signal = recording.signal
        low, high = np.fmin.reduce(signal), np.fmax.reduce(signal)
        total, power, count, railed = np.zeros((4, len(channels)))
        for start in range(0, len(signal), _BLOCK):
            block = signal[start : start + _BLOCK]
            known = np.isfinite(block)
            values = np.where(known, block, 0).astype(np.float64)
            if np.abs(values).max() > MAX_VALUE:
                raise InputError(f"{name} holds values above {MAX_VALUE:g}. Check its format.")
            total += values.sum(axis=0)
            power += np.einsum("sc,sc->c", values, values)
            count += known.sum(axis=0)
            railed += ((block == low) | (block == high)).sum(axis=0)
        if not count.all():
            empty = listing(channels[i] for i in np.flatnonzero(count == 0))
            raise InputError(f"{name} has no values for {empty}. Leave that out of channels.")
        squares += power
        counts += count
        spreads.append(np.median(np.sqrt(np.maximum(power / count - (total / count) ** 2, 0))))
        if not recording.tabular:
            flat += [(name, channels[i]) for i in np.flatnonzero(low == high)]
            rails = (low < high) & (railed > np.maximum(CLIPPED * count, 20))
            clipped += [(name, channels[i]) for i in np.flatnonzero(rails)]

    notes = [
        f"{fault} channels: {listing((f'{channel} in {name}' for name, channel in found), 4)}."
        for fault, found in (("Flat", flat), ("Clipped", clipped))
        if found
    ]
    live = [(spread, name) for spread, (name, _) in zip(spreads, named, strict=True) if spread]
    if live and max(live)[0] > ODD_SCALE * min(live)[0]:
        notes.append(
            f"The signal of {max(live)[1]} is {max(live)[0] / min(live)[0]:,.0f} times that of "
            f"{min(live)[1]}. Check that they are in the same unit."
        )
    levels = tuple(np.sqrt(squares / counts).tolist())
    recordings = [recording for _, recording in named]
    units = [
        set(map(loaded_unit, stored)) for stored in zip(*{r.units for r in recordings}, strict=True)
    ]
    left_out = {name: why for r in recordings[::-1] for name, why in r.left_out.items()}
    firsts = {None if r.cue_assumed else t.since_cue for r in recordings for t in r.trials}
    return Survey(
        channel_rms=levels,
        flat=tuple(flat),
        clipped=tuple(clipped),
        units=tuple(found.pop() if len(found) == 1 else UNKNOWN for found in units),
        left_out=tuple(left_out.items()),
        lowest_rate=min((r.rate for r in recordings if r.rate), default=None),
        since_cue=firsts.pop() if len(firsts) == 1 else None,
    ), notes


def describe(domain: Domain) -> dict[str, Any]:
    """Summarise what was read into a domain, as a dictionary that is ready for JSON."""
    found = domain.survey
    cells = Counter(zip(domain.subjects.tolist(), domain.labels.tolist(), strict=True))
    subjects = sorted({subject for subject, _ in cells if subject}, key=natural)
    return {
        "recordings": found.files,
        "rate": domain.rate,
        "channels": list(domain.channels),
        "subjects": subjects,
        "sessions": sorted({o.session for o in domain.origins if o.session}, key=natural),
        "windows": len(domain),
        "window_samples": domain.length,
        "classes": {c: int((domain.labels == i).sum()) for i, c in enumerate(domain.classes)},
        "channel_rms": list(found.channel_rms),
        "channel_units": list(found.units),
        "left_out": [{"channel": name, "reason": reason} for name, reason in found.left_out],
        "events": describe_events(found.events),
        "subjects_by_classes": {
            subject: {name: cells[subject, index] for index, name in enumerate(domain.classes)}
            for subject in subjects
        },
        "gaps": [{"recording": name, "bridged": b, "splits": s} for name, b, s in found.gaps],
        "flat": [{"recording": name, "channel": channel} for name, channel in found.flat],
        "clipped": [{"recording": name, "channel": channel} for name, channel in found.clipped],
        "duplicates": [list(group) for group in found.duplicates],
        "simulated": domain.simulated,
    }
