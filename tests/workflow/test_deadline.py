"""Deadlines and the time left, on a clock that only fits and stages move."""

import logging
import time
from dataclasses import replace

import pytest

from evosearch import report
from evosearch.api.messages import RunLog
from evosearch.errors import InputError
from evosearch.fits import cost
from evosearch.fits.results import Results
from evosearch.runs.status import read_status
from evosearch.search.budget import OWN_WORK, Budget
from evosearch.search.clock import Clock, as_clock
from evosearch.workflow import exporting, stages
from tests import support
from tests.support import events

SPACE = """
screen = true
seconds_per_genome = 6.0
[families.linear]
source_use = ["pool", "none"]
[families.mlp]
block = { units = { low = 4, high = 64 } }
epoch_steps = 2
"""
ENDLESS = "search.generations=1000"
QUICK = ("training.epochs=1", "benchmark.seeds=1", "search.finalists=0")
SKEW = {"linear": 0.8, "mlp": 1.2}  # estimates are never right for every family


class Machine:
    """A machine on which fits take `slowness` times their estimates."""

    now, slowness = 0.0, 2.0

    def __init__(self, patch):
        record = Results.record

        def timed(results, fit, outcome):
            seconds = self.slowness * SKEW[fit.design.genome.family] * cost.seconds(fit)
            seconds = seconds if fit.solver == "adam" else 0.1
            self.now += seconds
            record(results, fit, replace(outcome, seconds=seconds))

        def export(run, design, chosen):
            run.stage("export")
            self.now += self.slowness * (OWN_WORK["export"] + len(chosen.members))
            return {}

        def draw(folder):
            self.now += self.slowness * OWN_WORK["report"]

        patch.setattr(time, "monotonic", lambda: self.now)
        patch.setattr(cost, "REPLICATE", 1.0)  # so that tiny fits stand for real ones
        patch.setattr(Results, "record", timed)
        patch.setattr(exporting, "export_stage", export)
        patch.setattr(report, "write_report", draw)


@pytest.fixture
def clock(monkeypatch):
    return Machine(monkeypatch)


@pytest.fixture
def screening(tmp_path):
    (tmp_path / "screening.toml").write_text(SPACE)
    return f"search.space={tmp_path / 'screening.toml'}"


def run(out, minutes, *overrides, command=stages.run, extends=True, **options):
    """Give the summary, and the share of the deadline that the command took."""
    deadline, overrides = Clock(minutes, extends=extends), (*QUICK, *overrides)
    with support.session(out, *overrides, clock=deadline, **options) as opened:
        summary = command(opened)
    return summary, minutes and deadline.spent / (60 * minutes)


def notices(out):
    return " ".join(event["message"] for event in events(out, "notice"))


def steps(out):
    return [(e["event"], e.get("key")) for e in events(out) if e["event"] != "candidates"]


@pytest.mark.parametrize(
    ("slowness", "minutes", "setting"),
    [
        (4, 10, "training.epochs=6 search.finalists=1"),  # with a race
        (0.5, 1, "search.strategy=steady-state"),
        (2, 10, "validation.protocol=per-subject"),
    ],
)
def test_an_endless_search_ends_in_time_for_the_later_stages(
    clock, tmp_path, slowness, minutes, setting
):
    clock.slowness = slowness
    summary, share = run(tmp_path, minutes, ENDLESS, *setting.split())
    assert 0.7 < share <= 1.1
    assert summary["evaluations"] > 4
    assert "feature_logistic" in summary["baselines"]
    assert f"scored {summary['evaluations']} of 4000" in notices(tmp_path)


def test_a_short_deadline_cuts_the_screen(clock, screening, tmp_path):
    summary, share = run(tmp_path / "run", 1.5, screening, "search.generations=30")
    assert 0.7 < share <= 1.1
    assert 2 < summary["screened"] < 16
    assert "ensemble" in summary


def test_the_deadline_holds_when_the_machine_slows_down_midway(clock, tmp_path):
    def slow_down(event):
        clock.slowness = 1 if clock.now < 30 else 2

    assert 0.7 < run(tmp_path, 3, ENDLESS, listener=slow_down)[1] <= 1.1


def test_a_deadline_that_is_too_short_says_so_and_the_run_does_the_least(clock, tmp_path):
    summary, _ = run(tmp_path, 0.05, ENDLESS)
    assert summary["evaluations"] == 1
    assert list(summary["baselines"]) == ["chance", "majority"]
    assert "no time for these baselines: covariance_lda" in summary["warnings"][-1]
    assert "0.05 min is too short to keep" in notices(tmp_path)
    assert f"was missed: the command took {as_clock(clock.now)}" in notices(tmp_path)

    again, _ = run(tmp_path, None, ENDLESS, extends=False)
    assert again["evaluations"] == 1
    assert "covariance_lda" in again["baselines"]


def test_the_ensemble_leaves_out_what_there_is_no_time_to_train(clock, tmp_path):
    def lose_time(event):
        clock.now += 600 * (event["event"] == "winner")

    settings = ("ensemble.members=8", "search.generations=2")
    summary, _ = run(tmp_path, 10, *settings, listener=lose_time)
    (candidates,) = events(tmp_path, "candidates")
    assert 0 < len(candidates["ids"]) < summary["evaluations"] == 8
    left_out = {e["id"] for e in events(tmp_path, "evaluation")} - {
        *candidates["ids"],
        summary["best"]["id"],
    }
    assert not left_out & {*summary["ensemble"]["ids"]}
    assert run(tmp_path, None, *settings)[0]["ensemble"] == summary["ensemble"]


def test_a_search_that_a_deadline_ended_goes_on_only_when_it_is_given_more(clock, tmp_path):
    def scored(minutes, **options):
        summary, _ = run(
            tmp_path, minutes, "search.generations=3", command=stages.search, **options
        )
        return summary["evaluations"]

    assert 0 < (first := scored(0.4)) == scored(0.4) == scored(None, extends=False)
    assert first < scored(0.5) < scored(None) == 12


def test_every_stage_shows_the_time_left_and_a_generous_deadline_changes_no_step(
    clock, screening, tmp_path, caplog
):
    log, seen = RunLog(verbose=False), {}

    def listen(event):
        log(event)
        if event["event"] == "screen":
            seen["status"] = read_status(opened.folder)

    with (
        caplog.at_level(logging.INFO, "evosearch"),
        support.session(tmp_path / "run", *QUICK, screening, listener=listen) as opened,
    ):
        stages.run(opened)
    assert all(line.count(" left") == 1 for line in caplog.messages[1:])
    assert any(line.startswith("Screening views with solved heads: ") for line in caplog.messages)
    for event in events(tmp_path / "run", "stage")[1:]:
        assert 0.4 < event["left"] / (clock.now - event["elapsed"]) < 2.5, event
    assert seen["status"].best["genome"]["family"] == "linear"
    assert seen["status"].left > 0
    assert read_status(opened.folder).left is None

    run(tmp_path / "generous", 1000, screening)
    assert steps(tmp_path / "generous") == steps(tmp_path / "run")


def test_more_workers_shorten_the_estimate_only_down_to_a_genomes_longest_fold(tmp_path):
    with support.session(tmp_path) as opened:
        budgets = [Budget(opened.data, opened.journal, Clock(), n) for n in (1, 5, 500)]
    assert [round(budget.on_clock([100.0] * 8)) for budget in budgets] == [800, 200, 50]


@pytest.mark.parametrize("minutes", [0, -1, float("nan"), float("inf"), "5"])
def test_a_deadline_is_a_positive_number(minutes):
    with pytest.raises(InputError, match="minutes above 0"):
        Clock(minutes)
