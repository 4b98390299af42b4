import numpy as np
import pytest

from evosearch.signals import describe
from tests.signals.writers import edf, eeg_edf, noise

SIGNAL = noise(4)


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
@pytest.mark.parametrize(
    ("stated", "given", "scale", "unit"),
    [
        ("uV", None, 1, "µV"),
        ("mV", None, 1e3, "µV"),
        ("nV", None, 1e-3, "µV"),
        ("microV", None, 1, "µV"),
        ("", None, 1, "unknown"),
        ("counts", None, 1, "unknown"),
        ("", "uV", 1, "µV"),
        ("a.u.", "mV", 1e3, "µV"),
        ("uV", "V", 1, "µV"),
    ],
)
def test_a_unit_is_stated_or_given_or_unknown(tmp_path, load, ending, stated, given, scale, unit):
    eeg_edf(tmp_path / f"rest{ending}", SIGNAL, unit=stated)
    domain = load("{label}" + ending, unit=given)
    np.testing.assert_allclose(domain.signal / scale, SIGNAL, atol=0.01)
    assert describe(domain)["channel_units"] == [unit] * 2


def test_the_user_is_told_when_a_stated_unit_beats_the_given_one(tmp_path, load):
    eeg_edf(tmp_path / "rest.edf", SIGNAL, unit="mV")
    assert "its own unit (mV) is used, not unit = V" in load("{label}.edf", unit="V").warnings[0]


def test_the_given_unit_is_for_the_channels_that_state_none(tmp_path, load):
    edf(tmp_path / "rest.edf", {"C3": ("uV", SIGNAL[:, 0]), "C4": ("", SIGNAL[:, 1] / 1e3)}, 4)
    np.testing.assert_allclose(load("{label}.edf", unit="mV").signal, SIGNAL, atol=0.02)
    assert "C4 states no unit and is left out" in load("{label}.edf").warnings[0]
