"""What a column of a table is, by its name or by its values."""

import re
import unicodedata
from typing import Any

import numpy as np

from evosearch.signals.names import key

_ROLES = {
    "time": r"(lsl|unix|elapsed|rel(ative)?|device|system|sample)?(time(stamps?)?|times|datetime)"
    r"(in)?(s|secs?|seconds|ms|us|μs|ns|utc|formatted)?|ts?|t(ms|us)|date|secs?|seconds|ms|millis"
    r"(econds)?|micros(econds)?|zeit|temps|tiempo|tempo",
    "label": r"labels?|class(es)?|target|gesture|restimulus|condition|state",
    "subject": r"(subject|participant|patient|user)(id)?",
    "session": r"session(id)?",
    "marker": r"(markers?|events?|trig(ger)?s?|stim(ulus)?|sti|annotations?)(channel|id|code)?\d*"
    r"|elements|status|dtrig",
    "other": r"|unnamed.*|(sample|packet|package|frame|row|seq(uence)?)s?(index|number|num|no|id"
    r"|count(er)?)?|index|idx|id|n|nr|#|count(er)?|trial(id)?|epoch|run|(re)?repetition"
    r"|(right|left)?aux.*|acc(el.*|[-.]?[xyz\d])?|gyr.*|mag(netometer.*|[xyz])|quat.*|orientation.*"
    r"|roll|pitch|yaw|battery.*|hsi.*|headbandon|notused.*|other.*|(digital|analog)channel.*"
    r"|interpolated|validation.*|(eeg\.?)?(cq|eq|pm|pow|mot)[._].*|temperature|impedance.*",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|[ _/]([mnuµμ]V|[mnuµμ]?s))")


def without_unit(name: str) -> tuple[str, str]:
    """`C3 (µV)` as the name `C3` and the unit `μv`."""
    match = _UNIT.fullmatch(unicodedata.normalize("NFKC", name))
    return (match[1], (match[2] or match[3] or "").casefold()) if match else (name, "")


def role_of(name: str) -> str:
    """One of time, label, subject, session, marker, other and signal."""
    plain = key(without_unit(name)[0])
    return next((role for role, known in _PATTERNS.items() if known.fullmatch(plain)), "signal")


def is_counter(column: Any) -> bool:
    """Whether whole numbers rise by one step nearly always, wrapping round or not."""
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or len(values) < 8 or np.any(values % 1):
        return False
    steps = np.diff(values.astype(np.float64))
    return bool(np.median(steps) > 0 and (steps == np.median(steps)).mean() > 0.9)


def is_rising(column: Any) -> bool:
    """Whether numbers go up like a clock: hardly ever down, and at much the same pace."""
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or len(values) < 20:
        return False
    steps = np.diff(values.astype(np.float64))
    return bool((steps >= 0).mean() > 0.995 and (steps > 0).mean() > 0.2)


def is_dated(column: Any) -> bool:
    """Whether numbers are times since 1970, in seconds or a thousandth part of them."""
    values = np.asarray(column)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).any():
        return False
    low, high = np.nanquantile(values, [0.01, 0.99])
    return any(1e9 < low / unit <= high / unit < 4e9 for unit in (1, 1e3, 1e6, 1e9)) and bool(
        high - low < 0.01 * low
    )
