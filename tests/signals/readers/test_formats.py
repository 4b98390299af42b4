import pickle
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from evosearch.errors import InputError
from evosearch.signals import read_unlabelled
from evosearch.signals.clocks.stamps import with_clock
from evosearch.signals.readers import FORMATS, read_file
from evosearch.study import DomainSettings, WindowSettings

# Samples, channels that count as signal, rate.
SAMPLES = {
    "edf/test_edf_stim_channel.edf": (1228, 19, 128),
    "edf/test_uneven_samp.edf": (11000, 2, 100),
    "edf/test_utf8_annotations.edf": (2000, 10, 200),
    "bdf/test.bdf": (2048, 66, 2048),
    "bdf/test_bdf_stim_channel.bdf": (5000, 3, 500),
    "brainvision/test.vhdr": (7900, 26, 1000),
    "eeglab/test_raw_2021.set": (1281, 3, 128),
    "eeglab/test_raw_chanloc.set": (385, 61, 128),
    "fif/test_ctf_comp_raw.fif": (241, 274, 480),
    "fif/S001R04-epo.fif": (29 * 193, 64, 160),
    "gdf/test_1ch.gdf": (4500, 1, 150),
    "mat/fieldtrip_meg_epoched_v7.mat": (3 * 6, 363, 300.3075),
    "mat/fieldtrip_meg_epoched_v73.mat": (3 * 6, 363, 300.3075),
    "xdf/minimal.xdf": (9, 3, 10),
    "xdf/clock_resets.xdf": (27815, 8, 100),
    "ninapro/S1_A1_E1.mat": (101014, 10, 100),
    "openbci/OpenBCI-sampleData-1-blinks-jawClench-alpha.txt": (2500, 8, 250),
    "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt": (2500, 8, 250),
    "brainflow/test_data.csv": (2502, 16, 250),
    "myo/emg-1460008009.csv": (798, 8, 200),
    "uci-emg/1_raw_data_11-15_11.04.16.txt": (26000, 8, 1000),
}


def recording(path):
    keys = DomainSettings(rate=100 if "ninapro" in str(path) else None)
    return with_clock(read_file(path, keys)[0], keys)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_real_file_has_its_known_size_and_rate(data, name):
    found = recording(data / "formats" / name)
    assert (len(found.signal), len(found.signal_channels), found.rate) == pytest.approx(
        SAMPLES[name]
    )


@pytest.mark.parametrize("pattern", ["openbci/*", "mat/*"])
def test_two_exports_of_one_recording_agree(data, pattern):
    first, second = map(recording, (data / "formats").glob(pattern))
    assert first.channels == second.channels
    np.testing.assert_allclose(first.signal, second.signal, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "keys", "classes"),
    [
        ("bdf/*stim*", {"events": {1: "a", 2: "b", 4: "c"}, "trial": [0, 0.1]}, ("a", "b", "c")),
        ("brainvision/*", {"events": {"S253": "a", "R255": "b"}, "trial": [0, 0.1]}, ("a", "b")),
        ("xdf/clock*", {"events": {"Blah": "a", "XXX": "b"}, "trial": [0, 1]}, ("a", "b")),
        ("fif/*epo*", {"rename": {"Match/LF-Fists": "left"}, "classes": ["left"]}, ("left",)),
        ("mat/*v7.mat", {}, ("1", "2", "3")),
        ("ninapro/*", {"rate": 100, "classes": [1, 12]}, ("1", "12")),
        ("uci-emg/*", {"label_column": "class", "window": 0.2}, tuple("0123456")),
    ],
)
def test_a_real_file_gives_its_labels(data, load, name, keys, classes):
    assert load(data / "formats" / name, **keys).classes == classes


def test_a_slow_mind_monitor_file_is_refused_as_signal_but_read_as_features(data):
    (path,) = (data / "formats/mindmonitor").iterdir()
    with pytest.raises(InputError, match="too slow for raw-signal windows"):
        read_unlabelled(path, DomainSettings(), None)
    features = read_unlabelled(path, DomainSettings(rows="features"), None)
    assert features.signal.shape == (424, 20)


