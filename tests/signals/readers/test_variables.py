"""Shapes and neighbours decide what a variable is, and what its labels mean."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from evosearch.errors import InputError
from evosearch.signals import describe
from tests.signals.writers import RATE, fif, noise

SIGNAL = noise(6)
TRIALS = SIGNAL.reshape(6, RATE, 2).swapaxes(1, 2)
CLASSES = {"events": {1: "a", 2: "b"}, "trial": [0, 0.5]}


def labels(domain):
    return [domain.classes[label] for label in domain.labels]


@pytest.mark.parametrize(
    ("names", "units", "expected"),
    [
        (["biceps", "triceps"], ["mV", "Volts"], ("biceps", "triceps")),
        (["biceps"], ["mV"], ("biceps",)),
        (["input", "input"], ["mV", "mV"], ("input 1", "input 2")),
    ],
)
def test_acqknowledges_labels_name_its_channels(tmp_path, load, names, units, expected):
    signal = SIGNAL[:, : len(names)]
    stored = signal / [{"mV": 1e3, "Volts": 1e6}[unit] for unit in units]
    about = {"labels": names, "units": units, "isi": 0.5, "isi_units": "ms"}
    savemat(tmp_path / "rest.mat", {"data": stored} | about)
    domain = load("{label}.mat", window=0.1)
    assert (domain.channels, domain.rate, domain.classes) == (expected, 2000, ("rest",))
    np.testing.assert_allclose(domain.signal, signal, rtol=1e-5)


def test_a_usual_name_with_the_wrong_shape_is_passed_over(tmp_path, load):
    content = {"trials": 6, "epochs": TRIALS, "channels": 2, "frequency": [8, 10, 12] * 2}
    content |= {"labels": ["Oz", "Pz"], "class": list("ababab"), "samplerate": RATE}
    savemat(tmp_path / "a.mat", content)
    domain = load("a.mat")
    assert (domain.channels, domain.rate, labels(domain)) == (("Oz", "Pz"), RATE, list("ababab"))


def test_as_many_labels_as_trials_and_channels_are_those_of_the_trials(tmp_path, load):
    np.savez(tmp_path / "a.npz", X=TRIALS[:2], labels=["a", "b"], rate=RATE)
    assert labels(load("a.npz")) == ["a", "b"]


def test_a_variable_of_times_gives_the_rate(tmp_path, load):
    savemat(tmp_path / "a.mat", {"emg": SIGNAL, "time": np.arange(600) / 200})
    assert load("{label}.mat").rate == 200


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("top", [1, 7])  # ones and zeros that are not one class a row
def test_label_column_numbers_a_column_of_a_table_of_labels(tmp_path, load, turned, top):
    table = top * np.array([[1, 1, 0], [0, 1, 1], [1, 0, 0]] * 2)
    savemat(tmp_path / "a.mat", {"data": TRIALS, "labels": table.T if turned else table})
    assert labels(load("a.mat", rate=RATE, label_column=2)) == list(map(str, table[:, 1]))
    for column in (None, 4):
        with pytest.raises(InputError, match="must number a column of labels, 1 to 3"):
            load("a.mat", rate=RATE, label_column=column)


@pytest.mark.parametrize(("rows", "expected"), [([0, 1, 2], "012"), ([0, 1, 3], "120")])
def test_a_column_for_each_class_gives_its_number(tmp_path, load, rows, expected):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=np.eye(4, 3)[rows * 2], rate=RATE)
    assert labels(load("a.npz")) == list(expected * 2)


@pytest.mark.parametrize(
    ("second", "expected"), [(1, ("0", "E1-1", "E1-2", "E2-1", "E2-2")), (3, tuple("01234"))]
)
def test_exercises_that_number_from_1_again_are_told_apart(tmp_path, load, second, expected):
    for exercise, first in ((1, 1), (2, second)):
        content = {"emg": noise(6, seed=exercise), "exercise": exercise, "frequency": RATE}
        movements = np.repeat([0, first, first + 1], 200)
        savemat(tmp_path / f"e{exercise}.mat", content | {"restimulus": movements})
    assert load("*.mat").classes == expected
    assert load("e2.mat").classes == ("0", str(second), str(second + 1))


LISTS = {
    "y.mat": lambda path, y: savemat(path, {"true_y": y, "test_idx": np.arange(len(y))}),
    "y.npy": np.save,
    "y.txt": np.savetxt,
    "y.tsv": lambda path, y: pd.DataFrame({"class": y}).to_csv(path, sep="\t"),
    "y.csv": lambda path, y: path.write_text("\n".join(["truth", *map(str, y)])),
}


@pytest.mark.parametrize("name", LISTS)
def test_a_list_without_times_labels_the_cues_or_the_trials_in_order(tmp_path, load, name):
    cues = [(start + wait, code) for start in (0, 200, 400) for wait, code in ((9, 768), (50, 783))]
    fif(tmp_path / "a_raw.fif", SIGNAL, cues)
    np.savez(tmp_path / "a.npz", X=TRIALS[:3], rate=RATE)
    LISTS[name](tmp_path / name, [2, 1, 2])
    domain = load("a_raw.fif", events_file=name, **CLASSES)
    assert (domain.seconds.tolist(), labels(domain)) == ([0.5, 2.5, 4.5], list("bab"))
    assert labels(load("a.npz", events_file=name)) == list("212")


def test_a_list_that_fits_two_kinds_of_event_or_none_needs_cues(tmp_path, load):
    fif(tmp_path / "a_raw.fif", SIGNAL, [(9, "cross"), (50, "go"), (209, "cross"), (250, "go")])
    np.save(tmp_path / "y.npy", [1, 2])
    for cues in (None, ["cross", "go"]):
        with pytest.raises(InputError, match=r"lists 2 labels.*go \(2 times\). Set cues"):
            load("a_raw.fif", events_file="y.npy", cues=cues, **CLASSES)
    domain = load("a_raw.fif", events_file="y.npy", cues="go", **CLASSES)
    assert domain.seconds.tolist() == [0.5, 2.5]


RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    "values",
    [RANDOM.uniform(1, 9, 40).round(2), RANDOM.normal(500, 60, 900).round(), np.arange(90) / 8],
    ids=["ratings", "counts", "ramp"],
)
def test_measurements_are_refused_as_classes(tmp_path, load, values):
    np.savez(tmp_path / "a.npz", X=noise(len(values), rate=1), y=values)
    with pytest.raises(InputError, match="measurements and not classes"):
        load("a.npz", rows="features")


def test_a_column_of_forces_is_refused_as_classes(table, save, load):
    save(table(force=np.rint(20 + 15 * np.sin(np.arange(1024) / 40))))
    with pytest.raises(InputError, match="31 different numbers from 5 to 35"):
        load("rest.csv", label_column="force")


@pytest.mark.parametrize("values", [8 + np.arange(40) / 5, np.arange(150), [6.67, 7.5, 8.57]])
def test_frequencies_and_many_numbered_people_are_classes(tmp_path, load, values):
    np.savez(tmp_path / "a.npz", X=noise(2 * len(values), rate=1), y=np.tile(values, 2))
    assert len(describe(load("a.npz", rows="features"))["classes"]) == len(values)
