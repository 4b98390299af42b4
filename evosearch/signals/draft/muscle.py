"""Tell whether a recording is of muscles, by its channels' names or by its spectrum."""

import re

import numpy as np

from evosearch.signals.recording import Recording

LOWEST_RATE = 150.0  # hertz; armbands sample at 200
SLOW = 30.0  # hertz, below which brains, hearts and limbs have most of their power
MAINS = (50.0, 60.0)
MOST_SAMPLES = 1 << 16


def is_emg(recording: Recording, rate: float) -> bool:
    """Whether most channels are named EMG, or have most of their power above 30 Hz."""
    from scipy.signal import welch

    names = recording.signal_channels
    for kind, verdict in (("emg", True), ("eeg|ecg|ekg", False)):
        if 2 * sum(bool(re.search(kind, name, re.I)) for name in names) > len(names):
            return verdict
    signal = recording.signal[:MOST_SAMPLES, [recording.channels.index(name) for name in names]]
    signal = signal[np.isfinite(signal).all(1)]
    changes = np.append(True, np.diff(signal, axis=0).any(1))[: len(signal)]
    if rate >= LOWEST_RATE and 2 * changes.sum() < len(signal):  # a logger has held each sample
        signal, rate = signal[changes], max(rate * changes.mean(), LOWEST_RATE)
    if rate < LOWEST_RATE or len(signal) < rate / 2:
        return False
    hertz, power = welch(signal, rate, nperseg=min(round(rate), len(signal)), axis=0)
    clear = np.all([np.abs((hertz + 4) % mains) > 8 for mains in MAINS], axis=0)
    fast, slow = (power[clear & part].sum(0) for part in (hertz > SLOW, hertz <= SLOW))
    return bool(np.mean(fast > slow) > 0.5)
