"""Hold the unit of a recording against the level that such a signal can have."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evosearch.signals.channels.roles import is_scalp_electrode
from evosearch.signals.channels.units import factor, loaded_unit, with_unit
from evosearch.signals.recording import Recording

# The least and the greatest standard deviation. EMG and ECG may be stored as they were amplified.
_POSSIBLE = {"µV": (0.1, 5e6), "fT": (0.1, 1e9), "fT/cm": (0.01, 1e9)}
_GREATEST_EEG = 5e3
_BLOCKS, _BLOCK = 16, 256  # short blocks, so that the drift of an electrode does not count


def with_possible_unit(recording: Recording, given: str | None) -> Recording:
    """Apply the `given` unit, and warn of a level that the signal cannot have.

    The given unit overrules the file's own only where that is impossible and the given one is not.
    """
    for columns, level, (least, most) in _impossible(recording) if given else ():
        stated, *others = {recording.units[index] for index in columns}
        scale = (factor(given or "") or 1.0) / (factor(stated) or 1.0)
        is_alike = not others and loaded_unit(given or "") == loaded_unit(stated)
        if is_alike and least <= level * scale <= most:
            signal = recording.signal.copy()
            signal[:, columns] *= scale
            units = tuple(str(given) if own == stated else own for own in recording.units)
            recording = replace(recording, signal=signal, units=units)
    recording = with_unit(recording, given)
    notes = (
        f"in {unit}, its signal is too {'weak' if level < least else 'strong'} to be real (about "
        f"{10 ** round(np.log10(level)):g} {loaded_unit(unit)}); set unit to that of its numbers"
        for columns, level, (least, _) in _impossible(recording)
        for unit in [recording.units[columns[0]]]
    )
    return replace(recording, notes=(*recording.notes, *notes))


def _impossible(recording: Recording) -> Iterator[tuple[list[int], float, tuple[float, float]]]:
    """Yield the channels of each quantity whose level is out of bounds, that level, and those."""
    units = [] if recording.tabular else [loaded_unit(unit) for unit in recording.units]
    for unit, (least, most) in _POSSIBLE.items():
        columns = [index for index, own in enumerate(units) if own == unit]
        if unit == "µV" and all(is_scalp_electrode(recording.channels[i]) for i in columns):
            most = _GREATEST_EEG
        if columns and (level := _level(recording, columns)) and not least <= level <= most:
            yield columns, level, (least, most)


def _level(recording: Recording, columns: list[int]) -> float:
    """Return the median standard deviation of some channels, or 0 if they are all flat."""
    starts = np.linspace(0, max(len(recording.signal) - _BLOCK, 0), _BLOCKS).astype(int)
    blocks = np.stack([recording.signal[start : start + _BLOCK, columns] for start in starts])
    with np.errstate(invalid="ignore"):
        spreads = blocks.std(axis=1, dtype=np.float64)
    return float(np.median(spreads[spreads > 0])) if (spreads > 0).any() else 0.0
