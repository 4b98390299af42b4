"""Units. A channel's unit is stated by its file, given by the study, or unknown."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.recording import Recording

UNKNOWN = "unknown"

_VOLTAGES = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_FIELDS = {"t": 1e15, "nt": 1e6, "pt": 1e3, "ft": 1.0}
_GRADIENTS = {"t/m": 1e13, "t/cm": 1e15, "ft/cm": 1.0}
_FACTORS = _VOLTAGES | _FIELDS | _GRADIENTS
_SPELLINGS = {"micro": "u", "milli": "m", "nano": "n", "femto": "f", "μ": "u", "volts?": "v"}
_SPELLINGS |= {"teslas?": "t", "^mkv$|^мкв$|^\x83êv$|^âuv$": "uv", "^мв$": "mv"}
_OTHER_QUANTITIES = re.compile(
    r"%.*|percent|bpm|beats.*|(1|[mc]?l|breaths)/(s|sec|min)|hz|rpm|m?g|m/\(?s.*|[mc]m(/s.*)?|kg.*|lbs?"
    r"|n|n[.·]?m+|newtons?|°.*|deg.*|dps|rad(/s.*)?|celsius|[mc]m(hg|h2o)|k?pa|m?bar|psi|db|lux"
    r"|[km]?(ohms?|ω)|u?siemens|umho|ut|gauss|bool(ean)?|liters.*"
)
_COUNTS = re.compile(r"a\.?u\.?|adu|adc|counts?|raw|lsb|bits?|n/?a|none|no_?units?|-")


def factor(unit: str) -> float | None:
    """Return what turns a unit into µV, fT or fT/cm, or None if it is not a voltage or a field."""
    return _FACTORS.get(_plain(unit))


def factors(units: Sequence[str]) -> NDArray[np.float64]:
    """Return the factor of each unit. Values of an unknown unit stay as they are."""
    return np.array([factor(unit) or 1.0 for unit in units])


def is_other_quantity(unit: str) -> bool:
    """Tell whether a unit is known to measure something else, such as a pulse or a force."""
    is_conductance = unicodedata.normalize("NFKC", unit) in ("uS", "μS")
    return is_conductance or _OTHER_QUANTITIES.fullmatch(_plain(unit)) is not None


def is_unit(text: str) -> bool:
    """Tell whether the text of a header's cell is a unit of any kind but time."""
    return bool(factor(text) or is_other_quantity(text) or _COUNTS.fullmatch(_plain(text)))


def with_unit(recording: Recording, given: str | None) -> Recording:
    """Convert the channels that state no unit from the one that the study gives."""
    stated = recording.units or ("",) * len(recording.channels)
    if given is None:
        return replace(recording, units=stated)
    unstated = [not (factor(unit) or is_other_quantity(unit)) for unit in stated]
    scale = np.where(unstated, factor(given) or 1.0, 1.0).astype(np.float32)
    notes = recording.notes
    if others := sorted({unit for unit in stated if factor(unit) not in (None, factor(given))}):
        notes += (f"its own unit ({', '.join(others)}) is used, not unit = {given}",)
    return replace(
        recording,
        signal=recording.signal if (scale == 1).all() else recording.signal * scale,
        units=tuple(given if blank else unit for unit, blank in zip(stated, unstated, strict=True)),
        notes=notes,
    )


def loaded_unit(unit: str) -> str:
    """Name the unit that a channel is in after loading, given the one that it was stored in."""
    for name, stored in (("µV", _VOLTAGES), ("fT", _FIELDS), ("fT/cm", _GRADIENTS)):
        if _plain(unit) in stored:
            return name
    return unit if is_other_quantity(unit) else UNKNOWN


@lru_cache(maxsize=256)
def _plain(unit: str) -> str:
    text = "".join(unicodedata.normalize("NFKC", unit).casefold().split()).strip("\0")
    for spelling, short in _SPELLINGS.items():
        text = re.sub(spelling, short, text)
    return text
