"""New data that differs from the training data is converted or named. All of it is simulated."""

import copy
import pickle
import shutil
import warnings

import mne
import numpy as np
import pytest

import evosearch
from evosearch.errors import InputWarning
from evosearch.export.runtime import Graph
from evosearch.runs import read_json, write_json

pytestmark = pytest.mark.filterwarnings("error::evosearch.errors.InputWarning")
NAMES, RATE = ["F3", "F4", "C3", "C4", "Pz"], 100
GENOME = {"family": "linear", "view": "tangent-space"}
STUDY = {"validation": {"folds": 2, "group_by": "subject"}, "compute": {"workers": 0}}


def trials(count, seed, samples=RATE):
    y = np.arange(count) % 2
    X = np.random.default_rng(seed).normal(0, 8, (count, len(NAMES), samples))
    X[np.arange(count), y] *= 2
    return X, np.array([-1, 7])[y]


def averaged(X):
    return X - X.mean(1, keepdims=True)


def epochs(X, y, tmin):
    events = np.c_[np.arange(len(X)) * 500, 0 * y, y + 2]
    info = mne.create_info(NAMES, RATE, "eeg")
    return mne.EpochsArray(X * 1e-6, info, events, tmin, {"a": 1, "b": 9}, verbose="error")


def trained(folder, data, names=None, **tables):
    target = evosearch.Trials(*data, subjects=np.arange(120) // 24, channels=names)
    with warnings.catch_warnings(action="ignore"):
        return evosearch.run(STUDY | tables, folder, target=target, genomes=[GENOME], verbose=False)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    (X, y), folder = trials(120, 0), tmp_path_factory.mktemp("new") / "run"
    target = {"notch": 45, "bandpass": [2, 35], "scale": "robust"}
    return trained(folder, (averaged(X), y, RATE), NAMES, target=target, windows={"causal": True})


@pytest.fixture
def model(run):
    return run.model


def test_another_reference_is_converted_for_arrays_streams_and_the_pipeline(model):
    X, y = trials(20, 1)
    expected = model.predict(averaged(X))
    assert (expected["label"] == y).all()
    with pytest.warns(InputWarning, match="an average reference, unlike the data"):
        np.testing.assert_allclose(model.predict(X), expected, atol=1e-3)
    signal, quiet = np.hstack(X), model.stream()
    with pytest.warns(InputWarning, match="unlike the stream") as said:
        stream = model.stream()
        rows = [stream.push(piece) for piece in np.array_split(signal, 4, axis=1)]
    assert len(said) == 1
    expected = quiet.push(averaged(signal[None])[0])
    np.testing.assert_allclose(np.vstack(rows), expected, atol=1e-3)
    size = model.description["context"] + RATE
    found = Graph(model.path / "pipeline.onnx")(signal[None, :, -size:].astype(np.float32))
    np.testing.assert_allclose(found[0], expected.iloc[-1, 2:], atol=1e-3)


def test_calibration_converts_too_and_the_new_model_goes_on_converting(model, tmp_path):
    X, y = trials(40, 2)
    with pytest.warns(InputWarning, match="It was converted"):
        own = model.calibrate(evosearch.Trials(X, y), tmp_path / "own")
    X, y = trials(20, 3)
    with pytest.warns(InputWarning, match="It was converted"):
        assert (own.predict(X)["label"] == y).all()


def test_a_stream_names_an_electrode_that_comes_off_later(model):
    signal, stream = np.hstack(averaged(trials(20, 4)[0])), model.stream()
    stream.push(signal)
    signal[3] *= 300
    with pytest.warns(InputWarning, match="The level of the stream"):
        stream.push(averaged(signal[None])[0])


def test_a_lower_rate_is_named_only_if_it_lacks_part_of_the_band(model):
    X = averaged(trials(8, 5, 80)[0])
    assert len(model.predict(evosearch.Trials(X, rate=80))) == 8
    with pytest.warns(InputWarning, match="nothing above 25 Hz.* reaches 35 Hz"):
        model.predict(evosearch.Trials(X[..., :50], rate=50))
    with pytest.warns(InputWarning, match="the stream holds nothing above 25 Hz"):
        model.stream(rate=50).push(np.hstack(X))


def test_a_channel_that_is_marked_bad_is_named(model):
    X, y = trials(8, 6)
    new = epochs(averaged(X), y, 0)
    new.info["bads"] = ["C4"]
    with pytest.warns(InputWarning, match="marks C4 as bad"):
        model.predict(new)


def test_longer_trials_and_empty_ones_are_named(model):
    with pytest.warns(InputWarning, match="longer than the 1 s"):
        model.predict(averaged(trials(8, 7, 2 * RATE)[0]))
    X = averaged(trials(8, 7)[0])
    X[2] = 0
    with pytest.warns(InputWarning, match="flat in every channel.*: 2 s"):
        model.predict(X)


def test_epochs_are_cut_to_the_span_that_the_model_learnt_from(tmp_path):
    model = trained(tmp_path / "run", [epochs(*trials(120, 0), 0.5)]).model
    X, y = trials(10, 8, 2 * RATE)
    expected = model.predict(epochs(X[..., 70:170], y, 0.5))
    np.testing.assert_allclose(model.predict(epochs(X, y, -0.2))[["a", "b"]], expected[["a", "b"]])
    with pytest.raises(evosearch.InputError, match="do not hold"):
        model.predict(epochs(X[..., :RATE], y, -0.2))


def test_a_model_stored_without_the_newer_facts_still_predicts(model, tmp_path):
    folder = shutil.copytree(model.path, tmp_path / "old")
    content = read_json(folder / "model.json")
    del content["label_type"]
    for key in ("means", "highest", "rank", "empty"):
        del content["preprocessing"]["profile"][key]
    write_json(folder / "model.json", content)
    X, y = trials(8, 9)
    assert list(evosearch.Model(folder).predict(averaged(X))["label"]) == [*map(str, y)]


def test_numbers_stay_numbers_in_a_runs_tables_and_beside_rejected_windows(run, model):
    with warnings.catch_warnings(action="ignore"):
        table = run.test({"winner": None}, networks=["target_scratch"])
    assert {*table["label"], *table["predicted"]} == {-1, 7}
    signal = np.hstack(averaged(trials(8, 10)[0]))
    assert {*model.stream().push(signal)["label"]} == {-1, 7}
    assert {*model.stream(reject=0.9).push(signal)["label"]} <= {-1, 7, ""}


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_used_model_stream_and_run_can_be_copied(run, twin, monkeypatch, tmp_path):
    X = averaged(trials(8, 11)[0])
    monkeypatch.chdir(run.path)
    model = evosearch.Model("ensemble")
    monkeypatch.chdir(tmp_path)
    expected, stream = model.predict(X), model.stream()
    assert twin(model).predict(X).equals(expected)
    stream.push(X[0])
    assert twin(stream).push(X[1]).equals(stream.push(X[1]))
    assert twin(run).summary == run.summary
