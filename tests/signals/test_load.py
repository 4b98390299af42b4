import json

import numpy as np
import pytest

from evosearch.errors import InputError
from evosearch.signals import (
    describe,
    limits,
    load_domain,
    load_pair,
    read_unlabelled,
)
from evosearch.study import DomainSettings, WindowSettings, study_from_dict

FIELDS = "s{subject}_{label}_{session}.csv"


def peak(window, rate):
    return np.fft.rfftfreq(len(window), 1 / rate)[np.abs(np.fft.rfft(window)).argmax()]


def tones(frame, *frequencies):
    return frame.assign(C3=sum(np.sin(2 * np.pi * f * frame.time) for f in frequencies))


@pytest.fixture
def people(table, save):
    for name in ("s1_rest_1", "s2_hand_open_1", "s2_fist_2", "s10_rest_1"):
        save(table(), f"{name}.csv")


def test_paths_give_subjects_sessions_and_labels_in_natural_order(people, load):
    domain = load(FIELDS)
    assert [(o.subject, o.session) for o in domain.origins] == [
        ("1", "1"),
        ("2", "2"),
        ("2", "1"),
        ("10", "1"),
    ]
    assert domain.classes == ("fist", "hand_open", "rest")
    assert domain.labels[::7].tolist() == [2, 0, 1, 2]
    assert domain.seconds[:8].tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3, 0]


def test_classes_are_merged_and_chosen_and_people_filtered(people, load):
    merged = load(FIELDS, rename={"fist": "move", "hand_open": "move"}, exclude_subjects=[10])
    assert describe(merged)["subjects_by_classes"] == {
        "1": {"move": 0, "rest": 7},
        "2": {"move": 14, "rest": 0},
    }
    assert load(FIELDS, classes=["Fist"], subjects=["02"]).classes == ("fist",)
    assert load(FIELDS, sessions=[2]).classes == ("fist",)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"files": "*.edf"}, "No file matches.*holds s1_rest_1.csv"),
        ({"files": "{lable}.csv"}, "Did you mean 'label'"),
        ({"files": "*.csv"}, "s1_rest_1.csv: nothing gives its labels"),
        ({"channels": ["C33"]}, "s1_rest_1.csv: it has no channel 'C33'. Did you mean 'C3'"),
        ({"channels": ["C3", "c3"]}, "twice"),
        ({"subjects": ["3"]}, "subjects names '3'.*1, 2, 10"),
        ({"classes": ["fists"]}, "Did you mean 'fist'"),
        ({"rename": {"sleep": "rest"}}, "rename names 'sleep'"),
        ({"label_column": "class"}, "no such column"),
        ({"events": {"T1": "left"}, "trial": [0, 1]}, "no events at all"),
        ({"bandpass": [1, 200]}, "below 128 Hz"),
        ({"window": 10}, "No window of 10 s fits"),
        ({"window": 0.001}, "fewer than 2 samples"),
    ],
)
def test_a_wrong_setting_is_named_with_its_mend(people, load, keys, message):
    with pytest.raises(InputError, match=message):
        load(**{"files": FIELDS, **keys})


def test_a_study_too_large_for_memory_is_refused_before_any_file_is_read(
    tmp_path, load, monkeypatch
):
    monkeypatch.setattr(limits, "available_memory", lambda: 2**30)
    for name in "abc":
        with (tmp_path / f"{name}.edf").open("wb") as file:
            file.truncate(2**29)
    with pytest.raises(InputError, match=r"Reading 3 files needs about \S+ GiB"):
        load("{label}.edf")


def test_a_manifest_may_come_from_a_spreadsheet_on_windows(table, save, tmp_path):
    save(table(), "données/é 1.csv")
    save(table(), "données/b.csv")
    rows = "My study;;\r\n Label ;Path;Subject\r\n"
    rows += "rest;données\\é 1.csv;José\r\n;;\r\nmove;données/b.csv;1,0"
    (tmp_path / "list.csv").write_bytes(rows.encode("cp1252"))
    domain = load_domain(DomainSettings(manifest=str(tmp_path / "list.csv")))
    assert [origin.subject for origin in domain.origins] == ["1", "José"]
    assert domain.classes == ("move", "rest")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("name,label\nrest.csv,a", "no column 'path'"),
        ("path,label\nrest.csv,a\ngone.csv,b", "line 3: No file matches"),
        ("path,label\nrest.csv,", "line 2: the label is empty"),
        ("path,label\nrest.csv,a\nrest.csv,b", "line 3: rest.csv is listed twice"),
    ],
)
def test_a_faulty_manifest_is_refused_by_line(table, save, tmp_path, rows, message):
    save(table())
    (tmp_path / "list.csv").write_text(rows)
    with pytest.raises(InputError, match=message):
        load_domain(DomainSettings(manifest=str(tmp_path / "list.csv")))


