"""`init` on made-up trees in the layouts of public data sets, and on files with events."""

from datetime import time
from itertools import product

import edfio
import numpy as np
import pytest
from scipy.io import savemat

import evosearch
from evosearch.signals import load_pair
from evosearch.signals.recording import Event, Recording
from evosearch.study import load_study
from tests.signals.writers import RATE, bids, eeg_edf, noise

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


def initialised(folder, **answers):
    study = load_study(evosearch.init(folder, folder.parent / "study.toml", **answers))
    return study, *load_pair(study)


def people(*domains):
    return [sorted(set(domain.subjects)) for domain in domains]


def test_the_tables_of_another_sensor_are_passed_over(folder, random):
    for name in (f"s{n}-{label}" for n in (1, 2) for label in ("fist", "open")):
        for sensor in ("emg", "imu"):  # alike in all but their names
            np.savetxt(folder / f"{name}-{sensor}.csv", random.normal(size=(200, 3)), "%.2f", ",")
    with pytest.warns(UserWarning, match="Not used.*s1-fist-imu.csv"):
        study, source, target = initialised(folder, rate=200)
    assert study.target.files.endswith("s{subject}-{label}-emg.csv")
    assert people(source, target) == [["1"], ["2"]]


@pytest.mark.parametrize(
    ("signal", "stages"),
    [
        ("SC4{:02}{}E0-PSG.edf", "SC4{:02}{}E{}-Hypnogram.edf"),
        ("sub{:02}_night{}-PSG.edf", "sub{:02}_night{}-Hypnogram.edf"),
        ("sub{:02}_night{}.edf", "sub{:02}_night{}_sleepscoring.edf"),
    ],
)
def test_nights_are_paired_with_their_hypnograms(folder, signal, stages):
    for person, night in ((p, n) for p in (0, 1, 12) for n in (1, 2)):
        start = {"starttime": time(person + night)}  # each night has a start of its own
        eeg = edfio.EdfSignal(
            noise(150, seed=2 * person + night)[:, 0], RATE, label="Cz", physical_dimension="uV"
        )
        edfio.Edf([eeg], **start).write(folder / signal.format(person, night))
        notes = [edfio.EdfAnnotation(30 * k, 30, f"Sleep stage {s}") for k, s in enumerate("W34R?")]
        name = stages.format(person, night, "CH"[night - 1])
        edfio.Edf([], annotations=notes, **start).write(folder / name)
    study, source, target = initialised(folder)
    assert people(source, target) == [["00", "01"], ["12"]]
    assert (set(target.sessions), target.length, len(target)) == ({"1", "2"}, 30 * RATE, 8)
    assert sorted(target.classes) == ["N3", "REM", "wake"]
    assert (study.validation.protocol, study.validation.calibration) == ("per-subject", 0)


def test_ninapro_asks_for_its_rate_and_is_cut_as_emg(folder, random):
    stimulus = np.repeat([0, 1, 0, 2], 100)[:, None]
    for person in (1, 2, 10):
        (folder / f"s{person}").mkdir()
        content = {"emg": random.random((400, 10)), "restimulus": stimulus, "subject": person}
        savemat(folder / f"s{person}/S{person}_A1_E1.mat", content)
    with pytest.raises(evosearch.InputError, match="--rate"):
        initialised(folder)
    _, source, target = initialised(folder, rate=100)
    assert people(source, target) == [["1", "2"], ["10"]]
    assert (len(target.classes), target.length, target.causal) == (3, 20, True)


def test_the_graz_competition_keeps_a_person_on_one_side_and_cuts_from_the_cue(folder):
    for seed, name in enumerate(("A01T", "A01E", "A02T", "A02E")):
        run = {"X": noise(64, seed=seed), "trial": 1 + 8 * RATE * np.arange(8), "y": [1, 2] * 4}
        savemat(folder / f"{name}.mat", {"data": [run | {"fs": RATE}]})
    study, source, target = initialised(folder)
    assert people(source, target) == [["01"], ["02"]]
    assert (study.target.trial, len(target), set(target.sessions)) == ((2, 6), 16, {"T", "E"})


