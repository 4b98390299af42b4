import numpy as np
import pytest

from evosearch.signals import describe
from tests.signals.writers import RATE, edf, eeg_edf, fif, noise, pulses

ROWS = np.arange(400)
NOT_SIGNAL = {
    "counter": (ROWS % 128, "counts on"),
    "packet": (ROWS // 4 % 64, "counts on"),
    "countdown": (500 - ROWS, "counts on"),
    "quality": (ROWS**3 % 11 % 5, "only 5 values"),
    "clock": (ROWS * 0.37, "counts on"),
    "marker": (pulses(400, [(50, 1), (200, 2)], 40), "only 3 values"),
    "pin": (ROWS // 7 % 2, "only 2 values"),
    "constant": (np.full(400, 87), "one whole number"),
}


def left_out(domain):
    return {row["channel"]: row["reason"] for row in describe(domain)["left_out"]}


@pytest.mark.parametrize("kind", NOT_SIGNAL)
@pytest.mark.parametrize("ending", [".csv", ".edf", ".npz"])
def test_a_channel_of_any_name_is_left_out_by_its_values(tmp_path, table, save, load, kind, ending):
    (values, reason), path = NOT_SIGNAL[kind], tmp_path / f"rest{ending}"
    if ending == ".csv":
        save(table(rate=RATE, Xq=values))
    elif ending == ".edf":
        eeg_edf(path, noise(4), unit="", Xq=("", values))
    else:
        np.savez(path, X=np.c_[noise(4), values], channels=["C3", "C4", "Xq"], rate=RATE)
    domain = load("{label}" + ending)
    assert domain.channels == ("C3", "C4")
    assert reason in left_out(domain)["Xq"]
    assert load("{label}" + ending, channels=["C3", "Xq"]).channels == ("C3", "Xq")


def test_a_dead_electrode_and_a_coarse_one_are_still_signal(table, save, load, random):
    save(table(Cz=0, flexor=random.integers(-2, 3, 1024)))
    assert load().channels == ("C3", "C4", "Cz", "flexor")


@pytest.mark.parametrize(
    "name", ["Grip (N)", "Skin [°C]", "Sensor 2: ACC X", "HeartRate", "EEG.RawCq"]
)
def test_a_column_of_another_quantity_is_left_out(table, save, load, random, name):
    save(table(**{name: random.normal(size=1024)}))
    domain = load()
    assert domain.channels == ("C3", "C4")
    assert name in left_out(domain)


def test_the_rate_is_that_of_the_chosen_channels(tmp_path, load):
    channels = {
        "Fz": ("uV", eeg := noise(4)[:, 0]),
        "EMG chin": ("uV", noise(4, 400)[:, 1]),
        "SpO2": ("%", [97, 96, 98, 97]),
        "Lights": ("", [0, 0, 1, 1]),
    }
    edf(tmp_path / "rest.edf", channels, 4)
    domain = load("{label}.edf")
    assert (domain.channels, domain.rate) == (("Fz",), RATE)
    np.testing.assert_allclose(domain.signal[:, 0], eeg, atol=0.01)
    assert left_out(domain).keys() == {"EMG chin", "SpO2", "Lights"}
    assert load("{label}.edf", channels=["Fz", "EMG chin"]).rate == 400


def test_a_trigger_channel_is_listed_with_the_reason(tmp_path, load):
    fif(tmp_path / "rest_raw.fif", noise(4), STI101=pulses(400, [(9, 1)]))
    assert left_out(load("{label}_raw.fif")) == {"STI101": "it is a trigger channel"}


@pytest.mark.parametrize("lines", [["cue"], ["lamp", "cue"]])
def test_a_channel_that_gives_the_label_away_is_named(table, save, load, random, lines):
    for level, label in enumerate(("rest", "grip")):
        cues = {name: random.normal(5 * level, 0.01, 2560) for name in lines}
        save(table(10, **cues), f"{label}.csv")
    (warning,) = load().warnings
    assert f"gives the label away, in 100% of the windows: {', '.join(lines)}." in warning
    assert not load(channels=["C3", "C4"]).warnings


def test_muscles_that_each_tell_a_gesture_are_no_leak(table, save, load, random):
    for level, label in ((5, "rest"), (200, "grip")):
        muscles = {name: random.normal(0, level, 2560) for name in ("flexor", "extensor")}
        save(table(10, **muscles), f"{label}.csv")
    assert not load().warnings


LEADS = ["POL ECG2", "EEG EKG1-LE", "VEOU", "HEOG_left", "Left EOG", "EEG ROC-REF", "E1-M2"]
OTHERS = ["Chin1", "Leg EMG", "POL $A2", "PHOTIC-REF", "POL DC03", "EEG RESP1-REF", "POL SpO2"]


def test_other_leads_are_known_in_any_vendors_spelling(tmp_path, load, random):
    kept = ["EEG Fp1-LE", "POL T1", "EEG A1-Ref", "Iz", "E1", "POL LOC3"]
    names = kept + LEADS + OTHERS
    edf(tmp_path / "a.edf", {name: ("uV", random.normal(0, 20, 400)) for name in names}, 4)
    domain = load("{label}.edf")
    assert (list(domain.channels), list(left_out(domain))) == (kept, LEADS + OTHERS)


def test_a_table_of_eeg_loses_its_eye_and_heart_leads_too(table, save, load, random):
    save(table(**{name: random.normal(size=1024) for name in [*LEADS, "EMG1"]}))
    assert load().channels == ("C3", "C4", "EMG1")


@pytest.mark.parametrize("names", [["Left EMG", "Flexor", "Tibialis"], ["VEO", "POL EKG1"]])
def test_leads_of_the_body_are_signal_where_there_is_no_eeg(tmp_path, load, random, names):
    edf(tmp_path / "a.edf", {name: ("uV", random.normal(0, 20, 400)) for name in names}, 4)
    assert list(load("{label}.edf").channels) == names


@pytest.mark.parametrize(
    "values", [ROWS // 90 % 2 * 8 - 4, np.full(400, -9000), ROWS // 50 % 2 * 5000 + noise(4)[:, 0]]
)
def test_a_flag_that_states_a_voltage_is_left_out_by_its_values(tmp_path, load, values):
    eeg_edf(tmp_path / "a.edf", noise(4), X7=("mV", values))
    assert "flag" in left_out(load("{label}.edf"))["X7"]
