import mne
import numpy as np
import pytest
from scipy.io import savemat

from evosearch.errors import InputError
from evosearch.signals import describe, load_domain, load_pair, read_unlabelled
from evosearch.study import DomainSettings, study_from_dict

pytestmark = pytest.mark.filterwarnings("ignore:::mne_bids")


def dataset(name, path, **keys):
    return load_domain(DomainSettings(dataset=name, path=str(path), **keys))


def test_muse_has_four_people_four_channels_and_every_stretch(data):
    domain = dataset("muse-mental-state", data)
    found = describe(domain)
    assert (found["subjects"], found["recordings"], found["rate"]) == (list("abcd"), 24, 256)
    assert found["channels"] == ["TP9", "AF7", "AF8", "TP10"]
    assert found["gaps"] == [{"recording": "subjectb-relaxed-2.csv", "bridged": 0, "splits": 9}]
    gappy = [origin.name for origin in domain.origins].index("subjectb-relaxed-2.csv")
    stretches = np.unique(domain.stretch[domain.recording == gappy])
    assert (len(stretches), np.diff(domain.edges)[stretches].sum()) == (10, 10572)
    assert all(domain.starts + domain.length <= domain.edges[domain.stretch + 1])


def test_the_muse_example_file_is_found_to_be_a_near_copy(data, load):
    domain = load(data / "muse/{subject}-{label}-1.csv")
    assert domain.survey.duplicates == (
        ("name-concentrating-1.csv", "subjecta-concentrating-1.csv"),
    )


def test_an_evenly_stamped_muse_file_has_a_window_every_128_samples(data):
    domain = read_unlabelled(data / "muse-features/signal.csv", DomainSettings(), None)
    assert (domain.rate, domain.starts.tolist()) == (256, list(range(0, 2305, 128)))


def test_myo_names_people_by_part_and_leaves_out_the_copies(data):
    domain = dataset("myo-armband", data / "myo", part="pretraining")
    assert (len(set(domain.subjects)), len(domain.classes), domain.ring) == (19, 7, True)
    assert domain.origins[10].name == "PreTrainingDataset/Female0/training0/classe_10.dat"
    assert domain.classes[domain.labels[domain.recording == 10][0]] == "ulnar-deviation"
    assert (domain.origins[0].subject, domain.survey.duplicates) == ("pretraining-Female0", ())
    assert "pretraining-Female7" in domain.warnings[0]


@pytest.mark.parametrize(
    ("numbers", "ring"), [("1357", True), ("7531", True), ("1234", False), ("1537", False)]
)
def test_myo_channels_form_a_ring_only_if_evenly_spaced_and_in_order(data, numbers, ring):
    keys = {"subjects": ["pretraining-Male0"], "channels": [f"emg{n}" for n in numbers]}
    assert dataset("myo-armband", data, part="pretraining", **keys).ring == ring


def test_myo_copies_that_are_asked_for_are_linked_across_domains(data):
    tables = {
        "source": {
            "files": "myo/PreTrainingDataset/{subject}/*/classe_{label}.dat",
            "subjects": ["Female7"],
        },
        "target": {"dataset": "myo-armband", "path": ".", "subjects": ["evaluation-Female0"]},
    }
    source, target = load_pair(study_from_dict(tables, data))
    assert {o.identity for o in source.origins} < {o.identity for o in target.origins}
    assert any("EvaluationDataset/Female0" in warning for warning in source.warnings)


def test_eegmmidb_trials_are_those_that_mne_cuts(data):
    domain = dataset("eegmmidb", data, condition="imagined", subjects=[1])
    assert (len(domain), domain.length, domain.windowed) == (45, 480, False)
    assert [origin.name[-7:] for origin in domain.origins] == ["R04.edf", "R08.edf", "R12.edf"]
    path = data / "eegmmidb/S001/S001R04.edf"
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(path)
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
        trials = mne.Epochs(raw, events, tmin=0, tmax=479 / 160, baseline=None).get_data(units="uV")
    np.testing.assert_allclose(domain.windows(slice(15)), trials, atol=1e-3)
    assert domain.labels[:15].tolist() == events[:, 2].tolist()
    fresh = read_unlabelled(path, DomainSettings(dataset="eegmmidb"), None, rate=160, length=480)
    assert fresh.seconds.tolist() == domain.seconds[:15].tolist()


def test_coretto_rows_become_the_clean_trials_of_one_modality(tmp_path, random):
    trials = random.normal(size=(4, 6, 4096))
    codes = [[1, 1, 1], [2, 2, 1], [1, 9, 1], [1, 3, 2]]
    (tmp_path / "S01").mkdir()
    savemat(tmp_path / "S01/S01_EEG.mat", {"EEG": np.c_[trials.reshape(4, -1), codes]})
    domain = dataset("coretto", tmp_path, condition="imagined")
    assert (domain.classes, domain.rate, domain.channels[2]) == (("a", "atrás"), 1024, "C3")
    np.testing.assert_allclose(domain.windows(slice(None)), trials[[0, 2]], rtol=1e-6)


def test_a_bids_folder_brings_its_events_and_bad_channels(data, tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    raw = mne.io.read_raw(data / "eegmmidb/S001/S001R04.edf", verbose="error")
    raw.info["bads"] = ["Cz.."]
    place = BIDSPath(subject="01", session="a", task="fists", root=tmp_path)
    write_raw_bids(raw, place, verbose="error")
    domain = dataset("bids", tmp_path, events={"T1": "left", "T2": "right"}, trial=[0, 3])
    assert (len(domain), len(domain.channels), domain.subjects[0], domain.sessions[0]) == (
        15,
        63,
        "01",
        "a",
    )
    assert dataset("bids", tmp_path, condition="fists").classes == ("fists",)


@pytest.mark.parametrize(
    ("name", "message"),
    [("myo", "Choose from: myo-armband"), ("myo-armband", "run: evosearch fetch myo-armband")],
)
def test_an_unknown_or_absent_dataset_is_refused_with_the_mend(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        dataset(name, tmp_path)


def test_the_empty_room_and_the_calibration_files_of_meg_are_no_recordings(tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    info = mne.create_info(["MEG0111", "MEG0121"], 100, "mag")
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for seed, (subject, task) in enumerate([("01", "rest"), ("emptyroom", "noise")]):
        signal = np.random.default_rng(seed).normal(0, 1e-13, (2, 300))
        raw = mne.io.RawArray(signal, info, verbose="error").set_meas_date(1577880000)
        place = BIDSPath(subject=subject, session="20200101", task=task, root=tmp_path)
        write_raw_bids(raw, place, allow_preload=True, format="FIF", verbose="error")
    (tmp_path / "sub-01/ses-20200101/meg/sub-01_ses-20200101_acq-crosstalk_meg.fif").write_text("x")
    domain = dataset("bids", tmp_path)
    assert (set(domain.subjects), domain.classes) == ({"01"}, ("rest",))
    assert "empty room" in domain.warnings[0]
