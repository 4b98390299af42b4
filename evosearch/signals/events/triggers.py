"""Choose trigger channels and read their codes, by the rules of `mne.find_events`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.signals.names import key
from evosearch.signals.recording import Event, runs

FALLING = "are falling steps of a trigger channel"
PASSING = "last one sample on the way to another code"
ALREADY_ON = "were already on when the recording began"

_COMBINED = ("sti101", "sti014")
_LINE = re.compile(r"sti0(0[1-9]|1[0-6])")
_RESTING = 0.6  # the least share of its time that a channel of pulses spends at rest


def trigger_events(channels: Mapping[str, Any], count_first: bool = False) -> list[Event]:
    """Read the events of a recording's trigger channels, given the values of each by name.

    A combined channel stands for all others. `count_first` takes a code in the very first sample
    for an event, as a program that writes a table means it.
    """
    codes = {
        name: np.rint(np.nan_to_num(np.asarray(values, np.float64))).astype(np.int64)
        for name, values in channels.items()
    }
    codes = {name: values for name, values in codes.items() if values.any()}
    keyed = {key(name): name for name in codes}
    # Neuromag's STI014 is a single line, unless it holds several codes or has no lines beside it.
    lines = {int(m[1]): codes[name] for k, name in keyed.items() if (m := _LINE.fullmatch(k))}
    all_lines = len(lines) > 1 and len(np.unique(np.concatenate([*lines.values()]))) == 2
    for combined in _COMBINED[:1] if all_lines else _COMBINED:
        if combined in keyed:
            return _steps(codes[keyed[combined]], combined, count_first)
    if all_lines:
        bits = [(values != 0).astype(np.int64) << (line - 1) for line, values in lines.items()]
        return _steps(np.sum(bits, axis=0), "", count_first)

    found = {name: _steps(values, name, count_first) for name, values in codes.items()}
    only_code = {name: {event.name for event in events} for name, events in found.items()}
    events = []
    for name, own in found.items():
        # Lines that are all just on or off can be told apart only by their names.
        is_line = len(only_code[name]) == 1 and [*only_code.values()].count(only_code[name]) > 1
        events += [replace(event, name=name, aliases=()) for event in own] if is_line else own
    return events


def _steps(stored: Rows, channel: str, count_first: bool) -> list[Event]:
    """Make an event of each step of one channel, with the reason if it is no onset."""
    # BioSemi keeps the amplifier's state above 16 bits, and Neuromag's 16th line is a sign bit.
    wired = (
        stored & 0xFFFF
        if key(channel) == "status"
        else np.where(stored < 0, stored & 0xFFFF, stored)
    )
    codes = wired & ~_idle_bits(wired)
    spans = runs(codes)
    values = [0, *(int(codes[start]) for start, _ in spans), 0]
    # A channel that never returns to rest holds each code until the next, so every change counts.
    holds = 0 not in values[2:-1]
    lengths = [stop - start for start, stop in spans if codes[start]]
    has_width = bool(lengths) and np.mean(np.array(lengths) > 1) > 0.25

    events, level = [], 0
    for (start, stop), code, following in zip(spans, values[1:], values[2:], strict=False):
        if code and stop - start == 1 and has_width and following not in (0, level):
            lost = PASSING
        else:
            lost = FALLING if code <= level and not holds else ""
            lost = ALREADY_ON if start == 0 and not (holds or count_first) else lost
            level = code
        if code:
            name = str(stored[start] if -256 < stored[start] < 0 else code)
            others = {str(code), str(wired[start])} - {name}
            events.append(Event(start, stop, name, tuple(sorted(others)), lost))
    return events


def _idle_bits(codes: Rows) -> int:
    """Find the bits that are high while nothing is sent, as unconnected inputs are."""
    values, counts = np.unique(codes, return_counts=True)
    rest = int(values[counts.argmax()])
    always = int(np.bitwise_and.reduce(values[values != 0])) if rest else 0
    if len(values[values != 0]) < 2 or counts[values == 0].sum() > 0.05 * len(codes):
        return 0
    if counts.max() < _RESTING * len(codes):
        return always & 0xFF00
    return rest if always == rest else rest & 0xFF00
