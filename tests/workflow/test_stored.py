"""A study and its run folder of format 1, as the product wrote them from simulated data.

Never write them anew: they stand for what users have stored.
"""

import shutil
from pathlib import Path

import pytest

import evosearch
from evosearch.runs import read_json
from tests.support import events


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "stored")


def test_the_run_opens_with_its_tables_report_and_model(stored):
    run = evosearch.Run(stored / "run")
    assert run.table("front")["id"][0] == run.summary["best"]["id"]
    assert run.summary["verdict"] in run.report().read_text(encoding="utf-8")
    assert set(run.model.predict(stored / "target.npz")["label"]) == {"left", "right"}


def test_the_study_resumes_its_run_without_training_again_and_can_extend_it(stored):
    before, fits = read_json(stored / "run/summary.json"), events(stored / "run", "fit")
    again = evosearch.run(stored / "study.toml", stored / "run").summary
    assert events(stored / "run", "fit") == fits
    assert [again[key] for key in ("front", "test")] == [before[key] for key in ("front", "test")]
    study = stored / "study.toml"
    study.write_text(study.read_text().replace("generations = 2", "generations = 3"))
    assert evosearch.run(study, stored / "run").summary["evaluations"] == before["evaluations"] + 3


@pytest.mark.parametrize(
    ("name", "old"),
    [
        ("study.toml", "format = 1"),
        ("run/run.json", '"format": 1'),
        ("run/journal.jsonl", '"format":1'),
    ],
)
def test_a_newer_format_is_refused(stored, name, old):
    path = stored / name
    path.write_text(path.read_text().replace(old, old[:-1] + "2"))
    with pytest.raises(evosearch.InputError, match=r"(?s)format 2.*[Uu]pgrade"):
        evosearch.run(stored / "study.toml", stored / "run")
