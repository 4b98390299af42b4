"""`export --all-data`, and what a card says of calibration and of time."""

from unittest.mock import patch

import numpy as np
import pytest

import evosearch
from evosearch.errors import InputError, InputWarning
from evosearch.export import timing
from evosearch.export.chain import Chain
from evosearch.export.model_folder import ModelFolder
from tests.export.bench import command, contents

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")
LINEAR = {"family": "linear", "view": "hudgins", "source_use": "pool"}
NETWORK = {"family": "mlp", "view": "log-covariance", "blocks": [{"units": 8}]}
NETWORK["learning_rate"] = 0.03
STUDY = {
    "source": {"resample": 32},
    "target": {"bandpass": [2, 20], "resample": 32},
    "training": {"epochs": 6},
    "benchmark": {"seeds": 1, "genomes": 1},
    "compute": {"workers": 0, "device": "cpu"},
}


def people(seed, count):
    """Each person shows the two classes on two channels that nobody else uses."""
    rng = np.random.default_rng(seed)
    y, subjects = np.tile(["a", "b"], 15 * count), np.repeat(np.arange(count), 30)
    X = rng.normal(size=(len(y), 14, 64))
    X[np.arange(len(y)), 6 * seed + 2 * subjects + (y == "b")] *= 4
    return evosearch.Trials(X, y, 64, [f"{seed}-{subject}" for subject in subjects])


def finish(out, genomes, **validation):
    study = STUDY | {"validation": {"folds": 2, "group_by": "subject", **validation}}
    data = {"source": people(0, 3), "target": people(1, 4)}
    with patch("evosearch.report.write_report"):
        return evosearch.run(study, out, genomes=genomes, verbose=False, **data)


def card(model):
    return (model.path / "README.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def grouped(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("grouped") / "run", [NETWORK, LINEAR])


@pytest.fixture(scope="module")
def personal(tmp_path_factory):
    out = tmp_path_factory.mktemp("personal") / "run"
    return finish(out, [LINEAR], protocol="per-subject")


@pytest.mark.parametrize("best", [False, True])
def test_the_model_learns_the_test_data_and_keeps_the_earlier_scores(grouped, tmp_path, best):
    earlier = grouped.ensemble if best else grouped.model
    before = contents(earlier.path), grouped.summary
    model = grouped.export(tmp_path / "all", best=best, all_data=True)
    assert (contents(earlier.path), grouped.summary) == before

    test, target = (grouped.windows("target")[1]["part"] == "test").to_numpy(), people(1, 4)
    tested = evosearch.Trials(target.X[test], rate=64)
    without, with_them = (
        (own.predict(tested)["label"] == target.y[test]).mean() for own in (earlier, model)
    )
    assert with_them > max(0.9, without + 0.2)
    assert model.description["measured"]["accuracy"] == pytest.approx(without, abs=1e-6)
    for key in ("members", "weights", "temperatures"):
        assert model.description[key] == earlier.description[key]
    assert "all 120 target windows, test data included, and has not been tested" in card(model)
    assert "test data included" not in card(earlier)


def test_the_runs_own_models_are_never_replaced_by_untested_ones(grouped):
    for out in (grouped.model.path, grouped.ensemble.path):
        with pytest.raises(InputError, match="is kept for the run's"):
            grouped.export(out, all_data=True)
    with pytest.raises(InputError, match="Leave out --genome and --ensemble"):
        grouped.export(grouped.path / "other", best=True, ensemble=True)


def test_a_model_of_a_per_subject_run_says_that_it_must_be_calibrated(personal, grouped, tmp_path):
    target, must = people(1, 4), "must be calibrated"
    test = (personal.windows("target")[1]["part"] == "test").to_numpy()
    with pytest.warns(InputWarning, match=must):
        labels = personal.ensemble.predict(evosearch.Trials(target.X[test], rate=64))["label"]
    as_it_is = 100 * (labels == target.y[test]).mean()
    assert f"Without calibration its accuracy was {as_it_is:.1f} %" in card(personal.ensemble)
    assert must in command("export", personal.path, "--best", "--out", tmp_path / "copy").output
    assert contents(tmp_path / "copy") == contents(personal.ensemble.path)

    everything = personal.export(tmp_path / "all", best=True, all_data=True)
    own = everything.calibrate(
        evosearch.Trials(target.X[90:110], target.y[90:110], 64), tmp_path / "own"
    )
    assert (own.predict(evosearch.Trials(target.X[110:], rate=64))["label"] == target.y[110:]).all()
    models = (personal.model, personal.ensemble, everything, own, grouped.ensemble)
    assert [must in card(model) for model in models] == [True, True, True, False, False]


def test_the_cards_time_covers_the_filters_and_every_members_view(grouped, monkeypatch):
    model = grouped.ensemble
    milliseconds = model.description["measured"]["window_to_label_ms"]
    assert f"From raw window to label | {milliseconds:.3g} ms" in card(model)

    seconds, view, prepare = [0.0], Chain.viewed, timing.prepare

    def taking(cost, step):
        def slow(*arguments):
            seconds[0] += cost
            return step(*arguments)

        return slow

    monkeypatch.setattr("evosearch.export.runtime._CLOCK", lambda: seconds[0])
    monkeypatch.setattr(Chain, "viewed", taking(1, view))
    monkeypatch.setattr(timing, "prepare", taking(0.25, prepare))
    folder = ModelFolder.open(model.path)
    views = {(own.name, own.band) for one in folder.networks for own in one.description.transforms}
    assert timing.window_to_label(folder) == 250 + 1000 * len(views)
