"""Among many workers, each reads and writes the files of its own fits."""

from pathlib import Path

import numpy as np
import pytest

from evosearch.compute.inline import InlineExecutor
from evosearch.errors import RunError
from evosearch.fits import scheduler
from evosearch.runs import errand
from tests import support

MLP = support.GENOMES["mlp"].changed(plan={"dense1": "frozen", "head": "reset"})


@pytest.fixture
def carried(monkeypatch):
    """Whether each job or its outcome took weights through the driver."""
    found, fit = [], InlineExecutor._fit

    def watched(executor, job, *rest):
        outcome = fit(executor, job, *rest)
        found.append(bool(job.replicates[0].start or outcome.weights))
        return outcome

    monkeypatch.setattr(InlineExecutor, "_fit", watched)
    monkeypatch.setattr(scheduler, "MANY_WORKERS", 1)
    return found


def transfer(out, before=lambda: None):
    with support.session(out) as run:
        source = support.fit_of(run.data, MLP)
        run.scheduler.run({0: source})
        before()
        outcome = run.scheduler.run({0: source.transferred(2)})[0]
    return outcome.histories, np.concatenate([own["valid"] for own in outcome.predictions]).tolist()


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return transfer(tmp_path_factory.mktemp("plain"))


def test_no_weights_pass_the_driver_and_the_results_are_the_same(expected, carried, tmp_path):
    assert transfer(tmp_path) == expected
    assert carried == [False, False]
    assert not (tmp_path / "work").exists()


def test_a_worker_without_the_folder_is_asked_once(expected, carried, tmp_path, monkeypatch):
    monkeypatch.setattr(errand, "Path", lambda path: Path(tmp_path, "elsewhere", Path(path).name))
    assert transfer(tmp_path) == expected
    assert carried == [False, True, True]
    assert len(support.events(tmp_path, "fit", "refit")) == 2
    assert not (tmp_path / "elsewhere").exists()


def test_what_a_worker_cannot_write_goes_to_the_driver(expected, carried, tmp_path, monkeypatch):
    def full(*_):
        raise RunError("No space.")

    monkeypatch.setattr(errand, "write_arrays", full)
    assert transfer(tmp_path) == expected
    assert carried == [True, False]


def test_damaged_weights_are_trained_again(expected, carried, tmp_path):
    def damage():
        (file,) = (tmp_path / "work").glob("*.safetensors")
        file.write_bytes(b"torn")

    assert transfer(tmp_path, damage) == expected
    assert len(support.events(tmp_path, "refit")) == 1
