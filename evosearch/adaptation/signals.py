"""What is done to the signal before its view: wavelet denoising and Euclidean alignment."""

from dataclasses import replace

import numpy as np

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.domain import Domain, Rows
from evosearch.views import RAW, ViewSpec, compute_view
from evosearch.views.covariance import covariances, shrunk
from evosearch.views.view import Doubles

WAVELET = "db4"
CHUNK = 256  # windows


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
    subjects = domain.subjects
    known = {
        str(name): _whitening(domain, reference[subjects[reference] == name])
        for name in np.unique(subjects[reference])
    }
    if strangers := set(map(str, subjects)) - set(known):
        known |= dict.fromkeys(strangers, _whitening(domain, reference))
    spec = ViewSpec(RAW, alignment="euclidean")
    return replace(domain, signal=compute_view(domain, spec, known=known).data)


def _whitening(domain: Domain, rows: Rows) -> Doubles:
    from pyriemann.preprocessing import Whitening  # slow to import

    chunks = [rows[first : first + CHUNK] for first in range(0, len(rows), CHUNK)]
    means = np.stack([covariances(domain.windows(c).astype(np.float64)).mean(0) for c in chunks])
    if not means.any():
        return np.eye(len(domain.channels))
    sizes = np.array([len(chunk) for chunk in chunks], float)
    return np.asarray(Whitening(metric="euclid").fit(shrunk(means), sample_weight=sizes).filters_)
