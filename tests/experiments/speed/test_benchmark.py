"""The speed benchmark's arithmetic, and that it runs. No time is judged here."""

import json

import pandas as pd
import pytest

from experiments.speed import __main__ as benchmark
from experiments.speed import summary

TINY = (
    "search.population=2 search.generations=1 search.finalists=0 search.max_operations=20000 "
    "training.epochs=2 validation.folds=2 windows.step=4 source.subjects=[Male0,Male1]"
)


def test_a_contest_is_summed_over_seeds_and_its_accuracies_are_paired():
    rows = [
        (0, "evosearch", 10, 0.5, 0.9),
        (0, "optuna", 80, 0.5, 0.8),
        (1, "evosearch", 30, 0.5, 0.6),
        (1, "optuna", 120, 0.5, 0.5),
    ]
    columns = ["seed", "tool", "seconds", "source_test", "target_test"]
    peer = summary.contest(pd.DataFrame(rows, columns=columns)).loc["optuna"]
    assert list(peer[["slower", "least", "most"]]) == [5, 4, 8]
    assert list(peer["gain"]) == pytest.approx([-0.1, -0.05])
    assert list(peer["margin"]) == pytest.approx([0, 0])


def test_every_tool_runs_a_tiny_contest_on_the_real_data(data, tmp_path, monkeypatch):
    settings = [f"--set={setting}" for setting in TINY.split()]
    monkeypatch.setattr("sys.argv", ["speed", "mlp", "--seeds=1", f"--out={tmp_path}", *settings])
    benchmark.main()
    rows = pd.read_csv(tmp_path / "speed_mlp.csv")
    assert list(rows["tool"]) == ["evosearch", "optuna", "tune"]
    assert rows[["fitness", "source_test", "target_test"]].stack().between(0.01, 1).all()
    assert all(json.loads(curve) for curve in rows["curve"])
    assert (tmp_path / "speed.png").read_bytes().startswith(b"\x89PNG")
