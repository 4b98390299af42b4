import numpy as np
import pandas as pd
import pytest

import evosearch
from evosearch import InputError, Run, Trials
from evosearch.transfer.benchmark import ON_TARGET, benchmark
from tests import support

STUDY = {
    "validation": {"folds": 2},
    "training": {"epochs": 3},
    "benchmark": {"seeds": 2},
    "compute": {"workers": 0},
}
GENOME = {"family": "mlp", "view": "rms", "blocks": [{"units": 4}], "learning_rate": 0.02}


def trials(seed):
    y = np.resize(["left", "right"], 100)
    X = np.random.default_rng(seed).normal(size=(100, 3, 32))
    X[y == "left", 0] *= 1.3
    return Trials(X, y, 32)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("answers") / "run"
    return Run.create(STUDY, out, GENOME, source=trials(0), target=trials(1), verbose=False)


@pytest.fixture(scope="module")
def answers(run):
    assert run.status["fits"] == 0
    return run.test({"ours": None})


def test_scored_answers_are_the_numbers_of_the_benchmark(run, answers, tmp_path):
    data = {"source": trials(0), "target": trials(1)}
    summary = evosearch.run(STUDY, tmp_path, genomes=run.genomes, verbose=False, **data).summary
    every = dict(iter(run.test({"ours": GENOME}, list(summary["test"])).groupby("network")))
    assert {name: run.score(own) for name, own in every.items()} == summary["test"]
    networks = dict(iter(answers.groupby("network")))
    gain = run.score(networks["source_to_target"], against=networks["target_scratch"])
    expected = [summary["transfer"][key] for key in ("difference", "low", "high")]
    assert [gain[key] for key in ("gain", "gain_low", "gain_high")] == expected
    for name, own in run.test_baselines().groupby("model"):
        assert run.score(own) == summary["baselines"][name]


def test_the_likeliest_class_is_the_predicted_one(answers):
    assert ("p_" + answers["predicted"] == answers[["p_left", "p_right"]].idxmax(axis=1)).all()


def test_windows_give_an_outside_model_the_same_data_and_test_set(run, answers):
    X, windows = run.windows("target")
    np.testing.assert_allclose(X, trials(1).X, atol=1e-6)
    assert list(windows["label"]) == list(trials(1).y)
    np.testing.assert_allclose(run.windows("target", "rms")[0], np.log(X.std(-1)), atol=1e-4)
    test = windows[windows["part"] == "test"]
    assert set(test["window"]) == set(answers["window"])
    assert run.score(test.assign(predicted=test["label"]))["accuracy"] == 1


def test_per_subject_one_source_training_gives_the_answers_of_the_benchmark(tmp_path):
    keys, genome = ("validation.protocol=per-subject", "benchmark.seeds=1"), support.GENOMES["mlp"]
    data = support.rhythms("s"), support.rhythms("t", subjects=2, samples=512)
    with support.session(tmp_path, *keys, data=data, genomes=[genome]) as session:
        (ours,) = benchmark(session.setup.known, session.scheduler, list(ON_TARGET)).values()
        assert [fit["side"] for fit in support.events(tmp_path, "fit")].count("source") == 1
        (theirs,) = benchmark(session.setup.known, session.scheduler).values()
    both = (networks["source_to_target"].predictions() for networks in (ours, theirs))
    np.testing.assert_array_equal(*([a.probabilities for a in own] for own in both))


def with_a_third_seed(own):
    return pd.concat([own, own[own.seed == "seed 1"].assign(seed="seed 3")])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run, own: run.test({"a": None}, ["scratch"]), "no network 'scratch'"),
        (lambda run, own: run.test({}), "Name a genome"),
        (lambda run, own: run.windows("target", "rsm"), "no view 'rsm'"),
        (lambda run, own: run.score(own.drop(columns="predicted")), "add predicted"),
        (lambda run, own: run.score(own.assign(seed=1)), "one model at a time"),
        (lambda run, own: run.score(own.assign(predicted=0)), "Use the names left, right"),
        (lambda run, own: run.score(own.assign(window=own.window + 99)), "windows 0 to 99"),
        (lambda run, own: run.score(own, own[:5]), "the same windows"),
        (lambda run, own: run.score(own, with_a_third_seed(own)), "2 seeds, the other 3"),
    ],
)
def test_a_bad_request_is_named_with_its_mend(run, answers, call, message):
    with pytest.raises(InputError, match=message):
        call(run, answers[answers["network"] == "target_scratch"])
