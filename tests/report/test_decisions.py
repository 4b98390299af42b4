"""The answers at the top of the report, and the two charts that say how far to trust them."""

import shlex

import numpy as np
import pytest

import evosearch
from evosearch.report.contents import RunContents
from evosearch.report.decisions import _plan_in_words, decisions
from evosearch.runs import RunFolder
from evosearch.signals import simulate_wearers
from evosearch.transfer.intervals import Predictions
from evosearch.transfer.tables import reliability_rows
from tests import support
from tests.report.reading import axes_of, sections

SMALL = (
    "compute.workers=0 search.population=2 search.generations=1 training.epochs=1 "
    "source.subjects=[wearer01,wearer02,wearer03] target.subjects=[wearer09,wearer10,wearer11]"
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    study = simulate_wearers(tmp_path_factory.mktemp("wearers"))
    return evosearch.run(study, study.parent / "run", overrides=SMALL.split(), verbose=False)


def test_the_ensemble_is_set_against_the_baseline_that_tested_best(run):
    summary, gain = run.summary, run.summary["baseline_gain"]
    best = max(scores["accuracy"] for scores in summary["baselines"].values())
    assert summary["baselines"][gain["baseline"]]["accuracy"] == best
    assert gain["difference"] == pytest.approx(summary["ensemble"]["accuracy"] - best, abs=1e-5)
    model, rival, source, _ = decisions(RunContents(RunFolder(run.path)))
    assert model.answer == "The ensemble, in ensemble/"
    assert "must be calibrated" in model.detail
    assert f"{abs(100 * gain['difference']):.1f} points" in rival.detail
    assert summary["verdict"].startswith(source.answer)


@pytest.mark.parametrize(
    ("kept", "answer"), [((), "Not compared"), (("hudgins_lda",), "Not compared in full")]
)
def test_baselines_that_a_deadline_left_out_are_not_said_to_be_beaten(run, kept, answer):
    contents = RunContents(RunFolder(run.path))
    scores = contents.summary["baselines"]
    left_out = [name for name in scores if name not in ("chance", "majority", *kept)]
    contents.summary["baselines"] = {n: own for n, own in scores.items() if n not in left_out}
    contents.summary["baselines_left_out"] = left_out
    rival = decisions(contents)[1]
    assert (rival.answer, rival.effect) == (answer, "")
    assert "evosearch benchmark" in rival.detail


def test_the_sessions_add_up_to_the_test_score(run):
    own = run.table("sessions").query("network == 'ensemble'")
    score = np.average(own["accuracy"], weights=own["windows"])
    assert score == pytest.approx(run.summary["ensemble"]["accuracy"], abs=1e-5)
    (overall,), (each,) = sections(RunFolder(run.path))["Sessions"].parts
    assert (len(overall.rows), len(each.rows)) == (own["session"].nunique(), len(own))
    assert overall.rows[0][2] == f"{100 * score:.1f}"


def test_each_point_of_size_and_speed_has_a_command_that_exports_it(run, tmp_path, monkeypatch):
    (size, _), (table,) = sections(RunFolder(run.path))["Size and speed"].parts
    scored = run.table("evaluations")
    fittest = scored.groupby("family")["fitness"].max()
    assert run.table("choices").groupby("family")["fitness"].max().equals(fittest)
    assert size.name == "choices-size"
    *_, folder, _, name, _, _ = shlex.split(table.rows[-1][2])
    assert folder == run.path.name
    assert run.export(tmp_path / "model", name).description["id"] == name


def test_less_calibration_data_is_tested_and_drawn(run):
    own = run.table("amounts").query("network == 'ensemble'")
    assert list(own["labelled"]) == [10, 15, 30]
    assert own["accuracy"].iloc[-1] == run.summary["ensemble"]["accuracy"]
    assert own["accuracy"].nunique() > 1
    line = axes_of(sections(RunFolder(run.path))["Ensemble"], "amounts").lines[0]
    assert line.get_ydata() == pytest.approx(100 * own["accuracy"].to_numpy())


def test_the_reliability_plot_adds_up_to_the_test_score(run):
    own = run.table("reliability").query("network == 'ensemble'")
    assert own["share"] @ own["accuracy"] == pytest.approx(
        run.summary["ensemble"]["accuracy"], 1e-4
    )
    assert 'id="figure-reliability"' in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("balanced", "right"), [(False, 0.75), (True, 0.5)])
def test_reliability_weighs_classes_as_the_metric_does(balanced, right):
    domain = support.in_memory(np.random.default_rng(0).normal(size=(4, 1, 8)), [0, 0, 0, 1], 8)
    said = Predictions("seed", np.arange(4), np.zeros(4, int), np.tile([0.85, 0.15], (4, 1)))
    (row,) = reliability_rows([said], domain, balanced)
    assert row == {"confidence": 0.85, "accuracy": right, "windows": 4, "share": 1}


@pytest.mark.parametrize(
    ("modes", "use", "words"),
    [
        ("frozen frozen solved", "both", "none: solve the head"),
        ("frozen tuned solved", "pretrain", "b, then solve the head"),
        ("tuned frozen reset", "pretrain", "a and head"),
        ("tuned tuned tuned", "pretrain", "all"),
        ("frozen frozen frozen", "pretrain", "none"),
        ("frozen tuned tuned", "none", "b and head"),  # of pretrained weights
        ("reset reset solved", "pool", "all, with no pre-training"),
    ],
)
def test_a_plan_is_told_as_the_layers_to_tune(modes, use, words):
    plan = dict(zip(("a", "b", "head"), modes.split(), strict=True))
    assert _plan_in_words({"plan": plan, "source_use": use}) == words
