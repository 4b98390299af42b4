"""What is done to the signal before its view: wavelet denoising and Euclidean alignment."""

from dataclasses import replace

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.domain import Domain, Rows
from evosearch.views.alignment import whiten_subjects

WAVELET = "db4"


def denoised(domain: Domain, levels: int) -> Domain:
    """Each stretch without its wavelet details. Each level halves the band that is left."""
    pywt = require("pywt", "adapt")
    if levels > (most := pywt.dwt_max_level(domain.length, WAVELET)):
        raise InputError(
            f"adapt: windows of {domain.length} samples allow at most {most} wavelet levels, not "
            f"{levels}. Lower denoise, or lengthen the windows."
        )
    signal = domain.signal.copy()
    for stretch in np.unique(domain.stretch):
        part = signal[slice(*domain.edges[stretch : stretch + 2])]
        smooth, *details = pywt.wavedec(part, WAVELET, level=levels, axis=0)
        part[:] = pywt.waverec([smooth, *map(np.zeros_like, details)], WAVELET, axis=0)[: len(part)]
    return replace(domain, signal=signal)


def whitened(domain: Domain, reference: Rows) -> Domain:
    """He and Wu 2020: each subject's `reference` windows get the identity as mean covariance.

    A subject with no such window is whitened like all the reference windows together.
    """
    known = {}
    if strangers := set(map(str, domain.subjects)) - set(map(str, domain.subjects[reference])):
        everyone = replace(domain, origins=tuple(replace(o, subject="") for o in domain.origins))
        common = whiten_subjects(everyone, reference, {})[1][""]
        known = dict.fromkeys(strangers, common)
    return whiten_subjects(domain, reference, known)[0]
