"""What a library reads is held against the header's length, and against possible levels."""

import mne
import numpy as np
import pytest

from evosearch.errors import InputError
from evosearch.signals import describe
from evosearch.signals.layouts import bids
from evosearch.study.data import DomainSettings
from tests.signals.writers import (
    NAMES,
    RATE,
    WRITERS,
    acqknowledge,
    edf,
    eeg_edf,
    fif,
    neuroscan,
    noise,
    pulses,
)

SIGNAL = noise(6)
JUNK = np.random.default_rng(1).bytes(4800)


def brainvision(path, stated=True):
    WRITERS["a.vhdr"](path, SIGNAL, [])
    count = f"DataPoints={len(SIGNAL)}\n" * stated
    text = path.read_text("utf-8").replace("NumberOfChannels", f"{count}NumberOfChannels")
    path.write_text(text, "utf-8")
    return path.with_suffix(".eeg")


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("size", [6, 2400, 4800])  # 2400 makes 16 bits look like 32
def test_bytes_before_neuroscans_events_are_no_signal(tmp_path, load, width, size):
    neuroscan(tmp_path / "a.cnt", SIGNAL, [(200, 7)], width, tail=JUNK[:size])
    np.testing.assert_allclose(load("{label}.cnt").signal, SIGNAL, atol=0.01)
    assert load("a.cnt", events={7: "go"}, trial=[0, 1]).seconds.tolist() == [2]


def test_a_header_is_doubted_if_markers_lie_beyond_its_length(tmp_path, load):
    later = np.rint(SIGNAL[300:] * 100).astype("<i4").tobytes()
    neuroscan(tmp_path / "a.cnt", SIGNAL[:300], [(450, 7)], 4, tail=later)
    domain = load("a.cnt", events={7: "go"}, trial=[0, 1])
    np.testing.assert_allclose(domain.signal, SIGNAL[450:550], atol=0.01)
    assert "kept for their markers" in domain.warnings[0]


@pytest.mark.parametrize(
    "name", ["annotations.edf", "status.bdf", "a.vhdr", "microvolts.raw", "a.hea"]
)
def test_a_file_has_the_length_that_its_header_states(tmp_path, load, name):
    path = samples = tmp_path / name
    if path.suffix == ".vhdr":
        samples = brainvision(path)
    else:
        WRITERS[name](path, SIGNAL, [(50, 1)])
        samples = path.with_suffix(".dat") if path.suffix == ".hea" else path
    whole = samples.read_bytes()
    samples.write_bytes(whole + JUNK)
    np.testing.assert_allclose(load("{label}" + path.suffix).signal, SIGNAL, atol=0.02)
    samples.write_bytes(whole[:-800])
    with pytest.raises(InputError, match="cut short"):
        load("{label}" + path.suffix)


def test_a_recording_in_bids_has_its_stated_length_too(tmp_path):
    (folder := tmp_path / "sub-1/eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text('{"BIDSVersion": "1.9.0"}')
    samples = brainvision(folder / "sub-1_task-a_eeg.vhdr")
    samples.write_bytes(samples.read_bytes() + JUNK)
    (recording,) = bids.read(folder / "sub-1_task-a_eeg.vhdr", DomainSettings(dataset="bids"))
    assert len(recording.signal) == len(SIGNAL)


def test_samples_without_a_stated_count_must_end_with_a_whole_one(tmp_path, load):
    samples = brainvision(tmp_path / "a.vhdr", stated=False)
    samples.write_bytes(samples.read_bytes()[:-4])
    with pytest.raises(InputError, match="ends inside a sample"):
        load("{label}.vhdr")


@pytest.mark.parametrize(
    ("name", "write", "fault", "unit"),
    [
        ("a_raw.fif", lambda path: fif(path, SIGNAL * 1e6), "strong", "uV"),
        ("a.edf", lambda path: eeg_edf(path, SIGNAL, unit="mV"), "strong", "uV"),
        ("a.edf", lambda path: eeg_edf(path, SIGNAL / 1000), "weak", "mV"),
    ],
)
def test_an_impossible_level_is_named_and_unit_mends_it(tmp_path, load, name, write, fault, unit):
    write(tmp_path / name)
    pattern = "{label}" + name[1:]
    assert f"too {fault} to be real" in load(pattern).warnings[0]
    domain = load(pattern, unit=unit)
    np.testing.assert_allclose(domain.signal, SIGNAL, atol=0.02)
    assert not domain.warnings


def test_amplified_emg_and_a_drifting_electrode_have_possible_levels(tmp_path, load):
    edf(tmp_path / "a.edf", {"flexor": ("V", SIGNAL[:, 0] / 50)}, 6)
    fif(tmp_path / "a_raw.fif", noise(60) + np.linspace(0, 5e4, 6000)[:, None])
    assert not load("{label}.edf").warnings + load("{label}_raw.fif").warnings


@pytest.mark.parametrize("kind", ["fnirs_od", "fnirs_cw_amplitude", "pupil"])
def test_a_recording_of_light_or_of_the_eye_is_signal(tmp_path, load, kind):
    info = mne.create_info([*NAMES, "STI"], RATE, [kind, kind, "stim"])
    mne.io.RawArray(np.c_[SIGNAL, pulses(600, [(9, 1)])].T, info).save(tmp_path / "a_raw.fif")
    assert load("{label}_raw.fif").channels == tuple(NAMES)


def test_acqknowledge_channels_have_their_own_units_and_rates(tmp_path, load):
    channels = {"Biceps": ("mV", SIGNAL[:, 0] / 1000, 1), "Grip": ("kg", SIGNAL[::4, 1], 4)}
    channels["Cue"] = ("Volts", 5 * pulses(300, [(100, 1)], 20), 2)
    acqknowledge(tmp_path / "a.acq", channels)
    domain = load("a.acq", label_column="Cue", events={5: "go"}, trial=[0, 1])
    assert (domain.channels, describe(domain)["channel_units"]) == (("Biceps",), ["µV"])
    np.testing.assert_allclose(domain.signal[:, 0], SIGNAL[200:300, 0], atol=1e-3)
    assert load("{label}.acq", channels=["Grip"]).rate == RATE / 4
    (tmp_path / "a.acq").write_bytes((tmp_path / "a.acq").read_bytes()[:-800])
    with pytest.raises(InputError, match="cut short"):
        load("{label}.acq")
