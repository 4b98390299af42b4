"""Latency and size as limits of a search, an ensemble and an export. The times are made up."""

import pytest

import evosearch
from evosearch.errors import InputError
from evosearch.export import bundle, timing
from evosearch.runs import RunFolder
from evosearch.workflow import stages
from evosearch.workflow.choosing import Limits
from evosearch.workflow.combining import combine_stage
from evosearch.workflow.exporting import export_run
from tests import support
from tests.support import GENOMES, events, space_of

VIEWS = {"rms": 1.0, "band-power": 2.0, "log-covariance": 4.0}


@pytest.fixture(autouse=True)
def _times(monkeypatch):
    monkeypatch.setattr(timing, "preparation_ms", lambda own: 0.0)
    monkeypatch.setattr(timing, "view_ms", lambda transform, *_: VIEWS.get(transform.name, 9.0))
    monkeypatch.setattr(timing, "network_ms", lambda blueprint: 0.45)


def three_views(tmp_path):
    return space_of(GENOMES["mlp"], tmp_path, view=list(VIEWS)), "search.population=6"


def test_no_genome_over_the_cap_is_trained_and_an_impossible_cap_is_refused(tmp_path):
    support.search(tmp_path / "a", *three_views(tmp_path), "search.max_ms=3")
    assert {e["genome"]["view"] for e in events(tmp_path / "a", "evaluation")} == {
        "rms",
        "band-power",
    }
    with pytest.raises(InputError, match=r"search\.max_ms = 0\.5"):
        support.search(tmp_path / "c", *three_views(tmp_path), "search.max_ms=0.5")


def test_as_an_objective_latency_keeps_the_quickest_on_the_front(tmp_path):
    overrides = (*three_views(tmp_path), "search.minimise_latency=true", "search.racing=false")
    front = support.search(tmp_path / "run", *overrides)["front"]
    assert {own["genome"]["view"]: own["window_to_label_ms"] for own in front}["rms"] == 1.5
    assert support.search(tmp_path / "run", *overrides)["front"] == front


@pytest.mark.parametrize(
    ("most", "views"), [(4.1, {"rms", "band-power"}), (1.6, {"rms"}), (1, set())]
)
def test_an_ensemble_keeps_its_cap(tmp_path, most, views):
    genomes = [GENOMES["mlp"].changed(view=view, learning_rate=0.03) for view in VIEWS]
    data = support.rhythms("s", strength=1), support.rhythms("t", strength=1)
    overrides = (f"ensemble.max_ms={most}", "ensemble.members=3")
    with support.session(tmp_path, *overrides, genomes=genomes, data=data) as run:
        ensembles = combine_stage(run, run.setup.known)
        chosen = ensembles["ensemble"].members.values() if views else ()
        designs = [member.fit.design for member in chosen]
        assert {design.genome.view for design in designs} <= views
        assert bool(views) == ("ensemble" in ensembles) and run.latency(*designs) <= most


def test_any_scored_genome_is_exported_by_its_id_or_within_limits(tmp_path, monkeypatch):
    out, overrides = tmp_path / "run", three_views(tmp_path)
    with support.session(out, *overrides) as run:
        summary = stages.search(run)
    scored = sorted(events(out, "evaluation"), key=lambda e: (-e["fitness"], e["parameters"]))

    def export(ids=(), **limits):
        start = lambda: support.session(out, *overrides)  # noqa: E731
        export_run(RunFolder(out), tmp_path / "model", start, ids=ids, limits=Limits(**limits))
        return evosearch.Model(tmp_path / "model").description["id"]

    last = scored[-1]["id"]
    assert last not in {own["id"] for own in summary["finalists"]} and export([last]) == last
    least = min(own["parameters"] for own in scored)
    small = next(own["id"] for own in scored if own["parameters"] == least)
    assert export(family="mlp", max_parameters=least) == small
    # The first that promises to be quick enough turns out not to be, once it is written.
    quick = [own["id"] for own in scored if own["genome"]["view"] != "log-covariance"]
    monkeypatch.setattr(bundle, "window_to_label", lambda m: 1 + 9 * (m.description.id == quick[0]))
    assert export(max_ms=3) == quick[1]
    for limits, told in (
        ({"family": "rnn"}, "no genome of the family 'rnn'"),
        ({"max_parameters": 5}, f"smallest such genome has {least:,}"),
        ({"max_ms": 1}, "quickest takes about 1.5 ms"),
        ({"max_ms": 1, "ids": [last]}, "Leave out --genome"),
    ):
        with pytest.raises(InputError, match=told):
            export(**limits)
    assert evosearch.Model(tmp_path / "model").description["id"] == quick[1]
