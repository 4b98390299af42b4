"""A study and its run folder of format 1, as the product wrote them from simulated data.

Never write them anew: they stand for what users have stored.
"""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evosearch
from evosearch.genomes import sketch
from evosearch.networks import blueprint
from evosearch.runs import read_json
from evosearch.study import SearchSettings, Study, TrainingSettings, load_study
from tests import support
from tests.support import events


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "stored")


def change_default(monkeypatch, section, name, key, value):
    monkeypatch.setattr(section.model_fields[key], "default", value)
    section.model_rebuild(force=True)
    monkeypatch.setattr(Study.model_fields[name], "default", section())
    Study.model_rebuild(force=True)


@pytest.fixture
def later_release():
    """Turns evosearch into one with other defaults, and with a field more in every layer."""

    @dataclass(frozen=True)
    class Layer(blueprint.Layer):
        added: int = 0

    def upgrade():
        patch.setattr(sketch, "Layer", Layer)
        change_default(patch, TrainingSettings, "training", "patience", 1)
        change_default(patch, SearchSettings, "search", "source_weight", 0.9)
        assert support.study().training.patience == 1

    with pytest.MonkeyPatch.context() as patch:
        yield upgrade
    for model in (TrainingSettings, SearchSettings, Study):
        model.model_rebuild(force=True)


@pytest.fixture(params=["today", "later"])
def release(request, later_release):
    if request.param == "later":
        later_release()


def test_the_run_opens_reports_predicts_exports_and_can_be_ablated(stored, release):
    run = evosearch.Run(stored / "run")
    assert run.table("front")["id"][0] == run.summary["best"]["id"]
    assert run.summary["verdict"] in run.report().read_text(encoding="utf-8")
    expected = pd.read_csv(stored / "expected.csv")[["left", "right"]]
    for model in (run.model, run.export(stored / "copy")):
        found = model.predict(stored / "target.npz")[["left", "right"]]
        np.testing.assert_allclose(found, expected, atol=1e-6)
    shutil.rmtree(stored / "run/model")
    again = run.export(stored / "retrained").predict(stored / "target.npz")
    assert (again[["left", "right"]].idxmax(axis=1) == expected.idxmax(axis=1)).mean() > 0.8
    assert {"from scratch", "all", "only head"} <= set(run.ablate(amounts=[1])["plan"])
    assert load_study(stored / "run/study.toml").training.patience == 6


def test_the_study_resumes_its_run_without_training_again_and_can_extend_it(stored, release):
    before, fits = read_json(stored / "run/summary.json"), events(stored / "run", "fit")
    assert evosearch.run(stored / "study.toml", stored / "run").summary == before
    assert events(stored / "run", "fit") == fits
    study = stored / "study.toml"
    study.write_text(study.read_text().replace("generations = 2", "generations = 3"))
    summary = evosearch.run(study, stored / "run", test=False).summary
    assert summary["evaluations"] == before["evaluations"] + 3


@pytest.mark.parametrize("scored", [0, 2, 3, 5])
def test_a_run_killed_midway_goes_on_and_loses_no_scored_genome(stored, release, scored):
    out = stored / "run"
    lines = (out / "journal.jsonl").read_text().splitlines(keepends=True)
    places = [i for i, line in enumerate(lines) if json.loads(line)["event"] == "evaluation"]
    (out / "journal.jsonl").write_text("".join(lines[: places[scored]]))
    for path in [out / "summary.json", *out.glob("*.csv")]:
        path.unlink()
    shutil.rmtree(out / "model")
    before = events(out, "evaluation")

    assert evosearch.run(stored / "study.toml", out, test=False).summary["evaluations"] == 6
    after = events(out, "evaluation")
    assert (after[:scored], len({event["id"] for event in after})) == (before, 6)
    assert "earlier version's rules" in events(out, "notice")[0]["message"]
    for event in after:
        mean = (event["source_accuracy"] + event["target_accuracy"]) / 2
        assert event["fitness"] == pytest.approx(mean)


def test_a_run_of_today_keeps_its_defaults_and_refuses_a_changed_setting(tmp_path, later_release):
    space = support.space_of(support.GENOMES["mlp"], tmp_path)
    out, settings = tmp_path / "run", (space, "training.least_steps=4")
    before, fits = support.search(out, *settings), events(out, "fit", "refit")
    later_release()
    assert support.search(out, *settings)["finalists"] == before["finalists"]
    assert events(out, "fit", "refit") == fits
    with pytest.raises(evosearch.InputError, match="patience was 6 and is now 1"):
        support.search(out, *settings, "training.patience=1")
    with pytest.raises(evosearch.InputError, match="least_steps was 4 and is now 8"):
        support.search(out, space)


def test_a_search_does_not_go_on_with_an_edited_family(tmp_path, monkeypatch):
    space = support.space_of(support.GENOMES["mlp"], tmp_path)
    support.search(tmp_path / "run", space)
    monkeypatch.setitem(sketch.ACTIVATIONS, "relu", "ELU")
    with pytest.raises(evosearch.InputError, match="no longer gives the network that was scored"):
        support.search(tmp_path / "run", space, "search.generations=3")


def test_a_model_is_calibrated_as_it_was_stored_though_its_family_is_edited(stored, monkeypatch):
    monkeypatch.setitem(sketch.ACTIVATIONS, "relu", "ELU")
    with np.load(stored / "target.npz") as file:
        trials = evosearch.Trials(file["X"], file["y"])
    model = evosearch.Model(stored / "run/model")
    for name in ("from format 1", "from today's"):
        model = model.calibrate(trials, stored / name)
        source = (model.path / "network.py").read_text()
        assert "nn.ReLU()" in source
        assert "ELU" not in source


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
    path.write_text(path.read_text().replace(old, old[:-1] + "9"))
    with pytest.raises(evosearch.InputError, match=r"(?s)format 9.*[Uu]pgrade"):
        evosearch.run(stored / "study.toml", stored / "run")
