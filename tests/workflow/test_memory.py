"""Data and views that are larger than the memory that is free."""

import subprocess
import sys

import numpy as np
import pytest

from evosearch import room
from evosearch.api.runner import Runner
from evosearch.errors import InputWarning
from evosearch.lru import SizedLRU
from evosearch.views import Transform, alignment
from evosearch.workflow import inspection
from evosearch.workflow.setup import Setup
from tests import support
from tests.support import GENOMES, events, space_of

CAPPED = """
import resource, sys, psutil
from pathlib import Path
from evosearch.signals.readers import numpy_files, read_file
from evosearch.study import DomainSettings

resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (30 << 20),) * 2)
for name in sys.argv[1:]:
    try:
        read_file(Path(name), DomainSettings())
    except ValueError as error:
        print(error)
"""


@pytest.fixture
def _no_room(monkeypatch):
    monkeypatch.setattr(room, "ALWAYS_FITS", 0)
    monkeypatch.setattr(room, "available_memory", lambda: 0)
    monkeypatch.setattr(alignment, "PIECE_VALUES", 100)
    monkeypatch.setenv("EVOSEARCH_CACHE", "off")


@pytest.mark.parametrize("view", ["power-frames", "raw"])
def test_a_view_on_disk_is_the_view_in_memory(view, request):
    transform, domain = Transform(view, "2-10", "standardise"), support.rhythms("s")
    expected = transform.apply(domain).data
    request.getfixturevalue("_no_room")
    found = transform.apply(domain).data
    assert isinstance(found.base, np.memmap) and np.allclose(found, expected, atol=1e-5)


def test_a_view_with_no_room_at_all_fails_its_genomes_and_the_search_goes_on(
    _no_room, tmp_path, monkeypatch
):
    on_disk = room._on_disk
    monkeypatch.setattr(
        room, "_on_disk", lambda shape, size: on_disk(shape, size << 60 * (shape[1] > 4))
    )
    space = space_of(GENOMES["mlp"], tmp_path, view=["rms", "band-power"])
    assert support.search(tmp_path / "run", space)["best"]["genome"]["view"] == "rms"
    failures = {own["failure"] for own in events(tmp_path / "run", "evaluation")} - {None}
    assert failures and all(
        "its view does not fit into memory: it needs" in own for own in failures
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_sound_file_under_ulimit_is_not_called_damaged(tmp_path):
    trials = np.zeros((100, 8, 20_000), np.float32)
    np.savez(tmp_path / "plain.npz", X=trials, rate=100)
    np.savez_compressed(tmp_path / "packed.npz", X=trials, rate=100)
    files = [tmp_path / "plain.npz", tmp_path / "packed.npz"]
    done = subprocess.run([sys.executable, "-c", CAPPED, *files], capture_output=True, text=True)
    plain, packed = done.stdout.splitlines()
    assert "needs about 0.12 GiB of memory, and 0.03 GiB are free" in plain
    assert "memory" in packed and "0.03 GiB" in packed and "damaged" not in done.stdout


def test_inspect_expects_more_of_more_data_and_warns_where_that_is_not_free(monkeypatch):
    def expected(samples):
        data = tuple(support.rhythms(name, samples=samples) for name in "st")
        return inspection.inspect(support.study("search.space=auto"), data)

    little, much = expected(128), expected(30_000)
    assert much["expected_minutes"] > 2 * little["expected_minutes"]
    assert much["expected_gib"] > little["expected_gib"]
    monkeypatch.setattr(inspection, "available_memory", lambda: 1 << 28)
    assert "and 0.2 GiB are free" in expected(128)["warnings"][-1]


def test_a_run_warns_before_it_trains_and_works_with_its_signals_on_disk(
    _no_room, tmp_path, monkeypatch
):
    monkeypatch.setattr(inspection, "available_memory", lambda: 1 << 28)
    study, (source, target) = support.study("target.scale=robust"), support.domains()
    monkeypatch.setattr(Runner, "setup", lambda *_: Setup.of(study, domains=(source, target)))
    warned = pytest.warns(InputWarning, match="and 0.2 GiB are free. It will keep large signals")
    with warned, Runner({}, tmp_path).open(will_train=True) as run:
        assert warned.list and not support.events(tmp_path, "fit")
        cleaning, signal = run.data.cleanings["target"], run.data.domains["target"].signal
    loaded = support.in_memory(np.ones((4, 2, 16)).cumsum(2), [0, 1] * 2, rate=10).signal
    assert isinstance(signal.base, np.memmap) and isinstance(loaded.base, np.memmap)
    np.testing.assert_array_equal(signal, cleaning.cleaned(target.signal))


def test_a_view_too_large_to_keep_twice_is_centred_as_it_is_made(monkeypatch):
    data, transform = support.pair(), Transform("band-power", "all", "standardise")
    apart = data.transformed("target", transform)
    monkeypatch.setattr("evosearch.fits.data.kept_bytes", lambda signal: 0)
    at_once = data.transformed("target", transform)
    assert not apart.needs[0].local and at_once.needs[0].local
    np.testing.assert_array_equal(*(own.value(SizedLRU(1 << 30)).data for own in (apart, at_once)))
