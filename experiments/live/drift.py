"""Calibrate on a person's first day, and label each of the next 29 as a stream.

The recordings are by Kanoga, Kanemura and Asoh 2020: five people, 22 motions, and an armband that
is worn in its first position (N), or turned inwards (I) or outwards (O). Each person's model is
searched on the first days of the other four. The same command goes on where it stopped.
"""

import argparse
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import evosearch
from evosearch.errors import InputWarning

ROOT = Path(__file__).parents[2]
SOURCE_DAYS = 4
RECENTRING = (0, 30, 10)  # seconds; 0 is none
STUDY = {
    "windows": {"length": 0.25, "step": 0.125, "causal": True},
    "validation": {"protocol": "per-subject", "align_on": "training", "calibration": 1.0}
    | {"test_sessions": ["later"], "test_fraction": 0.05},
    "search": {"effort": 0},
    "benchmark": {"seeds": 1},
    "compute": {"workers": 0},
}


def calibrated(data: dict[str, np.ndarray], person: str, folder: Path) -> evosearch.Model:
    """Search, and calibrate the ensemble on the person's first day."""
    days, theirs = np.array([int(name[3:5]) for name in data["session"]]), data["subject"] == person

    def trials(kept: np.ndarray) -> evosearch.Trials:
        sessions = np.where(days[kept] == 1, "first", "later")
        about = (float(data["rate"]), data["subject"][kept], sessions, data["channels"])
        return evosearch.Trials(data["X"][kept], data["y"][kept], *about)

    source, target = trials(~theirs & (days <= SOURCE_DAYS)), trials(theirs & (days <= 2))
    run = evosearch.run(STUDY, folder / "run", source=source, target=target)
    return run.ensemble.calibrate(trials(theirs & (days == 1)), folder / "calibrated")


def later_days(data: dict[str, np.ndarray], person: str, model: evosearch.Model) -> Iterator[dict]:
    """Play each day's takes in a random order, into a stream that begins that day."""
    theirs, rng = data["subject"] == person, np.random.default_rng(0)
    for session in np.unique(data["session"][theirs])[1:]:
        takes = rng.permutation(np.flatnonzero(theirs & (data["session"] == session)))
        row = {"person": person, "day": int(session[3:5]), "position": session[-1]}
        for seconds in RECENTRING:
            stream, right = model.stream(recentre=seconds), []
            for take in takes:
                right += list(stream.push(data["X"][take])["label"] == data["y"][take])
                stream.skip(round(float(data["rate"])))
            row[f"recentre_{seconds}"] = round(100 * np.mean(right), 2)
        yield row


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.live.drift", description=__doc__)
    parser.add_argument("--person", action="append", help="default: all")
    parser.add_argument("--out", type=Path, default=ROOT / "experiments/results/drift.csv")
    parser.add_argument("--runs", type=Path, default=ROOT / "out/drift")
    arguments = parser.parse_args(words)
    data = dict(np.load(Path(os.environ["EVOSEARCH_DATA"], "arena/emg_30days.npz")))
    rows = pd.read_csv(arguments.out).to_dict("records") if arguments.out.exists() else []
    warnings.simplefilter("ignore", InputWarning)  # of the gaps between takes
    for person in arguments.person or np.unique(data["subject"]):
        if all(row["person"] != person for row in rows):
            rows += later_days(data, person, calibrated(data, person, arguments.runs / person))
            pd.DataFrame(rows).to_csv(arguments.out, index=False)
    table = pd.DataFrame(rows).drop(columns="day")
    for by in ("person", "position"):
        print(table.groupby(by).mean(numeric_only=True).round(1))


if __name__ == "__main__":
    main()