@pytest.mark.parametrize("name", ["A0{}{kind}", "B0{}0{}{kind}"])
def test_the_graz_sessions_whose_cues_hide_the_class_are_left_out(folder, monkeypatch, name):
    def read(path, settings):
        cues = [str(769 + k % 2) if path.stem.endswith("T") else "783" for k in range(6)]
        marks = [
            (4 * RATE * k + n, code)
            for k, cue in enumerate(cues)
            for n, code in ((0, "768"), (RATE, cue))
        ]
        signal = noise(30, seed=int.from_bytes(path.stem.encode())).astype(np.float32)
        return [
            Recording(signal, ("C3", "C4"), RATE, events=tuple(Event(n, n, c) for n, c in marks))
        ]

    monkeypatch.setattr("evosearch.signals.readers.edf.read", read)
    for person, (session, kind) in product((1, 2), ((1, "T"), (4, "E"))):
        (folder / f"{name.format(person, session, kind=kind)}.gdf").write_text("GDF")
    with pytest.warns(UserWarning, match="E.gdf are left out"):
        _, source, target = initialised(folder)
    assert people(source, target) == [["01"], ["02"]]
    assert (target.classes, len(target)) == (("left", "right"), 6)


def test_the_berlin_competition_asks_who_is_who(folder):
    for seed, name in enumerate(("aa", "al", "av")):
        marks = {"pos": 1 + 2 * RATE * np.arange(8), "y": [1, 2, 2, 1] * 2}
        content = {"cnt": noise(17, seed=seed), "mrk": marks, "nfo": {"fs": RATE}}
        savemat(folder / f"data_set_IVa_{name}.mat", content)
    with pytest.raises(evosearch.InputError, match=r"(?s)aa, al, av.*--subject"):
        initialised(folder)
    assert people(*initialised(folder, subject=1)[1:]) == [["aa", "al"], ["av"]]


def with_events(folder, trial):
    """Write two people with six trials of 4 s. `trial` gives the events of one from its number."""
    notes = [(4 * k + delay, None, name) for k in range(6) for delay, name in trial(k)]
    for person in (1, 2):
        eeg_edf(folder / f"s{person}.edf", noise(26, seed=person), notes)


@pytest.mark.parametrize(
    ("trial", "classes"),
    [
        (lambda k: [(0, "768"), (1, str(769 + k % 2)), (2, "1023")], ("left", "right")),
        (lambda k: [(0, "trial start"), (1, "ab"[k % 2]), (3, "trial end")], ("a", "b")),
        (lambda k: [(0, "abc"[k % 3])], ("a", "b", "c")),
        (lambda k: [(0, ("N1", "N2", "R")[k % 3])], ("N1", "N2", "R")),  # nobody sleeps here
    ],
)
def test_events_that_are_plainly_the_classes_are_taken(folder, trial, classes):
    with_events(folder, trial)
    with pytest.warns(UserWarning, match="check trial"):
        target = initialised(folder)[2]
    assert (target.classes, len(target)) == (classes, 6)


@pytest.mark.parametrize(
    "trial",
    [
        lambda k: [(0, "9"), (2, "12"[k % 2])],  # one event opens every trial
        lambda k: [(0, "12"[k % 2]), (0.5, "78"[k // 3])],  # a key is pressed after every cue
    ],
)
def test_events_that_may_not_all_be_classes_are_asked_about(folder, trial):
    with_events(folder, trial)
    with pytest.raises(evosearch.InputError, match=r"(?s)1 \(6\), 2 \(6\).*--events"):
        initialised(folder)
    with pytest.raises(evosearch.InputError, match="No event '3'"):
        initialised(folder, events=[1, 3])
    assert initialised(folder, events=[1, 2])[2].classes == ("1", "2")


def test_names_and_events_that_could_both_be_the_classes_are_asked_about(folder):
    notes = [(2 * k, None, "ab"[k % 2]) for k in range(4)]
    for seed, name in enumerate(f"s{n}_task-{task}" for n in (1, 2) for task in ("x", "y")):
        eeg_edf(folder / f"{name}.edf", noise(9, seed=seed), notes)
    with pytest.raises(evosearch.InputError, match="0 if the events are: a, b"):
        initialised(folder)
    assert initialised(folder, label=0)[2].classes == ("a", "b")


@pytest.mark.parametrize("cued", [True, False])
def test_bids_has_the_events_of_a_task_as_classes_or_else_its_tasks(folder, cued):
    none = {"onset": [0], "duration": [8], "trial_type": ["start"]}
    cues = {"onset": [0, 2, 4, 6], "duration": 2, "trial_type": ["left", "right"] * 2}
    for n in (1, 2, 3):
        bids(folder, f"sub-0{n}_task-motor", noise(9, seed=n), cues if cued else none)
        bids(folder, f"sub-0{n}_task-rest", noise(9, seed=9 + n), none)
    study, source, target = initialised(folder)
    assert people(source, target) == [["01", "02"], ["03"]]
    assert target.classes == (("left", "right") if cued else ("motor", "rest"))
    assert study.validation.protocol == "per-subject"
