import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from evosearch.cli.data import init
from evosearch.errors import InputError
from evosearch.signals import load_pair
from evosearch.signals.draft import sample
from evosearch.signals.files.patterns import DataFile
from evosearch.study import DomainSettings, SearchSettings, load_study
from tests.signals.writers import eeg_edf, noise

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")


def initialised(folder, tmp_path, **options):
    init(folder, tmp_path / "study.toml", **options)
    return load_pair(load_study(tmp_path / "study.toml"))


def test_two_kinds_of_recording_become_source_and_target(table, save, tmp_path):
    for name in ("s1-rest", "s1-move", "s2-rest", "s2-move"):
        save(table(), f"data/eeg/{name}.csv")
        save(table(rate=200).rename(columns={"C3": "flexor"}), f"data/emg/{name}.csv")
    source, target = initialised(tmp_path / "data", tmp_path)
    assert (source.rate, target.rate, target.classes) == (256, 200, ("move", "rest"))
    assert (set(source.subjects), set(target.subjects)) == ({"1"}, {"2"})
    assert 'files = "data/eeg/s{subject}-{label}.csv"' in (tmp_path / "study.toml").read_text()


def test_one_kind_is_divided_by_subject_and_its_events_are_found(table, save, tmp_path):
    markers = np.zeros(2048, int)
    markers[::512] = [1, 2, 1, 2]
    for person in (1, 2, 3):
        save(table(seconds=8, marker=markers), f"data/subject{person}.csv")
    source, target = initialised(tmp_path / "data", tmp_path)
    assert (set(source.subjects), set(target.subjects), target.classes) == (
        {"1", "2"},
        {"3"},
        ("1", "2"),
    )


def test_a_known_dataset_is_recognised(data, tmp_path):
    source, target = initialised(data / "muse", tmp_path)
    assert (set(source.subjects), set(target.subjects)) == (set("abc"), {"d"})


def test_an_answer_that_nothing_needs_is_not_dropped_in_silence(data, tmp_path):
    with pytest.warns(UserWarning, match="have no effect: --label, --events"):
        init(data / "muse", tmp_path / "study.toml", label=1, events="a,b")


def test_a_rate_that_no_file_says_is_asked_for(data, tmp_path):
    with pytest.raises(InputError, match="--rate"):
        initialised(data / "meg", tmp_path)
    assert initialised(data / "meg", tmp_path, rate=400)[0].length == 400


