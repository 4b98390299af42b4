"""Simulated EEG of 64 channels, with as many trials as a benchmark asks for."""

from pathlib import Path

import numpy as np

CHANNELS, RATE, CLASSES, PEOPLE, SESSIONS = 64, 128, 4, 10, 2
STUDY = """\
[source]
files = "source/*.npz"
simulated = true

[target]
files = "target/*.npz"
simulated = true
"""


def write_trials(folder: Path, trials: int) -> Path:
    """Write trials of one second, half for each domain, and give the path of their study.

    Each class makes one source of the signal stronger, and each person mixes the sources a little
    differently.
    """
    rng, names = np.random.default_rng(0), [f"E{number + 1}" for number in range(CHANNELS)]
    common, each = rng.standard_normal((CHANNELS, CHANNELS)), trials // (2 * PEOPLE * SESSIONS)
    for person in range(2 * PEOPLE):
        mixing = (common + 0.3 * rng.standard_normal(common.shape)).astype(np.float32)
        (side := folder / ("source", "target")[person % 2]).mkdir(exist_ok=True)
        for session in range(SESSIONS):
            labels = rng.integers(CLASSES, size=each)
            sources = rng.standard_normal((each, CHANNELS, RATE), np.float32)
            sources[np.arange(each), labels] *= 1.3
            np.savez(
                side / f"s{person:02}-{session}.npz",
                X=(100 * mixing @ sources).astype(np.int16),
                y=labels,
                subject=np.full(each, f"s{person:02}"),
                session=np.full(each, f"day{session}"),
                rate=RATE,
                channels=names,
            )
    (study := folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return study
