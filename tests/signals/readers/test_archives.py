"""The forms in which PhysioNet, BNCI, the BCI competitions and clinics keep recordings."""

import numpy as np
import pytest
import wfdb
from scipy.io import savemat
from scipy.ndimage import gaussian_filter1d

from evosearch.errors import InputError
from evosearch.signals import describe
from tests.signals.writers import RATE, neuroscan, noise, wfdb_record

SIGNAL = noise(6)


@pytest.mark.parametrize("pattern", ["{label}.hea", "{label}.dat", "{label}.*"])
def test_a_wfdb_record_is_read_once_through_either_of_its_files(tmp_path, load, pattern):
    wfdb_record(tmp_path / "rest.hea", SIGNAL, [(5, 1)])
    np.testing.assert_allclose(load(pattern).signal, SIGNAL, atol=0.01)


def test_wfdb_beats_are_told_apart_by_case_and_rhythms_are_spans(tmp_path, load):
    wfdb_record(tmp_path / "a.hea", SIGNAL)
    notes = {"symbol": list("+Aa+A"), "aux_note": ["(N", "", "", "(AFIB", ""]}
    wfdb.wrann("a", "atr", np.array([0, 50, 120, 200, 300]), write_dir=str(tmp_path), **notes)
    assert load("a.hea", events={"A": "early"}, trial=[0, 0.2]).seconds.tolist() == [0.5, 3]
    assert load("a.hea", window=2, events={"AFIB": "af"}).seconds.tolist() == [2, 4]


def test_a_wfdb_header_without_its_samples_is_refused(tmp_path, load):
    wfdb_record(tmp_path / "rest.hea", SIGNAL)
    (tmp_path / "rest.dat").unlink()
    with pytest.raises(InputError, match="A file that belongs with it is missing"):
        load("{label}.hea")


def test_bnci_runs_without_trials_are_passed_over_and_classes_have_their_names(tmp_path, load):
    run = {"X": SIGNAL, "fs": RATE, "classes": np.array(["feet", "tongue"], object)}
    runs = [
        run | {"X": SIGNAL[::-1], "trial": [], "y": []},
        run | {"trial": [101, 301], "y": [2, 1]},
    ]
    savemat(tmp_path / "a.mat", {"data": np.array(runs, object)})
    domain = load("a.mat", events={"feet": "a", "tongue": "b"}, trial=[0, 1])
    assert (domain.seconds.tolist(), domain.labels.tolist()) == ([1, 3], [1, 0])


def test_berlin_trials_without_a_label_are_accounted_for_and_no_unit_is_assumed(tmp_path, load):
    counts, about = SIGNAL.astype(np.int16), {"fs": RATE, "clab": np.array(["Cz", "Pz"], object)}
    marks = {"pos": [1, 101, 201], "y": [-1, np.nan, 1]}
    savemat(tmp_path / "a.mat", {"cnt": counts, "mrk": marks, "nfo": about})
    domain = load("a.mat", events={-1: "left", 1: "foot"}, trial=[0, 1])
    found = describe(domain)
    assert (found["channels"], found["channel_units"]) == (["Cz", "Pz"], ["unknown"] * 2)
    assert {row["event"]: row["used"] for row in found["events"]} == {
        "1": 1,
        "-1": 1,
        "unlabelled": 0,
    }
    np.testing.assert_array_equal(domain.signal, np.r_[counts[:100], counts[200:300]])


@pytest.mark.parametrize("width", [2, 4])
def test_the_width_of_neuroscans_samples_is_told_from_their_values(tmp_path, load, width):
    smooth = gaussian_filter1d(SIGNAL, 3, axis=0)
    neuroscan(tmp_path / "rest.cnt", smooth, [], width, states_length=False)
    np.testing.assert_allclose(load("{label}.cnt").signal, smooth, atol=0.01)


def test_a_nicolet_recording_is_read(tmp_path, load):
    fields = {"start_ts": "2020-01-01 10:00:00.000", "num_samples": len(SIGNAL)}
    fields |= {"sample_freq": RATE, "conversion_factor": 0.01, "num_channels": 2}
    fields |= {"elec_names": "[C3,C4]"}
    (tmp_path / "rest.head").write_text("".join(f"{k}={v}\n" for k, v in fields.items()))
    np.rint(SIGNAL * 100).astype("<i2").tofile(tmp_path / "rest.data")
    np.testing.assert_allclose(load("{label}.*").signal, SIGNAL, atol=0.01)
