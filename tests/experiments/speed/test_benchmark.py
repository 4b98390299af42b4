"""The speed benchmark's arithmetic, and that it runs. No time is judged here."""

import json

import pandas as pd
import pytest

from experiments.arena.tasks import TASKS
from experiments.speed import __main__ as benchmark
from experiments.speed import summary
from experiments.speed.searches import search

TINY = (
    "search.space=mlp search.population=2 search.generations=1 search.finalists=0 "
    "search.max_operations=20000 training.epochs=2 validation.folds=2 benchmark.seeds=1"
)
FEW = ("source.subjects=[s01,s03,s05,s07]", "target.subjects=[s02,s04]")


def test_searches_of_the_same_size_are_compared_by_their_total_time():
    rows = [
        ("evosearch", 10, 0.9, "[1, 0.8]"),
        ("optuna", 80, 0.8, "[0.8, 0.8]"),
        ("evosearch", 30, 0.6, "[0.7, 0.5]"),
        ("optuna", 120, 0.5, "[0.6, 0.4]"),
    ]
    table = pd.DataFrame(rows, columns=["tool", "seconds", "test", "by_recording"])
    peer = summary.same_genomes(table.assign(space="mlp")).loc["mlp", "optuna"]
    expected = [5, 65, -10, 5 * 12.706]  # the recordings' leads are -15 and -5
    assert list(peer[["slower", "test", "lead", "margin"]]) == pytest.approx(expected, 1e-4)


def test_a_score_counts_as_reached_only_from_when_it_is_kept():
    ours = json.dumps([(5, 0.8), (10, 0.6), (20, 0.75), (40, 0.9)])
    rows = [
        ("evosearch", 50, 0.9, ours),
        ("optuna", 700, 0.7, "[[100, 0.7]]"),
        ("tune", 200, 0.95, "[[100, 0.95]]"),
    ]
    table = pd.DataFrame(rows, columns=["tool", "seconds", "test", "curve"])
    found = summary.time_to_accuracy(table.assign(task="a", genomes=1))
    assert list(found.loc["optuna", "a"][["reached", "sooner", "sooner_than_found"]]) == [20, 30, 5]
    assert found.loc["tune", "median"]["sooner"] == 0


def test_a_part_goes_on_where_it_stopped(tmp_path):
    taken = []

    def measurements(seeds):
        return (({"seed": s}, lambda s=s: taken.append(s) or {"seconds": s + 1}) for s in seeds)

    benchmark.measure(measurements([0]), tmp_path / "table.csv")
    table = benchmark.measure(measurements([0, 1]), tmp_path / "table.csv")
    assert taken == [0, 1]
    assert list(table["seconds"]) == [1, 2]


@pytest.mark.parametrize("tool", benchmark.TOOLS)
def test_every_tool_searches_a_task_with_new_subjects(data, tool):
    row = search(tool, TASKS["p300"].path, [*TINY.split(), *FEW])
    assert 0.3 < row["test"] < 0.9
    assert 0 < json.loads(row["curve"])[-1][0] <= row["seconds"]
    assert 1 <= row["genomes"] <= 3
    assert len(json.loads(row["by_recording"])) >= 2