def test_an_existing_study_is_never_overwritten(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        initialised(tmp_path, tmp_path)
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize("side_file", ["scores.csv", "rest/averages.csv", "results/p1.csv"])
@pytest.mark.parametrize("rows", [2, 60])
def test_side_files_are_passed_over(table, save, tmp_path, random, side_file, rows):
    for name in (f"{label}/p{person}" for label in ("rest", "move") for person in (1, 2, 3)):
        save(table(), f"data/{name}.csv")
    save(pd.DataFrame(random.random((rows, 2)), columns=["age", "score"]), f"data/{side_file}")
    source, target = initialised(tmp_path / "data", tmp_path)
    assert (set(source.subjects), set(target.subjects)) == ({"1", "2"}, {"3"})
    assert source.classes == target.classes == ("move", "rest")
    assert side_file in (tmp_path / "study.toml").read_text()


@pytest.mark.parametrize("odd", ["subject 3", "subject03", "subject3 ", "Subject3", "subject_3"])
def test_one_person_is_never_in_both_domains(table, save, tmp_path, odd):
    for person in (1, 2, 3, 4):
        save(table(), f"data/rest/subject{person}.csv")
        save(table(), f"data/move/{odd if person == 3 else f'subject{person}'}.csv")
    people = [
        [re.search(r"[1-4]", origin.name)[0] for origin in domain.origins]
        for domain in initialised(tmp_path / "data", tmp_path)
    ]
    assert [sorted(found) for found in people] == [list("112233"), list("44")]


@pytest.mark.parametrize(
    "again", ["rest/p3 (1).csv", "rest/p3b.csv", "rest/old/p3.csv", "rest/p3.txt"]
)
def test_a_second_file_of_a_person_never_goes_to_the_other_domain(table, save, tmp_path, again):
    for name in (again, *(f"{label}/p{n}.csv" for label in ("rest", "move") for n in (1, 2, 3))):
        save(table(), f"data/{name}")
    domains = initialised(tmp_path / "data", tmp_path)
    people = [{re.search(r"\d", origin.name)[0] for origin in domain.origins} for domain in domains]
    assert people == [{"1", "2"}, {"3"}]


def test_tables_of_events_beside_the_recordings_are_found(tmp_path):
    (tmp_path / "data").mkdir()
    for person in (1, 2):
        eeg_edf(tmp_path / f"data/s{person}.edf", noise(9, seed=person))
        cues = pd.DataFrame({"onset": [0, 2, 4, 6], "label": ["up", "down"] * 2})
        cues.to_csv(tmp_path / f"data/s{person}_events.csv", index=False)
    source, target = initialised(tmp_path / "data", tmp_path)
    assert (len(source), len(target), target.classes) == (4, 4, ("down", "up"))


def test_the_study_leaves_the_search_and_the_training_to_the_defaults(table, save, tmp_path):
    for name in ("s1-rest", "s1-move", "s2-rest", "s2-move"):
        save(table(), f"data/{name}.csv")
    init(tmp_path / "data", tmp_path / "study.toml")
    study = load_study(tmp_path / "study.toml")
    assert study.search == SearchSettings()
    assert study.search.space == "auto"
    assert not {"search", "training"} & tomllib.loads((tmp_path / "study.toml").read_text()).keys()


@pytest.mark.parametrize("emg", [True, False])
def test_continuous_emg_gets_short_causal_windows_and_humming_eeg_does_not(tmp_path, emg):
    rng, time = np.random.default_rng(0), np.arange(1000) / 500
    (folder := tmp_path / "data").mkdir()
    for name in (f"s{person}_{label}.csv" for person in (1, 2) for label in ("rest", "fist")):
        signal = rng.normal(size=(1000, 3))
        signal = signal if emg else signal.cumsum(0) + 100 * np.sin(100 * np.pi * time)[:, None]
        pd.DataFrame(signal, columns=list("abc")).assign(time=time).to_csv(
            folder / name, index=False
        )
    target = initialised(folder, tmp_path)[1]
    assert (target.causal, target.length) == ((True, 100) if emg else (False, 500))


def test_emg_whose_samples_a_logger_has_held_is_still_emg(data, tmp_path):
    init(data / "formats/uci-emg", tmp_path / "study.toml")
    assert load_study(tmp_path / "study.toml").windows.length == 0.2


@pytest.mark.parametrize(
    ("folder", "source", "target"),
    [
        ("myo", {"part": "pretraining"}, {"part": "evaluation"}),
        (
            "eegmmidb",
            {"condition": "executed", "subjects": [f"S00{n}" for n in range(1, 8)]},
            {"condition": "imagined", "subjects": ["S008", "S009", "S010"]},
        ),
    ],
)
def test_a_known_dataset_of_two_parts_keeps_its_people_apart(
    data, tmp_path, folder, source, target
):
    init(data / folder, tmp_path / "study.toml")
    study = tomllib.loads((tmp_path / "study.toml").read_text())
    assert source.items() <= study["source"].items()
    assert target.items() <= study["target"].items()
    assert study["validation"] == {"protocol": "per-subject"}
    assert ("windows" in study) == (folder == "myo")


def test_a_part_of_the_myo_data_has_seven_gestures_and_not_28(data, tmp_path):
    with pytest.warns(UserWarning, match="Nothing names the people"):
        target = initialised(data / "myo/PreTrainingDataset/Male0", tmp_path)[1]
    assert len(target.classes) == 7


def test_folders_named_source_and_target_may_share_their_people(table, save, tmp_path):
    for side in ("source", "target"):
        for name in ("s1-rest", "s1-move", "s2-rest", "s2-move"):
            save(table(), f"data/{side}/{name}.csv")
    source, target = initialised(tmp_path / "data", tmp_path)
    assert set(source.subjects) == set(target.subjects) == {"1", "2"}


def test_a_slower_table_of_each_take_is_no_second_domain(table, save, tmp_path):
    for name in ("s1-rest", "s1-move", "s2-rest", "s2-move"):
        save(table(), f"data/{name}-signal.csv")
        save(table(rate=50).set_axis(["time", "u", "v"], axis=1), f"data/{name}-pose.csv")
    with pytest.warns(UserWarning, match="Not used.*s1-move-pose.csv"):
        domains = initialised(tmp_path / "data", tmp_path)
    assert [domain.channels for domain in domains] == [("C3", "C4")] * 2


def test_one_person_is_not_divided_between_the_domains(table, save, tmp_path):
    for name in (f"s1_day{day}_{label}" for day in (1, 2, 3) for label in ("rest", "move")):
        save(table(), f"data/{name}.csv")
    with pytest.warns(UserWarning, match="There is one person"):
        init(tmp_path / "data", tmp_path / "study.toml")
    study = load_study(tmp_path / "study.toml")
    assert (study.source, study.validation.group_by) == (None, "session")


@pytest.mark.parametrize(
    "names",
    [
        ("old/s1", "old/s2", "young/s3", "young/s4"),
        ("patients/s1", "patients/s2", "controls/s1", "controls/s2"),
    ],
)
def test_classes_that_are_kinds_of_people_are_tested_on_unseen_people(table, save, tmp_path, names):
    for name in names:
        save(table(), f"data/{name}.csv")
    init(tmp_path / "data", tmp_path / "study.toml", subject=2, label=1)
    study = load_study(tmp_path / "study.toml")
    assert (study.source, study.validation.group_by) == (None, "subject")


def test_people_who_are_named_within_the_files_are_divided(tmp_path, random):
    (tmp_path / "data").mkdir()
    trials = {"X": random.normal(size=(12, 2, 50)), "y": [0, 1] * 6, "subject": [*"aaaabbbbcccc"]}
    np.savez(tmp_path / "data/all.npz", rate=100, **trials)
    source, target = initialised(tmp_path / "data", tmp_path)
    assert (set(source.subjects), set(target.subjects)) == ({"a", "b"}, {"c"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_the_head_of_a_table_is_its_first_rows(table, tmp_path, encoding, end):
    whole, path = table(), tmp_path / "rest.csv"
    mark = "\ufeff" * (encoding == "utf-16-be")
    path.write_bytes((mark + whole.to_csv(index=False, lineterminator=end)).encode(encoding))
    (head,) = sample.Sampler().read(DataFile(path, path.name), 8000, DomainSettings())
    found = head.signal[:, head.channels.index("C4")]
    assert 64 < len(found) < len(whole) / 2
    np.testing.assert_allclose(found, whole["C4"][: len(found)], rtol=1e-6)


def test_a_large_folder_costs_no_more_reading_than_a_small_one(table, save, tmp_path, monkeypatch):
    first = save(table(seconds=64), "first.csv")
    for name in (f"s{n}/{label}_rep{k}" for n in range(100) for label in "ab" for k in range(5)):
        (path := tmp_path / f"data/{name}.csv").parent.mkdir(parents=True, exist_ok=True)
        path.hardlink_to(first)
    sizes, read = [], sample.read_file
    monkeypatch.setattr(sample, "_SECOND", 2**20)
    monkeypatch.setattr(
        sample,
        "read_file",
        lambda path, *more: sizes.append(path.stat().st_size) or read(path, *more),
    )
    init(tmp_path / "data", tmp_path / "study.toml", label=2)
    assert 0 < sum(sizes) < 2 * 2**20 < 1000 * first.stat().st_size / 100
    assert len(load_study(tmp_path / "study.toml").target.subjects) == 33
