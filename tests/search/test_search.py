"""Whole searches with real training, for every family."""

import random

import numpy as np
import optuna
import pytest
import torch

from evosearch.errors import InputError, RunError
from evosearch.runs import RunFolder
from evosearch.search.optuna_study import write_optuna_study
from tests import support
from tests.support import GENOMES, events, search, space_of

MLP = GENOMES["mlp"]


def test_a_diverging_genome_is_recorded_as_failed_and_is_never_on_the_front(genome, tmp_path):
    small = {"learning_rate": [0.01, 1e30], "normalisation": "none", "plan": "tuned"}
    summary = search(
        tmp_path / "run", space_of(genome, tmp_path, **small), "search.minimise_size=true"
    )
    (failed,) = [e for e in events(tmp_path / "run", "evaluation") if e["failure"]]
    assert "diverged" in failed["failure"]
    assert failed["fitness"] is None
    assert [member["genome"]["learning_rate"] for member in summary["front"]] == [0.01]


def test_a_run_fails_if_every_genome_does(genome, tmp_path):
    space = space_of(genome, tmp_path, learning_rate=1e30, normalisation="none", plan="tuned")
    with pytest.raises(RunError, match=r"All 1 genomes failed.*diverged"):
        search(tmp_path / "run", space)


def test_a_space_of_six_genomes_ends_a_budget_of_forty(genome, tmp_path):
    space = space_of(genome, tmp_path, weight_decay=[0.0, 0.1], plan="tuned")
    budget = ("search.generations=10", "search.finalists=0", "training.epochs=1")
    assert search(tmp_path / "run", space, *budget)["evaluations"] == 6
    assert len(events(tmp_path / "run", "fit")) == 2 * 6


def test_the_test_labels_take_no_part_in_the_search(genome, tmp_path):
    space = space_of(genome, tmp_path)

    def searched(out, shuffle):
        with support.session(tmp_path / out, space, "training.epochs=2") as session:
            for side, domain in session.data.domains.items() if shuffle else ():
                test = session.data.split.whole.part(side).test
                domain.labels[test] = np.random.default_rng(0).permutation(domain.labels[test])
            summary = support.stages.search(session)
            return summary["finalists"], session.data.domains["target"].labels

    (first, labels), (second, shuffled) = searched("a", False), searched("b", True)
    assert (labels != shuffled).any()
    assert first == second


def test_searches_leave_read_only_data_each_other_and_the_callers_randomness_alone(
    genome, tmp_path
):
    def states():
        numpy_state = np.random.get_state()[1].tolist()  # noqa: NPY002
        return random.getstate(), numpy_state, torch.get_rng_state().tolist()

    data, before = support.domains(), states()
    for domain in data:
        domain.signal.flags.writeable = domain.labels.flags.writeable = False
    space = space_of(genome, tmp_path, noise=0.2, channel_dropout=0.1)
    settings = (space, "training.epochs=2", "search.generations=1")
    first, other, again = (
        search(tmp_path / out, *settings, f"seed={seed}", data=data)["finalists"]
        for out, seed in (("a", 0), ("b", 1), ("c", 0))
    )
    assert first == again != other
    assert states() == before
    for used, fresh in zip(data, support.domains(), strict=True):
        np.testing.assert_array_equal(used.signal, fresh.signal)


def test_plans_of_one_topology_share_its_source_training(tmp_path):
    space = space_of(MLP, tmp_path, learning_rate=0.01)
    assert search(tmp_path / "run", space, "search.finalists=0")["evaluations"] == 8
    sides = [fit["side"] for fit in events(tmp_path / "run", "fit")]
    assert (sides.count("source"), sides.count("target")) == (1, 8)


