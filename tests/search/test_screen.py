"""The default space: a screen, a portfolio, and evolution within a budget."""

from collections import Counter
from dataclasses import replace

import pytest

from evosearch.errors import InputError
from evosearch.fits import scheduler
from evosearch.fits.jobs import job_of
from evosearch.genomes import parse_genome
from evosearch.runs import RunFolder
from evosearch.search.budget import Budget
from evosearch.search.clock import Clock
from tests import support
from tests.report.reading import sections, table
from tests.support import events, search

AUTO = ("search.space=auto", "search.population=8", "training.epochs=2", "search.generations=3")
DEFAULT_SIZE = ("search.population=16", "search.generations=8", "training.epochs=30")


class Killed(BaseException):
    pass


def scored(out):
    return [(e["generation"], e["id"], e["fitness"]) for e in events(out, "evaluation")]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("auto")
    return out, search(out, *AUTO)


def test_solved_heads_are_screened_with_and_without_the_source_and_every_family_follows(finished):
    out, summary = finished
    screened = [e["genome"] for e in events(out, "evaluation") if not e["generation"]]
    assert (len(screened), summary["evaluations"]) == (
        summary["screened"],
        len(scored(out)) - len(screened),
    )
    assert all(genome["plan"] == {"head": "solved"} and not genome["blocks"] for genome in screened)
    assert {genome["source_use"] for genome in screened} == {"pool", "none"}
    assert len({genome["view"] for genome in screened}) >= 3
    evolved = [e for e in events(out, "evaluation") if e["generation"]]
    assert {"mlp", "residual-cnn", "rnn"} <= {e["genome"]["family"] for e in evolved}
    assert {e["epochs"] for e in evolved} == {2}
    assert summary["best"]["target_accuracy"] > 0.9


def test_a_search_of_the_default_size_trains_dozens_of_distinct_networks(tmp_path, monkeypatch):
    """It is priced as by default. Its fits would take minutes, and so are cut to one epoch."""
    monkeypatch.setattr(scheduler, "job_of", lambda *given: replace(job_of(*given), epochs=1))
    data = [support.rhythms(name, subjects=4, samples=1280, strength=0.5) for name in "st"]
    with support.session(tmp_path, "search.space=auto", *DEFAULT_SIZE, data=data) as run:
        support.stages.search(run)
    evolved = [e for e in events(tmp_path, "evaluation") if e["generation"]]
    layers = ("family", "view", "options", "blocks")
    shapes = {str([e["genome"][gene] for gene in layers]): e["genome"]["family"] for e in evolved}
    counts = Counter(family for family in shapes.values() if family != "linear")
    assert counts.total() >= 20
    assert counts["cnn"] + counts["residual-cnn"] >= 8
    assert counts["rnn"] >= 4
    assert len({e["gain"] for e in evolved}) > 5


@pytest.mark.parametrize("generation", [0, 2])
def test_a_killed_search_goes_on_as_if_it_had_not_been(finished, tmp_path, generation):
    def listener(event):
        if event["event"] == "evaluation" and event["generation"] == generation:
            raise Killed

    with pytest.raises(Killed):
        search(tmp_path, *AUTO, listener=listener)
    assert search(tmp_path, *AUTO)["best"] == finished[1]["best"]
    assert scored(tmp_path) == scored(finished[0])


def test_devo_has_no_screen(tmp_path):
    assert search(tmp_path, *AUTO[:3], "search.strategy=devo")["screened"] == 0


def test_a_search_stays_within_the_seconds_of_its_space(tmp_path):
    path = tmp_path / "cheap.toml"
    path.write_text('include = ["auto"]\nscreen = false\nseconds_per_genome = 0.03\n')
    with support.session(tmp_path / "run", *AUTO, f"search.space={path}") as run:
        support.stages.search(run)
        budget = Budget(run.data, run.journal, Clock(), 1)
    genomes = [parse_genome(e["genome"], "") for e in events(tmp_path / "run", "evaluation")]
    for genome in genomes:
        budget.pay(run.data.constraints.design(genome))
    assert 0.5 * 0.03 * 24 < -budget.left <= 0.03 * 24


def test_effort_0_is_the_screen_and_the_portfolio_and_a_finished_run_can_be_given_more(
    finished, tmp_path
):
    search(tmp_path, *AUTO, "search.effort=0")
    begun = scored(tmp_path)
    operators = {e["operator"] for e in events(tmp_path, "evaluation") if e["generation"]}
    assert operators == {"portfolio"}
    assert [e for e in begun if not e[0]] == [e for e in scored(finished[0]) if not e[0]]

    summary = search(tmp_path, *AUTO, "search.effort=1.5")
    assert scored(tmp_path)[: len(begun)] == begun
    assert finished[1]["evaluations"] < summary["evaluations"] <= 8 * 5
    with pytest.raises(InputError, match=r"generations × search\.effort"):
        search(tmp_path, *AUTO)


def test_the_journal_has_each_childs_parent_and_the_report_shows_the_steps(finished):
    out, summary = finished
    by_id = {e["id"]: e for e in events(out, "evaluation")}
    children = [e for e in by_id.values() if e.get("operator") == "mutation"]
    assert any("donor" in child for child in children)
    assert all(by_id[c["parents"][0]]["generation"] <= c["generation"] for c in children)

    section = sections(RunFolder(out))["Evolution"]
    assert {"linear", "mlp", "residual-cnn", "rnn"} <= table(section, "The best of each").keys()
    first, *_, last = [*table(section, "The ancestry").items()] * 2
    assert first[1][0] == "Taken from the portfolio"
    assert last[0] == summary.get("best_network", summary["best"])["id"]