@pytest.mark.parametrize("name", [n for n in SAMPLES if not n.endswith((".txt", ".csv"))])
def test_a_real_file_that_is_cut_short_is_refused_by_name(data, tmp_path, name):
    path = tmp_path / name
    shutil.copytree((data / "formats" / name).parent, path.parent, copy_function=shutil.copyfile)
    victim = path.with_suffix(".eeg") if path.suffix == ".vhdr" else path
    victim.write_bytes(victim.read_bytes()[: victim.stat().st_size * 3 // 5 + 1])
    with pytest.raises(InputError, match=path.name):
        read_unlabelled(path, DomainSettings(rate=100), WindowSettings(length=0.2))


def write(path, signal):
    """A (samples, 2) signal in µV at 100 Hz, in the format of the path's ending."""
    frame = pd.DataFrame(
        signal, pd.date_range("2024", periods=len(signal), freq="10ms"), ["C3", "C4"]
    )
    if path.suffix == ".fif":
        info = mne.create_info(["C3", "C4"], 100, "eeg")
        mne.io.RawArray(signal.T / 1e6, info, verbose="error").save(
            path, overwrite=True, verbose="error"
        )
    else:
        {
            ".csv": lambda: frame.to_csv(path),
            ".parquet": lambda: frame.to_parquet(path),
            ".npz": lambda: np.savez_compressed(path, X=signal.T[None], y=[0], rate=100),
            ".mat": lambda: savemat(path, {"emg": signal, "fs": 100}, do_compression=True),
        }[path.suffix]()
    return path


WRITTEN = ["a.csv", "a.parquet", "a.npz", "a.mat", "a_raw.fif"]
SIGNAL = np.random.default_rng(0).normal(0, 20, (300, 2))


@pytest.mark.parametrize("name", WRITTEN)
def test_every_format_gives_the_same_signal(tmp_path, name):
    domain = read_unlabelled(write(tmp_path / name, SIGNAL), DomainSettings(), WindowSettings())
    assert domain.rate == 100
    np.testing.assert_allclose(domain.signal, SIGNAL, rtol=1e-5)


@pytest.mark.parametrize("name", WRITTEN)
@settings(max_examples=40)
@given(place=st.floats(0, 1), junk=st.binary(min_size=1, max_size=8), cut=st.booleans())
def test_damage_gives_a_sound_reading_or_a_message_that_names_the_file(
    tmp_path, name, place, junk, cut
):
    path = write(tmp_path / name, SIGNAL)
    raw = path.read_bytes()
    at = int(place * len(raw))
    path.write_bytes(raw[:at] if cut else raw[:at] + junk + raw[at + len(junk) :])
    try:
        domain = read_unlabelled(path, DomainSettings(), WindowSettings())
    except InputError as error:
        assert name in str(error)
    else:
        # Without a checksum, a changed digit is just another number.
        assert np.isin(domain.signal.round(2), SIGNAL.astype(np.float32).round(2)).mean() > 0.98


@pytest.mark.parametrize("ending", [".doc", *(end for known in FORMATS for end in known.endings)])
@pytest.mark.parametrize(
    "content", [b"", b"<html>Not found</html>\n" * 30], ids=["empty", "web page"]
)
def test_an_empty_or_foreign_file_is_refused_by_name(tmp_path, load, ending, content):
    (tmp_path / f"rest{ending}").write_bytes(content)
    with pytest.raises(InputError, match=f"rest{ending}: "):
        load("{label}" + ending)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["a.npz", "a.npy", "a.pkl", "disguised.npy"])
def test_nothing_is_unpickled(tmp_path, load, name):
    trap = np.array([Trap(tmp_path / "sprung")])
    with (tmp_path / name).open("wb") as file:
        {"a.npz": np.savez, "a.npy": np.save}.get(name, lambda f, x: pickle.dump(x, f))(file, trap)
    with pytest.raises(InputError, match=r"never read|does not begin as a NumPy file"):
        load(name)
    assert not (tmp_path / "sprung").exists()


def test_trial_arrays_bring_their_labels_and_subjects(tmp_path, load, random):
    trials = random.normal(size=(4, 2, 50))
    np.savez(tmp_path / "a.npz", X=trials, y=list("abab"), subject=[1, 1, 2, 2], rate=50)
    assert load("a.npz", subjects=[2]).windows(slice(None)) == pytest.approx(trials[2:])
    np.save(tmp_path / "X_train.npy", trials)
    np.save(tmp_path / "y_train.npy", [1, 0, 0, 1])
    assert load("*.npy", rate=50).labels.tolist() == [1, 0, 0, 1]


def test_channels_and_spans_marked_bad_are_not_signal_unless_asked_for(tmp_path, load, random):
    for name, bads in (("a", []), ("b", ["C4"])):
        info = mne.create_info(["C3", "C4", "ECG"], 100, ["eeg", "eeg", "ecg"])
        info["bads"] = bads
        raw = mne.io.RawArray(
            random.normal(0, 1e-5, (3, 600)), info, first_samp=70, verbose="error"
        )
        raw.set_annotations(mne.Annotations(2, 1, "BAD_motion"))
        raw.save(tmp_path / f"{name}_raw.fif", verbose="error")
    domain = load("{label}_raw.fif")
    assert (domain.channels, np.diff(domain.edges).tolist()) == (("C3",), [200, 300] * 2)
    assert load("{label}_raw.fif", channels=["ecg", "C4"]).channels == ("ecg", "C4")


def test_a_matlab_element_of_no_known_type_is_refused_before_scipy_meets_it(tmp_path, load):
    savemat(path := tmp_path / "a.mat", {"emg": SIGNAL})
    raw = bytearray(path.read_bytes())
    raw[-SIGNAL.nbytes - 8] = 200
    path.write_bytes(raw)
    with pytest.raises(InputError, match="variable at byte 128 is damaged"):
        load("a.mat")


def test_an_edf_with_pauses_is_refused_and_one_that_only_may_have_them_is_read(data, tmp_path):
    raw = (data / "formats/edf/test_utf8_annotations.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    (path := tmp_path / "a.edf").write_bytes(raw)
    assert len(recording(path).signal) == 2000
    path.write_bytes(raw.replace(b"+8\x14\x14", b"+9\x14\x14"))
    with pytest.raises(InputError, match="discontinuous"):
        recording(path)
