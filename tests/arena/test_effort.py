"""The measurement of effort, and the collection of the portfolio's predictions, on a real task."""

import pandas as pd

from experiments.arena import effort
from experiments.arena.tasks import TASKS
from experiments.portfolio import collecting
from experiments.portfolio.mining import Stored

SMALL = "search.population=2 search.generations=1 training.epochs=1 validation.rehearse=false"
FEW = "source.subjects=[s01,s03] target.subjects=[s02,s04]"


def test_each_step_of_effort_adds_a_row_and_is_not_run_twice(data, tmp_path, monkeypatch):
    monkeypatch.setitem(effort.EFFORTS, "random", (0, 2))
    words = ["--task=p300", "--strategy=random", f"--out={tmp_path}", f"--runs={tmp_path}"]
    words += [f"--set={setting}" for setting in f"{SMALL} {FEW}".split()]
    path = tmp_path / "seed0/effort/p300_random.csv"
    effort.main([*words, "--most=0"])
    first = pd.read_csv(path)
    effort.main(words)
    table = pd.read_csv(path)
    assert table[:1].equals(first)
    assert list(table["effort"]) == [0, 2]
    assert table["topologies"][0] < table["topologies"][1]
    assert table["validation_loss"].between(0.1, 0.7).all()


def test_a_candidates_predictions_are_stored_beside_the_screens(data, tmp_path, monkeypatch):
    study = TASKS["p300"].study()
    study["source"]["subjects"], study["target"]["subjects"] = ["s01", "s03"], ["s02"]
    study |= {"training": {"epochs": 1}, "search": study["search"] | {"generations": 1}}
    monkeypatch.setattr(type(TASKS["p300"]), "study", lambda *_: study)
    monkeypatch.setattr(
        collecting, "CANDIDATES", {"wave-little": collecting.CANDIDATES["wave-little"]}
    )
    collecting.collect(TASKS["p300"], tmp_path)
    stored = Stored(tmp_path / "p300")
    assert 0 < stored.seconds("wave-little") < collecting.MOST_SECONDS
    assert 30 < stored.test_score(("wave-little",)) < 90
