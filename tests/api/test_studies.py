import mne
import numpy as np
import pandas as pd
import pytest

import evosearch
from evosearch import InputError, Trials

CHANNELS = ["C3", "Cz", "C4"]
STUDY = {
    "target": {"bandpass": [4, 24]},
    "validation": {"folds": 2, "align_on": "training"},
    "training": {"epochs": 8},
    "benchmark": {"seeds": 1},
    "compute": {"workers": 0},
}
GENOME = {"family": "mlp", "alignment": "standardise", "keep": 30, "learning_rate": 0.02}
pytestmark = pytest.mark.filterwarnings("ignore:The recording was aligned on itself")


def trials(seed, count=80):
    y = np.resize([769, 770], count)
    X = np.random.default_rng(seed).normal(size=(count, 3, 64))
    X[y == 769, 0] *= 3
    return Trials(X, y, 64, np.repeat(["007", "008"], count // 2), channels=CHANNELS)


def epochs(data, order=(0, 1, 2)):
    events = np.c_[np.arange(len(data.y)) * 64, np.zeros_like(data.y), data.y]
    info = mne.create_info([CHANNELS[i] for i in order], 64, "eeg")
    table = pd.DataFrame({"subject": data.subjects})
    return mne.EpochsArray(data.X[:, order] * 1e-6, info, events, metadata=table, verbose="error")


def start(out, **more):
    data = {"source": trials(0), "target": epochs(trials(1))} | more
    return evosearch.run(STUDY, out, genomes=[GENOME], test=False, verbose=False, **data)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return start(tmp_path_factory.mktemp("api") / "run")


@pytest.fixture(scope="module")
def model(run):
    return run.export(run.path.with_name("model"))


def test_a_search_alone_leaves_the_test_set_locked(run):
    assert "test" not in run.summary
    with pytest.raises(InputError, match=r"no table 'benchmark'.*front"):
        run.table("benchmark")


def test_tables_have_numbers_as_numbers_and_names_as_text(run):
    assert run.table("front")["fitness"][0] == run.summary["best"]["fitness"]
    (run.path / "own.csv").write_text("id,subject,label,score,kept\n12e3,007,'=1,,True\n")
    row = run.table("own").iloc[0]
    assert list(row[:3]) == ["12e3", "007", "=1"]
    assert np.isnan(row["score"])
    assert row["kept"] is np.True_


def test_arrays_epochs_and_files_give_the_same_answers(model, tmp_path):
    new = trials(2)
    np.savez(tmp_path / "new.npz", X=new.X, rate=64, channels=CHANNELS)
    forms = (new.X, new, epochs(new, (2, 0, 1)), tmp_path / "new.npz")
    first, *others = (model.predict(data, subject="007") for data in forms)
    assert model.classes == ("769", "770")
    assert (first["label"] == new.y.astype(str)).mean() > 0.9
    for other in others:
        pd.testing.assert_frame_equal(first, other, atol=1e-3)


def test_the_studys_filter_applies_to_data_in_memory(model):
    new = trials(2)
    hum = 3 * np.sin(2 * np.pi * 31 * np.arange(64) / 64) * np.hanning(64)
    clean, noisy = (model.view(X, subject="007") for X in (new.X, new.X + hum))
    assert np.median(np.abs(noisy - clean)) < 0.1 * np.median(np.abs(clean))


def test_a_recording_of_all_classes_is_aligned_on_itself_with_a_warning(model):
    new = trials(2)
    with pytest.warns(UserWarning, match="aligned on itself"):
        found = model.predict(new.X * 5)
    assert (found["label"] == new.y.astype(str)).mean() > 0.9
    with pytest.raises(InputError, match="at least 10 windows"):
        model.predict(new.X[:1])
    alone = model.predict(new.X[:1] * 5, reference=[new.X[:30] * 5, new.X[30:] * 5])
    pd.testing.assert_frame_equal(alone, found[:1], atol=1e-5)


def test_a_model_of_trials_slides_over_a_longer_recording(model):
    recording = np.hstack(trials(2).X[0:8:2])[None]
    found = model.predict(recording, subject="008")
    assert list(found["start"]) == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert set(found["label"]) == {"769"}


def test_tables_of_features_are_matched_by_column(tmp_path):
    def table(seed):
        return Trials(pd.DataFrame(trials(seed).X.std(2), columns=CHANNELS), trials(seed).y)

    study = STUDY | {"target": {}, "validation": {"folds": 2}}
    data = {"source": table(0), "target": table(1)}
    run = evosearch.run(study, tmp_path / "run", genomes=[GENOME], test=False, **data)
    model, new = run.export(tmp_path / "model"), table(2)
    assert (model.predict(new.X[CHANNELS[::-1]])["label"] == new.y).mean() > 0.9
    with pytest.raises(InputError, match="is a signal, and the model reads a table"):
        model.predict(Trials(trials(2).X, rate=1))


def test_files_and_memory_can_be_mixed(tmp_path):
    data = trials(0)
    np.savez(tmp_path / "source.npz", X=data.X, y=data.y, rate=64, channels=CHANNELS)
    study = {"source": {"files": tmp_path / "source.npz"}}
    found = evosearch.inspect(study, target=epochs(trials(1), (2, 1, 0)))
    assert list(found["target"]["channels"]) == CHANNELS
    with pytest.raises(InputError, match="Keep one"):
        evosearch.inspect(study, source=data, target=data)


def test_training_again_asks_for_the_data_again(run):
    with pytest.raises(InputError, match="source=Trials"):
        evosearch.Run(run.path).ablate()
    with pytest.raises(InputError, match="target data has changed"):
        start(run.path, target=epochs(trials(5)))


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (trials(1).X, "need a label each"),
        (Trials(trials(1).X, trials(1).y), "sampling rate"),
        (Trials(np.ones(5), np.ones(5)), r"shape \(5,\)"),
        (Trials(np.ones((3, 99)), [1, 2, 1], 64), r"X\[None\]"),
        (Trials(epochs(trials(1)), trials(1).y), "their own labels"),
    ],
)
def test_unfit_data_is_refused_before_anything_is_written(tmp_path, target, message):
    with pytest.raises(InputError, match=message):
        start(tmp_path / "run", target=target)
    assert not list(tmp_path.iterdir())


def test_calibration_takes_the_raw_labels_or_the_studys_names_for_them(tmp_path):
    study = STUDY | {"target": {"rename": {"769": "left", "770": "right"}}}
    data = {"source": trials(0), "target": trials(1)}
    run = evosearch.run(study, tmp_path / "run", genomes=[GENOME], test=False, **data)
    model, new = run.export(tmp_path / "model"), trials(2)
    named = np.where(new.y == 769, "left", "right")
    first, second = (
        model.calibrate(Trials(new.X[:40], y[:40]), tmp_path / "own").predict(new.X[40:])
        for y in (new.y, named)
    )
    assert first.equals(second)
    assert (first["label"] == named[40:]).mean() > 0.9
