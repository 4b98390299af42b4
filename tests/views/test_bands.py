"""A band's filter reads its window alone, and so cannot tell where the label changes."""

from dataclasses import replace

import numpy as np
import pytest

from evosearch.views import RAW, Transform
from evosearch.views.band import filter_band, within_rate
from tests.support import RATE, domain_of


def test_a_band_keeps_its_tone_and_removes_the_other():
    time = np.arange(320) / RATE
    slow, fast = np.sin(2 * np.pi * 2 * time), np.sin(2 * np.pi * 12 * time)
    domain = domain_of([(slow + fast)[:, None]], ["a"], length=320)
    for band, kept in (("0-6", slow), ("8-inf", fast), ("8-100", fast), ("0.5-5", slow)):
        filtered = filter_band(domain, band).windows([0])[0, 0]
        np.testing.assert_allclose(filtered[99:-99], kept[99:-99], atol=0.05)
    assert within_rate("0-100", RATE) == "all"


@pytest.mark.parametrize("view", [RAW, "log-covariance", "waveform-frames"])
@pytest.mark.parametrize("alignment", ["none", "euclidean", "standardise"])
def test_a_window_is_the_same_whether_or_not_the_label_changes_beside_it(view, alignment):
    signal = np.random.default_rng(0).normal(size=(256, 2))
    whole = domain_of([signal], ["a"], step=32)
    cut = domain_of([signal[:96], signal[96:]], ["a", "b"], step=32)
    transform, rows = Transform(view, "1-6", alignment), np.arange(8)

    def gap(transform):
        ours, theirs = (transform.apply(domain).take(rows) for domain in (whole, cut))
        return np.abs(ours - theirs).max()

    assert gap(transform) < 1e-5
    assert gap(replace(transform, filters_stretches=True)) > 0.01
