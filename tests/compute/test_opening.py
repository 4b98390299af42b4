import socket
from contextlib import closing
from unittest.mock import Mock

import pytest
import torch
from ray._private import ray_constants, services

from evosearch.compute import granted_cpus, open_executor
from evosearch.compute.cluster import Cluster
from evosearch.errors import InputError, RunError
from evosearch.study import ComputeSettings
from tests.compute.tiny import endless, finish

MIXED = Cluster({"head": {}, "cpu": {"CPU": 32}, "gpu": {"CPU": 16, "GPU": 2}})


def opened(address=None, **settings):
    return closing(open_executor(ComputeSettings(**settings), address, print))


def test_more_workers_than_cpus_are_refused():
    with pytest.raises(InputError, match=rf"may use {granted_cpus()} CPU.*--address"):
        opened(workers=granted_cpus() + 62)


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_a_gpu_that_is_not_there_is_refused():
    with pytest.raises(InputError, match=r'compute\.device = "cpu"'):
        opened(device="cuda")


@pytest.mark.parametrize(
    ("address", "message"),
    [("ray://127.0.0.1:10001", "ray job submit"), ("127.0.0.1", "not HOST:PORT")],
)
def test_a_malformed_address_is_explained(address, message):
    with pytest.raises(InputError, match=message):
        opened(address)


def test_ray_address_is_used_and_a_silent_one_is_refused(monkeypatch):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        monkeypatch.setenv("RAY_ADDRESS", address)
        with pytest.raises(InputError, match=f"No Ray cluster answers at '{address}'"):
            opened()


def test_a_head_that_auto_finds_on_loopback_is_joined_on_loopback(monkeypatch):
    def init(address, **_):
        raise ConnectionError(f"{address}, outward: {ray_constants.ENABLE_RAY_CLUSTER}")

    monkeypatch.setattr("ray.init", init)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        head = f"127.0.0.1:{listener.getsockname()[1]}"
        monkeypatch.setattr(services, "find_gcs_addresses", lambda: {head})
        with pytest.raises(InputError, match=f"{head}, outward: False"):
            opened("auto")


def test_auto_never_starts_a_ray_of_its_own(monkeypatch):
    monkeypatch.setattr("ray.init", Mock(side_effect=AssertionError("Ray was started")))
    monkeypatch.setenv("RAY_ADDRESS", "local")
    with pytest.raises(InputError, match="not HOST:PORT"):
        opened("auto")


def test_a_ray_that_does_not_start_gives_a_message(monkeypatch):
    monkeypatch.setattr("ray.init", Mock(side_effect=Exception("The node timed out.")))
    with pytest.raises(RunError, match=r"(?s)The node timed out.*compute\.workers = 0"):
        opened(workers=1)


def test_no_workers_and_an_address_contradict_each_other():
    with pytest.raises(InputError, match="without Ray"):
        opened("127.0.0.1:1", workers=0)


def test_an_inline_fit_that_hangs_fails_and_the_next_one_runs(work, expected):
    job, inputs = work
    with opened(workers=0, device="cpu", fit_minutes=0.002) as executor:
        executor.submit("hangs", endless(job), inputs)
        assert "compute.fit_minutes = 0.002" in finish(executor)["hangs"].failure
    with opened(workers=0, device="cpu") as executor:
        executor.submit("sound", job, inputs)
        assert finish(executor)["sound"].histories == expected.histories


@pytest.mark.parametrize(
    ("settings", "room"),
    [
        ({"device": "cpu"}, 48),
        ({}, 8),
        ({"gpu_fraction": 0.4}, 4),  # a share cannot span two GPUs
        ({"gpu_fraction": 0.1}, 16),  # each worker needs a CPU as well
    ],
)
def test_room_follows_each_nodes_cpus_and_gpus(settings, room):
    assert MIXED.room(MIXED.gpu_share(ComputeSettings(**settings))) == room


@pytest.mark.parametrize(
    ("cluster", "settings", "message"),
    [
        (MIXED, {"workers": 9}, "room for 8 on 2 GPU(s) at compute.gpu_fraction = 0.25"),
        (MIXED, {"workers": 64, "device": "cpu"}, "room for 48: a worker takes a CPU"),
        (Cluster({"cpu": {"CPU": 2}}), {"device": "cuda"}, "finds no GPU"),
        (Cluster({"head": {}}), {}, "Add a node"),
    ],
)
def test_a_shortage_names_its_mend(cluster, settings, message):
    assert message in cluster.shortage(ComputeSettings(**settings))
