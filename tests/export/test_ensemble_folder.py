"""The exported ensemble gives, from its files alone, what the run reported."""

import numpy as np
import pytest
from safetensors.numpy import load_file

import evosearch
from evosearch.ensemble import Ensemble
from evosearch.fits.validation import search_fit
from evosearch.genomes import Genome
from evosearch.transfer.arms import at_common_epoch, run_fits
from evosearch.transfer.combining import TestedEnsemble as Chosen
from evosearch.transfer.final import final_fit
from evosearch.transfer.final import tested_folds as folds_to_test
from evosearch.workflow.exporting import export_stage
from tests import support
from tests.support import GENOMES

FIXED = {"epoch_steps": 3, "tuning_steps": 2, "rescale": False}
CNN = GENOMES["cnn"].changed(options=GENOMES["cnn"].options.model_dump() | {"readout": "power"})
FROZEN = dict.fromkeys(("temporal", "spatial", "conv2"), "frozen") | {"head": "solved"}
LINEAR = {"family": "linear", "source_use": "pool"}
MEMBERS = [
    Genome(**LINEAR, view="tangent-space", alignment="riemannian", rescale=False),
    Genome(**LINEAR, view="xdawn-covariance", head_solver="lda", keep=6),
    Genome(family="linear", view="kernels", alignment="centre"),
    Genome(family="linear", view="waveform-16"),  # a fitted view that has nothing to learn here
    CNN.changed(plan=FROZEN, source_use="both", crop=0.25, channel_gain=0.2, **FIXED),
    CNN.changed(plan={"head": "solved"}, alignment="euclidean", label_smoothing=0.1, **FIXED),
    GENOMES["mlp"].changed(plan={"dense2": "reset"}),
]
PERSONAL = ("validation.protocol=per-subject", "validation.align_on=training")


def trials(name, people):
    rng = np.random.default_rng(list(name.encode()))
    labels = np.tile(np.arange(3), 12 * people)
    X = rng.normal(size=(len(labels), 4, 32)).astype(np.float32)
    X[np.arange(len(X)), labels] += np.sin(np.arange(32))
    X *= np.repeat(rng.lognormal(0, 0.3, (people, 4, 1)), 36, axis=0)
    subjects = np.repeat([f"{name}{i}" for i in range(people)], 36)
    return X, labels, support.in_memory(X, labels, 32, subjects=subjects)


def export(out, *settings):
    X, labels, target = trials("t", 3)
    data = trials("s", 6)[2], target
    with support.session(out, *settings, data=data, genomes=MEMBERS) as run:
        searched = {d.id: search_fit(run.data, d) for d in run.setup.known}
        finals = {
            name: final_fit(at_common_epoch(own), run.scheduler, folds_to_test(run.data))
            for name, own in run_fits(searched, run.scheduler).items()
        }
        weights, temperatures = (0.2, 0.2, 0.2, *[0.1] * 4), (1.0, 2.0, 0.5, 1.0, 1.5, 1.0, 3.0)
        ensemble = Ensemble(tuple(finals), weights, temperatures, 0.7)
        chosen = Chosen(ensemble, run_fits(finals, run.scheduler))
        export_stage(run, run.setup.known[0], chosen)
    return X, labels, run.data.split, chosen.predictions


def probabilities(model, X, **person):
    return model.predict(X, **person)[["0", "1", "2"]].to_numpy()


def test_calibrating_to_a_subject_repeats_their_test_probabilities(tmp_path):
    X, labels, split, reported = export(tmp_path / "run", *PERSONAL)
    model, part = evosearch.Model(tmp_path / "run", best=True), split.finals[1].target
    assert model.path.name == "ensemble"
    personal = model.calibrate(
        evosearch.Trials(X[part.train], labels[part.train]), tmp_path / "own"
    )
    np.testing.assert_array_equal(reported[1].rows, part.test)
    found = probabilities(personal, X[part.test])
    np.testing.assert_allclose(found, reported[1].probabilities, atol=1e-3)

    pooled = load_file(
        model.path / "members" / model.description["members"][0] / "calibration.safetensors"
    )
    shapes = {name: array.shape for name, array in pooled.items() if name.startswith("pool.")}
    assert sorted(shapes.values()) == [(1,), (3,), (3, 10), (55,)]  # no windows among them

    some = part.train[labels[part.train] < 2]
    with pytest.warns(evosearch.errors.InputWarning, match="lack 2"):
        model.calibrate(evosearch.Trials(X[some], labels[some]), tmp_path / "lacking")


def test_a_grouped_runs_ensemble_predicts_what_was_tested_and_can_be_calibrated(tmp_path):
    X, labels, _, (reported,) = export(tmp_path / "run", "validation.group_by=subject")
    model = evosearch.Model(tmp_path / "run/ensemble")
    found = probabilities(model, X[reported.rows])
    np.testing.assert_allclose(found, reported.probabilities, atol=1e-3)

    first, rest = reported.rows[:18], reported.rows[18:]
    chances = []
    for shift in (0, 1):  # the same windows with their own labels, and with wrong ones
        told = evosearch.Trials(X[first], (labels[first] + shift) % 3)
        personal = model.calibrate(told, tmp_path / f"own-{shift}", epochs=10)
        chances.append(probabilities(personal, X[rest])[np.arange(18), labels[rest]].mean())
    assert chances[0] > max(0.6, chances[1] + 0.2)
