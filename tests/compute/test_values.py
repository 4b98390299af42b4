"""What Ray's object store is given to hold."""

from contextlib import closing
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from evosearch import tasks
from evosearch.compute import local, open_executor, values
from evosearch.compute.job_queue import Order
from evosearch.study import ComputeSettings
from evosearch.tasks import Task
from tests.compute.tiny import finish


def test_large_signals_and_their_views_are_stored_once(monkeypatch):
    stored, queue = [], []
    monkeypatch.setattr(values, "KEPT_BYTES", 100)
    monkeypatch.setattr(tasks, "KEPT_BYTES", 100)
    monkeypatch.setattr(values.ray, "put", lambda value: stored.append(value) or object())
    kept = values.Values(SimpleNamespace(put=lambda order, first: queue.append(order)))
    signals = [Task(side, lambda: np.zeros(1000), local=True) for side in ("source", "target")]
    for number in range(12):
        view = Task(f"view {number % 6}", np.abs, (signals[number % 2],))
        kept.provide(Order(f"fit {number}", None, (view,)))
        if number < 6:
            kept.computed(queue.pop(), object(), 4000)
        assert queue.pop().key == f"fit {number}"
    assert len(stored) == 2


def test_the_store_keeps_within_a_cap_and_is_left_to_ray_without_one(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64 << 30))
    monkeypatch.setattr(local, "available_memory", lambda: 4 << 30)
    assert 1 << 28 < local._store_bytes() < 1 << 30
    monkeypatch.setattr(local, "available_memory", lambda: 64 << 30)
    assert local._store_bytes() is None


@pytest.mark.usefixtures("watchdog")
def test_a_full_store_and_disk_are_named(work, monkeypatch):
    monkeypatch.setenv("RAY_local_fs_capacity_threshold", "0.000001")
    monkeypatch.setattr(local, "_store_bytes", lambda: 100 << 20)
    large, settings = partial(np.ones, 15 << 20), ComputeSettings(workers=1, device="cpu")
    with closing(open_executor(settings, None, print)) as executor:
        executor.submit("a", work[0], [Task("view", large)])
        assert finish(executor, 1)["a"].failure.endswith(values.STORE_FULL)
        with pytest.raises(MemoryError, match="store is full"):
            executor.value(Task("signal", large, local=True))
