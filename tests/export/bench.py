"""A small simulated study whose files hold one class each, and ways to use its models."""

import csv
import json
from contextlib import contextmanager

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from evosearch.cli import app
from evosearch.runs import read_table

RATE = 64
CHANNELS = ["C3", "Cz", "C4"]
LABELS = ["769", "=1+1", '<b>"""\'|x</b>']  # a number, a formula, and HTML that ends a string
STUDY = """
[source]
manifest = "source.csv"
simulated = true
[target]
manifest = "target.csv"
simulated = true
bandpass = [2, 25]
scale = "robust"
[validation]
folds = 2
align_on = "training"
[search]
minimise_size = true
[training]
epochs = 8
precision = "fp32"
[benchmark]
seeds = 1
[compute]
workers = 0
"""
STRONG = {
    "family": "mlp",
    "view": "log-covariance",
    "alignment": "euclidean",
    "keep": 4,
    "blocks": [{"units": 16}, {"units": 16}],
    "learning_rate": 0.02,
    "plan": {"dense1": "tuned", "dense2": "frozen", "head": "reset"},
}
# Smaller and all but untrained, so that it shares the front.
WEAK = {"family": "cnn", "learning_rate": 1e-6}
WEAK["options"] = {"temporal_filters": 1, "spatial_filters": 1, "readout": "mean"}


def record(path, label, seed, gains=(1, 1, 1), rate=RATE, channels=CHANNELS):
    """Twelve seconds of rhythms, thrice as large on the label's channel. Any rate is one signal."""
    rng, time = np.random.default_rng(seed), np.arange(12 * rate) / rate
    hertz, phases = rng.uniform(4, 20, (3, 30, 1)), rng.uniform(0, 6.3, (3, 30, 1))
    signal = np.sin(2 * np.pi * hertz * time + phases).sum(1) * np.array(gains)[:, None]
    signal[LABELS.index(label)] *= 3
    table = pd.DataFrame({"time": time, **dict(zip(CHANNELS, signal, strict=True))})
    table[["time", *channels]].to_csv(path, index=False)
    return path


def write_people(folder, name, people, sessions, seed):
    """Recordings and their manifest. `people` gives each one's gain on each channel."""
    rows = [("path", "subject", "session", "label")]
    for subject, gains in people.items():
        for session in range(sessions):
            for number, label in enumerate(LABELS):
                file = f"{name}-{subject}-{session}-{number}.csv"
                record(folder / file, label, [seed, len(rows)], gains)
                rows.append((file, subject, session, label))
    with (folder / f"{name}.csv").open("w", newline="") as manifest:
        csv.writer(manifest).writerows(rows)


def write_study(folder):
    people = {"ann": (1, 1, 1), "bob": (2, 1, 0.5)}
    write_people(folder, "source", people, 3, 1)
    write_people(folder, "target", people, 3, 2)
    for name, genome in (("strong", STRONG), ("weak", WEAK)):
        (folder / f"{name}.json").write_text(json.dumps(genome))
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def predict(model, file, *more):
    out = file.with_name("predicted.csv")
    assert command("predict", model, file, "--out", out, *more).exit_code == 0
    return pd.DataFrame(read_table(out)).astype(dict.fromkeys(["start", *LABELS], float))


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@contextmanager
def hidden(path):
    aside = path.rename(path.with_name("aside"))
    try:
        yield
    finally:
        aside.rename(path)
