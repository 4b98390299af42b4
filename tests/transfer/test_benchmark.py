"""Test scores that can be trusted, for every family."""

import numpy as np
import pytest

from evosearch.runs import read_table
from evosearch.workflow.benchmarking import benchmark_stage
from tests import support
from tests.support import GENOMES, domain_of, rhythms


def benchmark(out, genome, data, *overrides):
    with support.session(out, *overrides, data=data, genomes=[genome]) as session:
        return benchmark_stage(session, session.setup.known, {})


@pytest.mark.parametrize(
    ("source", "target"),
    [(("769", "770"), ("1", "2", "3")), (("left", "rest", "right"), ("left", "right"))],
)
def test_answers_use_the_users_labels_whatever_the_source_has(genome, tmp_path, source, target):
    data = rhythms("s", source), rhythms("t", target, subjects=12, strength=4)
    found = benchmark(tmp_path, genome, data, "training.epochs=8", "benchmark.seeds=1")
    assert found["test"]["source_to_target"]["accuracy"] > 1 / len(target) + 0.2
    cells = read_table(tmp_path / "confusion.csv")
    assert {cell["label"] for cell in cells} == {cell["predicted"] for cell in cells} == set(target)


def test_noise_with_an_offset_for_each_recording_is_at_chance_unless_shuffled(genome, tmp_path):
    def noise(name):
        rng = np.random.default_rng(list(name.encode()))
        signals = [
            rng.normal(rng.normal(0, 3, 4), rng.lognormal(0, 1, 4), (80, 4)) for _ in range(40)
        ]
        return domain_of(signals, list(rng.permutation(["a", "b"] * 20)), name=name, step=3)

    data = noise("s"), noise("t")
    settings = ("validation.test_fraction=0.5", "training.epochs=10", "benchmark.seeds=1")
    honest, leaky = (
        benchmark(tmp_path / by, genome, data, *settings, f"validation.group_by={by}")["test"]
        for by in ("recording", "none")
    )
    assert 0.38 < np.mean([score["accuracy"] for score in honest.values()]) < 0.62
    assert np.mean([score["accuracy"] for score in leaky.values()]) > 0.62


def test_with_nine_rows_in_ten_in_one_class_fitness_can_be_balanced(genome, tmp_path):
    def skewed(name):
        rng = np.random.default_rng(list(name.encode()))
        signals = [rng.normal(size=(16 + 16 * windows, 4)) for windows in (18, 2) * 10]
        return domain_of(signals, ["common", "rare"] * 10, name=name)

    data, fitness = (skewed("s"), skewed("t")), {}
    for metric in ("accuracy", "balanced_accuracy"):
        summary = support.search(
            tmp_path / metric, f"search.metric={metric}", data=data, genomes=[genome]
        )
        fitness[metric] = summary["best"]["fitness"]
    assert fitness["balanced_accuracy"] < 0.7 < 0.85 < fitness["accuracy"]
    found = benchmark(tmp_path / "accuracy", genome, data)
    assert found["baselines"]["majority"]["accuracy"] == pytest.approx(0.9)
    assert found["baselines"]["majority"]["balanced_accuracy"] == pytest.approx(0.5)
    assert found["test"]["target_scratch"]["balanced_accuracy"] < 0.7


@pytest.mark.parametrize(
    ("classes", "plan", "effect", "words"),
    [
        (("a", "b", "c"), "frozen", "helped", "Transfer helped: +"),
        (("b", "c", "a"), "frozen", "hurt", "Transfer hurt: -"),
        (("a", "b", "c"), "reset", "none", "takes nothing from the source"),
    ],
)
def test_the_verdict_follows_a_known_effect(tmp_path, classes, plan, effect, words):
    """The source has far more training data than the target, and its labels may be misleading."""
    data = (
        rhythms("s", classes, subjects=40, samples=512),
        rhythms("t", subjects=40, samples=48),
    )
    genome = GENOMES["mlp"].changed(
        view="rms", plan=dict.fromkeys(("dense1", "dense2", "head"), plan)
    )
    found = benchmark(tmp_path, genome, data, "validation.test_fraction=0.9", "benchmark.seeds=4")
    assert found["transfer"]["effect"] == effect
    assert words in found["verdict"]


def test_each_network_is_scored_before_during_and_after_training(tmp_path):
    found = benchmark(tmp_path, GENOMES["mlp"], support.domains(), "training.epochs=12")
    rows = read_table(tmp_path / "benchmark.csv")
    scores = {(row["network"], row["moment"]): float(row["accuracy"]) for row in rows}
    assert len(scores) == 4 * 4
    assert scores["target_scratch", "before"] < 0.6 < 0.8 < scores["source_to_target", "before"]
    assert all(scores[name, "best"] == score["accuracy"] for name, score in found["test"].items())
    assert found["baselines"]["covariance_lda"]["accuracy"] > 0.9
