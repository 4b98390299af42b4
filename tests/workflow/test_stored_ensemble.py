"""A per-subject run of format 2 with its ensemble, as the product wrote them from simulated data.

Never write them anew: they stand for what users have stored.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evosearch
from evosearch.runs import read_json
from tests.support import events

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format2"), tmp_path / "stored")


@pytest.mark.parametrize(("name", "tolerance"), [("ensemble", 0.1), ("winner", 1e-4)])
def test_a_model_gives_the_same_probabilities_and_is_calibrated_alike(stored, name, tolerance):
    """The ensemble has a member that trains in calibration, with other random numbers by now."""
    expected, new = pd.read_csv(stored / "expected.csv"), np.load(stored / "new.npz")
    model = evosearch.Model(stored / "run", best=name == "ensemble")
    found = model.predict(new["X"], subject="target0")["left"]
    np.testing.assert_allclose(found, expected[name], atol=1e-5)
    personal = model.calibrate(evosearch.Trials(new["X"], new["y"]), stored / "personal")
    found = personal.predict(new["X"])["left"]
    np.testing.assert_allclose(found, expected[f"{name}_calibrated"], atol=tolerance)


def test_the_finished_run_keeps_its_scores_and_can_be_used(stored):
    before, fits = read_json(stored / "run/summary.json"), events(stored / "run", "fit")
    run = evosearch.run(stored / "study.toml", stored / "run", verbose=False)
    assert (run.summary, events(stored / "run", "fit")) == (before, fits)
    assert before["verdict"] in run.report().read_text(encoding="utf-8")
    final = run.export(stored / "final", best=True, all_data=True)
    assert final.description["members"] == before["ensemble"]["ids"]


def test_a_search_that_had_spent_its_budget_early_is_finished_too(stored):
    path = stored / "run/summary.json"
    path.write_text(json.dumps(read_json(path) | {"evaluations": 1}))
    before, fits = read_json(path), events(stored / "run", "fit")
    run = evosearch.run(stored / "study.toml", stored / "run", verbose=False)
    assert (run.summary, events(stored / "run", "fit")) == (before, fits)


def test_a_search_that_was_stopped_goes_on_with_its_genomes_and_their_predictions(stored):
    out, before = stored / "run", read_json(stored / "run/summary.json")
    lines = (out / "journal.jsonl").read_text().splitlines(keepends=True)
    end = next(i for i, line in enumerate(lines) if json.loads(line)["event"] == "winner")
    (out / "journal.jsonl").write_text("".join(lines[:end]))
    (out / "summary.json").unlink()
    for model in ("model", "ensemble"):
        shutil.rmtree(out / model)
    summary = evosearch.run(stored / "study.toml", out, verbose=False).summary
    assert summary["front"] == before["front"]
    assert set(summary["ensemble"]["ids"]) - {own["id"] for own in summary["finalists"]}
    searched = {key for line in lines[:end] for key in json.loads(line).get("replicates", ())}
    again = [fit for fit in events(out, "refit") if searched & set(fit["replicates"])]
    assert {fit["side"] for fit in again} <= {"source"}  # whose weights are never kept
