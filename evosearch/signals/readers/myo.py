"""Read the `classe_N.dat` files of the Myo armband dataset."""

from pathlib import Path

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.selection import ARMBAND
from evosearch.signals.recording import Recording, as_signal
from evosearch.study.data import DomainSettings

RATE = 200.0


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read eight interleaved channels of 8-bit values, each stored in 16 bits."""
    raw = path.read_bytes()
    if len(raw) % (2 * len(ARMBAND)):
        raise InputError(f"it ends inside a sample, at byte {len(raw)}. Copy it again.")
    values = np.frombuffer(raw, "<i2")
    if len(wild := np.flatnonzero((values < -128) | (values > 127))):
        raise InputError(f"byte {2 * wild[0]} holds no value that a Myo gives. Copy it again.")
    return [Recording(as_signal(values.reshape(-1, len(ARMBAND))), ARMBAND, RATE)]
