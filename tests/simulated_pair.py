"""A small simulated EMG and EEG pair, with different classes and rates."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Wave = NDArray[np.float64]

SUBJECTS, SESSIONS, SECONDS = 6, 3, 14.5
EMG_RATE, EEG_RATE = 200, 256
EMG_CHANNELS = ("emg1", "emg3", "emg5", "emg7")
EEG_CHANNELS = ("TP9", "AF7", "AF8", "TP10")
# The logarithm of each channel's muscle activity, and of its theta, alpha and beta amplitudes.
GESTURES = {"open": (0.5, 0.1, 0.0, 0.3), "close": (0.2, 0.5, 0.3, 0.0), "flex": (0, 0.2, 0.6, 0.3)}
STATES = {
    "relaxed": (0.0, 0.5, -0.2),
    "neutral": (0.0, 0.0, 0.0),
    "concentrating": (0.3, -0.3, 0.3),
}
RHYTHMS = ((6.0, 1.5, 6.0), (10.0, 1.2, 8.0), (20.0, 5.0, 5.0))  # centre and width in Hz, µV

STUDY = """\
# A simulated pair. Its numbers show the pipeline at work, and say nothing about real signals.
seed = {seed}

[source]
files = "emg/subject{{subject}}-{{label}}-{{session}}.csv"
simulated = true

[target]
files = "eeg/subject{{subject}}-{{label}}-{{session}}.csv"
simulated = true
"""


def simulate_pair(folder: Path | str, seed: int = 0) -> Path:
    """Write 4-channel EMG and EEG of people who differ, as CSV, and return their study's path."""
    folder, random = Path(folder), np.random.default_rng(seed)
    for kind, classes, make, rate, channels, first in (
        ("emg", GESTURES, _emg, EMG_RATE, EMG_CHANNELS, 1),
        ("eeg", STATES, _eeg, EEG_RATE, EEG_CHANNELS, 1 + SUBJECTS),
    ):
        (folder / kind).mkdir(parents=True, exist_ok=True)
        for subject in range(first, first + SUBJECTS):
            # Anatomy and electrode placement: a gain for each channel, and crosstalk.
            mixing = np.diag(random.lognormal(0, 0.12, 4)) + random.normal(0, 0.1, (4, 4))
            for label, typical in classes.items():
                habit = random.normal(typical, 0.08)
                for session in range(1, SESSIONS + 1):
                    signal = make(random.normal(habit, 0.05), random) @ mixing
                    np.savetxt(
                        folder / kind / f"subject{subject:02}-{label}-{session}.csv",
                        np.c_[np.arange(len(signal)) / rate, signal],
                        fmt=["%.5f"] + ["%.2f"] * 4,
                        delimiter=",",
                        header=",".join(("time", *channels)),
                        comments="",
                    )
    study = folder / "study.toml"
    study.write_text(STUDY.format(seed=seed), encoding="utf-8")
    return study


def _emg(activity: Wave, random: np.random.Generator) -> Wave:
    """Broad-band noise whose strength follows a wavering effort."""
    effort = 0.25 * _noise(random, EMG_RATE, 0, 0.5, 1) + 0.17 * _noise(random, EMG_RATE, 0, 1.0)
    return 15 * np.exp(activity + effort) * _noise(random, EMG_RATE, 60, 25)


def _eeg(levels: Wave, random: np.random.Generator) -> Wave:
    """Waxing and waning rhythms over a slow background, with mains hum and frontal blinks."""
    signal = 9 * _noise(random, EEG_RATE, 0, 3) + 4 * _noise(random, EEG_RATE, 0, 40)
    for level, (centre, width, size) in zip(levels, RHYTHMS, strict=True):
        strength = size * np.exp(level + 0.22 * _noise(random, EEG_RATE, 0, 0.4, 1))
        signal += strength * _noise(random, EEG_RATE, centre, width)
    time = np.arange(len(signal))[:, None] / EEG_RATE
    for blink in random.uniform(0, SECONDS, random.poisson(2)):
        signal += np.exp(-(((time - blink) / 0.08) ** 2)) * [15, 80, 80, 15]
    return signal + 2 * np.sin(2 * np.pi * 50 * time + random.uniform(0, 2 * np.pi))


def _noise(
    random: np.random.Generator, rate: int, centre: float, width: float, channels: int = 4
) -> Wave:
    """Noise of unit variance with a bell-shaped spectrum, shaped (samples, channels)."""
    count = round(SECONDS * rate)
    bell = np.exp(-0.5 * ((np.fft.rfftfreq(count, 1 / rate) - centre) / width) ** 2)
    wave = np.fft.irfft(np.fft.rfft(random.normal(size=(channels, count))) * bell, count).T
    return (wave - wave.mean(axis=0)) / wave.std(axis=0)
