"""The measurements of advice, causality and drift, each cut down to seconds."""

import numpy as np
import pandas as pd

from experiments.arena import ablations
from experiments.live import causality, drift

TINY = {"family": "residual-cnn", "view": "waveform-frames", "epoch_steps": 1}


def test_the_advice_on_a_task_is_measured_once(data, tmp_path, monkeypatch):
    monkeypatch.setattr(ablations, "PORTFOLIO", {ablations.OTHERWISE: TINY})
    words = ["--task=p300", f"--out={tmp_path}", f"--runs={tmp_path}"]
    small = ("training.epochs=1", "benchmark.seeds=1", "validation.rehearse=false")
    for _ in range(2):
        ablations.main([*words, *(f"--set={own}" for own in small)])
    (row,) = pd.read_csv(tmp_path / "seed0/ablations.csv").itertuples()
    assert row.below_best >= 0 and row.worse + row.equal + row.undecided > 5


def test_both_kinds_of_filter_are_scored(data, tmp_path, monkeypatch):
    monkeypatch.setattr(
        causality, "PORTFOLIO", {"wave-little": {"family": "linear", "view": "rms"}}
    )
    causality.main(["--task=p300", f"--out={tmp_path / 'cost.csv'}", f"--runs={tmp_path}"])
    (row,) = pd.read_csv(tmp_path / "cost.csv").itertuples()
    assert 50 < row.causal != row.zero_phase > 50


def test_a_model_of_the_first_day_labels_a_later_one_as_a_stream(data, tmp_path, monkeypatch):
    arrays = dict(np.load(data / "arena/emg_30days.npz"))
    kept = np.isin(arrays["y"], ["rest", "close", "flexion"]) & (arrays["session"] < "day03")
    arrays |= {name: arrays[name][kept] for name in ("X", "y", "subject", "session")}
    search = {"space": "dash2019", "population": 2, "generations": 1, "finalists": 0}
    monkeypatch.setattr(
        drift, "STUDY", drift.STUDY | {"search": search, "training": {"epochs": 20}}
    )
    (row,) = drift.later_days(arrays, "s1", drift.calibrated(arrays, "s1", tmp_path))
    assert row["day"] == 2 and min(row[f"recentre_{own}"] for own in drift.RECENTRING) > 60