def test_no_window_spans_a_change_of_label_or_of_subject(table, save, load):
    save(
        table(seconds=6, kind=np.repeat([769, 770], [600, 936]), subject=np.repeat(["a", "b"], 768))
    )
    domain = load("rest.csv", label_column="Kind")
    assert (domain.channels, domain.classes) == (("C3", "C4"), ("769", "770"))
    assert np.diff(domain.edges).tolist() == [600, 768]
    assert domain.subjects[[0, -1]].tolist() == ["a", "b"]


def test_trials_are_locked_to_events_and_stay_whole_unless_windows_are_given(table, save, load):
    frame = table(seconds=8, marker=0)
    frame.loc[[256, 900, 2000], "marker"] = [1, 2, 1]
    save(frame)
    keys = {"events": {1: "left", 2: "right"}, "trial": [-0.5, 1.5]}
    domain = load(**keys)
    assert (domain.windowed, domain.length, domain.labels.tolist()) == (False, 512, [0, 1])
    np.testing.assert_allclose(domain.windows([1])[0, 0], frame.C3[772:1284], rtol=1e-6)
    assert "1 trials meet a gap" in domain.warnings[0]
    assert load(window=1, **keys).labels.tolist() == [0, 0, 1, 1]
    assert load(resample=128, **keys).seconds == pytest.approx([0.5, 772 / 256])


def test_files_at_two_rates_come_to_one_and_keep_their_tone(table, save, load):
    save(tones(table(rate=160), 10), "a.csv")
    save(tones(table(rate=128), 10), "b.csv")
    domain = load()
    assert domain.rate == 128
    assert {peak(window[0], 128) for window in domain.windows(slice(None))} == {10}


@pytest.mark.parametrize("keys", [{"bandpass": [2, 30]}, {"bandpass": [0, 30]}, {"notch": 50}])
def test_filters_remove_the_mains_and_keep_the_rhythm_in_phase(table, save, load, keys):
    frame = table(seconds=8)
    save(tones(frame, 10, 50))
    middle = slice(512, -512)
    np.testing.assert_allclose(
        load(**keys).signal[middle, 0], tones(frame, 10).C3[middle], atol=0.03
    )


def test_channels_reversed_recased_padded_or_in_other_units_give_the_same_arrays(table, save, load):
    frame = table()
    save(frame, "a.csv")
    save(frame[["C4", "C3", "time"]].rename(columns={"C3": "c3..", "C4": "EEG C4 "}), "b.csv")
    save(frame.assign(C3=frame.C3 / 1000).rename(columns={"C3": "C3 (mV)"}), "c.csv")
    first, *others = np.split(load().signal, 3)
    np.testing.assert_allclose(others, [first, first], rtol=1e-6)


def test_a_file_that_lacks_a_channel_is_refused_by_name(table, save, load):
    save(table(), "a.csv")
    save(table().drop(columns="C4"), "b.csv")
    with pytest.raises(InputError, match=r"b\.csv lacks C4, unlike a\.csv"):
        load()


def test_the_target_takes_the_sources_channel_order(table, save, tmp_path):
    save(table(), "source/a.csv")
    frame = table().rename(columns=str.lower)
    save(frame[["time", "c4", "c3"]], "target/a.csv")
    tables = {role: {"files": role + "/{label}.csv"} for role in ("source", "target")}
    _, target = load_pair(study_from_dict(tables, tmp_path))
    assert target.channels == ("C3", "C4")
    np.testing.assert_allclose(target.signal[:, 0], frame.c3, rtol=1e-6)


def test_the_description_shows_levels_as_read_and_faulty_channels(table, save, load):
    frame = table(Cz=3.0)
    save(frame.assign(C4=frame.C4.clip(-12, 12)), "a.csv")
    save(table(Cz=3.0) * [1, 1e-6, 1e-6, 1], "b.csv")
    domain = load(bandpass=[1, 40])
    found = json.loads(json.dumps(describe(domain)))
    assert (found["recordings"], found["channel_rms"][2]) == (2, 3.0)
    assert found["clipped"] == [{"recording": "a.csv", "channel": "C4"}]
    assert [fault["channel"] for fault in found["flat"]] == ["Cz", "Cz"]
    assert "same unit" in domain.warnings[-1]


def test_an_unlabelled_file_is_brought_to_the_models_rate_and_channels(table, save):
    frame = tones(table(label=np.repeat(["a", "b"], [100, 924])), 10)
    path = save(frame.assign(time=frame.time + 60 * (frame.index >= 512)))
    settings = DomainSettings(label_column="class", events={"T1": "left"}, trial=(0, 1))
    domain = read_unlabelled(path, settings, None, channels=["C4", "C3"], rate=128, length=128)
    assert domain.seconds.tolist() == [0, 0.5, 1, 62, 62.5, 63]
    assert (set(domain.labels), peak(domain.windows([1])[0, 1], 128)) == ({-1}, 10)
    with pytest.raises(InputError, match="no channel 'Cz'"):
        read_unlabelled(path, settings, WindowSettings(), channels=["Cz"])
