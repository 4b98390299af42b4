"""A view is the same on any number of threads."""

import threading

import numpy as np
import pytest

from evosearch.threads import fixed_sums, for_each
from evosearch.views import RAW, VIEWS, ViewSpec, band, compute_view, rows
from tests import support

SPECS = [ViewSpec(name, "all", "centre") for name in VIEWS]
SPECS += [ViewSpec(RAW, "2-8", alignment) for alignment in ("euclidean", "standardise")]
SPECS += [ViewSpec("tangent-space", "all", "riemannian")]


@pytest.mark.parametrize("spec", SPECS, ids=str)
def test_threads_change_no_bit_of_a_view(spec, monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_VALUES", 6000)
    monkeypatch.setattr(band, "BATCH_VALUES", 1000)
    domain, found = support.rhythms("s", subjects=3), []
    for threads in (1, 3):
        with fixed_sums(threads):
            found.append(compute_view(domain, spec))
    np.testing.assert_array_equal(found[0].data, found[1].data)
    np.testing.assert_equal(*(list(viewed.alignment.items()) for viewed in found))


def test_pieces_run_side_by_side_and_an_error_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=60)
    with fixed_sums(2), pytest.raises(ZeroDivisionError):
        for_each(lambda _: 1 / meeting.wait(), range(2))
