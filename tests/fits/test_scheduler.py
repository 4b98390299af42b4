"""Fits are kept fold by fold, with their predictions."""

from dataclasses import replace

import numpy as np
import pytest

from evosearch.compute.inline import InlineExecutor
from evosearch.fits import scheduler
from evosearch.fits.jobs import job_of
from evosearch.genomes import Genome
from evosearch.training.inputs import Inputs
from evosearch.training.metrics import accuracy
from tests import support

MLP = support.GENOMES["mlp"]
SETTINGS = ("validation.folds=3", "training.precision=fp32")


def trained(out):
    return [key for fit in support.events(out, "fit", "refit") for key in fit["replicates"]]


def test_a_wider_fit_trains_only_its_new_folds_and_equals_one_made_at_once(tmp_path, genome):
    found = {}
    for name in ("widened", "at once"):
        with support.session(tmp_path / name, *SETTINGS) as run:
            fit = support.fit_of(run.data, genome).transferred(2)
            if name == "widened":
                run.scheduler.run({"narrow": fit.only([1])})
                assert len(trained(tmp_path / name)) == 2
            found[name] = run.scheduler.run({"wide": fit})["wide"]
        assert sorted(trained(tmp_path / name)) == sorted([*fit.parent.keys, *fit.keys])
    for ours, theirs in zip(*(outcome.histories for outcome in found.values()), strict=True):
        assert ours.valid_loss == pytest.approx(theirs.valid_loss, abs=0.02)


def test_each_fold_keeps_the_validation_probabilities_behind_its_score(tmp_path, genome):
    for _ in ("trained", "read back"):
        with support.session(tmp_path, *SETTINGS) as run:
            fit = support.fit_of(run.data, genome, epochs=5)
            outcome = run.scheduler.run({"fit": fit})["fit"]
        for fold, history, own in zip(
            fit.folds, outcome.histories, outcome.predictions, strict=True
        ):
            labels = run.data.domains["source"].labels[fold.source.valid]
            np.testing.assert_allclose(np.exp(own["valid"].astype(float)).sum(1), 1, atol=0.01)
            assert accuracy(labels, own["valid"].argmax(1)) == pytest.approx(
                history.score, abs=0.03
            )
    assert len(trained(tmp_path)) == 3


def test_a_damaged_file_of_predictions_is_made_again(tmp_path):
    found = []
    for _ in range(2):
        with support.session(tmp_path) as run:
            found.append(run.scheduler.run({0: support.fit_of(run.data, MLP)})[0].predictions)
        (file,) = (tmp_path / "predictions").iterdir()
        file.write_bytes(b"torn")
    np.testing.assert_array_equal(found[0][1]["valid"], found[1][1]["valid"])
    assert len(support.events(tmp_path, "refit")) == 1


def test_a_pooled_fit_reads_both_domains_and_repeats_the_target_by_its_weight():
    data = support.pair()
    fit = replace(support.fit_of(data, MLP, side="both"), weight=3)
    rows, fold = job_of(fit).replicates[0].train, fit.folds[0]
    source, target = (
        data.viewed(side, *fit.design.transforms).data for side in ("source", "target")
    )
    expected = np.r_[source[fold.source.train], target[np.repeat(fold.target.train, 3)]]
    np.testing.assert_array_equal(Inputs(support.views_of(fit)).take(rows), expected)


def test_a_chore_waits_until_a_network_is_under_way(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "CHORE_SECONDS", 0)
    done = []
    with support.session(tmp_path) as run:
        run.scheduler.meanwhile(lambda: done.append(len(support.events(tmp_path, "fit"))))
        for genome in (Genome(family="linear", view="rms"), MLP):
            run.scheduler.run({0: support.fit_of(run.data, genome)})
    assert done == [1]


@pytest.mark.parametrize(("workers", "early"), [(1, 0), (2, 1)])
def test_a_second_worker_starts_the_longest_later_fit_and_none_trains_twice(
    tmp_path, monkeypatch, workers, early
):
    monkeypatch.setattr(InlineExecutor, "capacity", workers)
    with support.session(tmp_path) as run:
        now, *later = (support.fit_of(run.data, MLP, epochs) for epochs in (1, 2, 3))
        run.scheduler.in_spare_time(later)
        run.scheduler.run({0: now})
        assert set(trained(tmp_path)) >= {*now.keys, *later[1].keys * early}
        assert workers > 1 or len(support.events(tmp_path, "fit")) == 1
        run.scheduler.run(dict(enumerate(later)))
    assert sorted(trained(tmp_path)) == sorted(key for fit in (now, *later) for key in fit.keys)
