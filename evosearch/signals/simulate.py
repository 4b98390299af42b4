"""Simulated wearers of an EMG armband, for the demo."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

KNOWN, NEW = 8, 8  # wearers in the source, and in the target
RATE, ELECTRODES, REPETITIONS, SECONDS = 200, 8, 2, 1.5
TURN = 0.3  # the deviation of the band's place at each wearing: radians, about 1 cm on a forearm
# How strongly each gesture works each of six muscles, which lie in this order around the forearm.
GESTURES = {
    "fist": (0.8, 0.9, 0.6, 0.5, 0.6, 0.4),
    "open": (0.3, 0.3, 0.4, 0.8, 0.9, 0.5),
    "flex": (1.0, 0.6, 0.7, 0.2, 0.2, 0.3),
    "extend": (0.2, 0.2, 0.4, 0.9, 0.6, 0.9),
    "pinch": (0.4, 0.7, 0.3, 0.4, 0.5, 0.3),
}
MUSCLE_HERTZ = np.array([55.0, 70.0, 60.0, 65.0, 75.0, 50.0])  # the peak of each one's spectrum

STUDY = """\
# Simulated wearers of an armband. The scores say nothing about real signals.
seed = {seed}

[source]  # people who have recorded two whole days
files = "known/{{subject}}-{{session}}.csv"
label_column = "gesture"
simulated = true

[target]  # new people
files = "new/{{subject}}-{{session}}.csv"
label_column = "gesture"
simulated = true

[windows]
length = 0.25
step = 0.25

[validation]  # each new person shows every gesture once, and is tested on the next day
protocol = "per-subject"
calibration_trials = 1
test_sessions = ["day2"]
align_on = "training"

[search]  # far smaller than the default, to end soon
source_weight = 0.1  # the new people are what matters
population = 5
generations = 4

[training]
epochs = 8

[benchmark]
seeds = 1
"""


@dataclass(frozen=True)
class Wearer:
    """What stays with a person: where their muscles lie, and their way of making each gesture."""

    angles: Floats  # (muscles,), in radians around the forearm
    hertz: Floats  # (muscles,)
    habits: Floats  # (gestures, muscles)
    strength: float  # µV

    @classmethod
    def draw(cls, random: Generator) -> Self:
        typical = np.array(list(GESTURES.values()))
        muscles = typical.shape[1]
        return cls(
            random.normal(2 * np.pi * np.arange(muscles) / muscles, 0.15),
            MUSCLE_HERTZ * random.lognormal(0, 0.08, muscles),
            typical * random.lognormal(0, 0.2, typical.shape),
            40 * random.lognormal(0, 0.4),
        )


def simulate_wearers(folder: Path | str, seed: int = 0) -> Path:
    """Write two days of each wearer as CSV files, and give the path of their study."""
    folder, random = Path(folder), np.random.default_rng(seed)
    header = ",".join(("time", *(f"emg{i + 1}" for i in range(ELECTRODES)), "gesture"))
    for number in range(KNOWN + NEW):
        wearer, own = Wearer.draw(random), folder / ("known" if number < KNOWN else "new")
        own.mkdir(parents=True, exist_ok=True)
        for day in ("day1", "day2"):
            signal = _session(wearer, random)
            labels = np.repeat([*GESTURES] * REPETITIONS, round(SECONDS * RATE))
            line = "%.3f," + "%.1f," * ELECTRODES + "%s"
            rows = zip(np.arange(len(signal)) / RATE, *signal.T.tolist(), labels, strict=True)
            text = "\n".join((header, *(line % row for row in rows), ""))
            (own / f"wearer{number + 1:02}-{day}.csv").write_text(text, encoding="utf-8")
    study = folder / "study.toml"
    study.write_text(STUDY.format(seed=seed), encoding="utf-8")
    return study


def _session(wearer: Wearer, random: Generator) -> Floats:
    """Put the band on anew, and make every gesture in turn. Gives (samples, electrodes) in µV."""
    electrodes = 2 * np.pi * np.arange(ELECTRODES) / ELECTRODES + random.normal(0, TURN)
    nearness = np.exp(3 * (np.cos(wearer.angles[:, None] - electrodes) - 1))
    mixing = wearer.strength * nearness * random.lognormal(0, 0.15, ELECTRODES)
    pieces = []
    for habit in np.tile(wearer.habits, (REPETITIONS, 1)):
        effort = habit * random.lognormal(0, 0.2) * random.lognormal(0, 0.2, len(habit))
        wavering = np.exp(0.15 * _noise(random, np.zeros(len(habit)), 1.5))
        pieces.append((effort * wavering * _noise(random, wearer.hertz, 22)) @ mixing)
    signal = np.concatenate(pieces)
    return signal + random.normal(0, 3, signal.shape)


def _noise(random: Generator, centres: Floats, width: float) -> Floats:
    """Draw noise of unit variance with a bell-shaped spectrum at each centre, in hertz."""
    count = round(SECONDS * RATE)
    bells = np.exp(-0.5 * ((np.fft.rfftfreq(count, 1 / RATE) - centres[:, None]) / width) ** 2)
    waves = np.fft.irfft(np.fft.rfft(random.normal(size=(len(centres), count))) * bells, count).T
    return np.asarray((waves - waves.mean(0)) / waves.std(0))