@pytest.mark.parametrize(
    ("mode", "scratch", "transferred"),
    [
        ("transfer", ["source"], ["target"]),
        ("independent", ["source", "target"], []),
        ("mutual", ["source", "target"], ["source", "target"]),
    ],
)
def test_each_fitness_mode_weighs_its_own_two_fits(tmp_path, mode, scratch, transferred):
    space = space_of(MLP, tmp_path, learning_rate=0.001, plan="tuned")
    settings = (f"search.fitness={mode}", "search.source_weight=0.2", "search.finalists=0")
    best = search(tmp_path / "run", space, *settings, "training.epochs=1")["best"]
    fits = sorted(events(tmp_path / "run", "fit"), key=lambda fit: bool(fit["from"]))
    assert sorted(fit["side"] for fit in fits if not fit["from"]) == scratch
    assert sorted(fit["side"] for fit in fits if fit["from"]) == transferred
    scores = {f["side"]: np.mean([m["valid_score"][1] for m in f["members"]]) for f in fits}
    assert best["fitness"] == pytest.approx(
        0.2 * scores["source"] + 0.8 * scores["target"], abs=1e-5
    )


def test_a_raced_genome_scores_what_it_would_without_the_race(tmp_path):
    settings = (
        space_of(MLP, tmp_path),
        "training.epochs=8",
        "search.population=8",
        "search.generations=1",
    )
    data = support.rhythms("s", strength=0.6), support.rhythms("t", strength=0.6)
    found = {}
    for racing in ("true", "false"):
        search(tmp_path / racing, *settings, f"search.racing={racing}", data=data)
        evaluations = events(tmp_path / racing, "evaluation")
        found[racing] = {e["id"]: e["fitness"] for e in evaluations if e["epochs"] == 8}
    assert (len(found["true"]), len(found["false"])) == (2, 8)
    assert found["true"].items() <= found["false"].items()


def test_the_winner_is_picked_on_fresh_seeds(tmp_path):
    data = support.rhythms("s", strength=0.6), support.rhythms("t", strength=0.6)
    summary = search(tmp_path / "run", space_of(MLP, tmp_path), "search.finalists=3", data=data)
    searched = {e["id"]: e["fitness"] for e in events(tmp_path / "run", "evaluation")}
    assert len(summary["finalists"]) >= 3
    assert all(entry["fitness"] != searched[entry["id"]] for entry in summary["finalists"])
    assert summary["best"]["fitness"] == max(entry["fitness"] for entry in summary["finalists"])


def test_a_search_starts_from_an_earlier_front(tmp_path):
    space = space_of(MLP, tmp_path)
    front = search(tmp_path / "a", space)["front"]
    search(tmp_path / "b", space, "seed=1", f"search.start_from=[{tmp_path / 'a'}]")
    proposed = [e["id"] for e in events(tmp_path / "b", "evaluation")]
    assert proposed[: len(front)] == [member["id"] for member in front]


def test_a_parameter_cap_is_kept_and_an_impossible_one_is_refused(tmp_path):
    search(tmp_path / "a", "search.space=all", "search.max_parameters=900", "training.epochs=1")
    assert 0 < max(e["parameters"] for e in events(tmp_path / "a", "evaluation")) <= 900
    with pytest.raises(InputError, match=r"No network.*search\.max_parameters is 5"):
        search(tmp_path / "b", space_of(MLP, tmp_path), "search.max_parameters=5")
    assert not (tmp_path / "b").exists()


def test_a_run_becomes_an_optuna_study_with_gene_importances(tmp_path):
    space = space_of(
        MLP,
        tmp_path,
        learning_rate=[1e-7, 0.01],
        plan="tuned",
        dropout=[0.0, 0.1],
        weight_decay=[0.0, 0.01],
    )
    search(tmp_path / "run", space, "search.strategy=tpe")
    assert write_optuna_study(RunFolder(tmp_path / "run"), tmp_path / "run.db") == 8
    study = optuna.load_study(study_name="evosearch", storage=f"sqlite:///{tmp_path / 'run.db'}")
    assert study.best_value == max(e["fitness"] for e in events(tmp_path / "run", "evaluation"))
    assert set(optuna.importance.get_param_importances(study)) == {
        "mlp.learning_rate",
        "mlp.dropout",
        "mlp.weight_decay",
    }
    with pytest.raises(InputError, match="exists already"):
        write_optuna_study(RunFolder(tmp_path / "run"), tmp_path / "run.db")
