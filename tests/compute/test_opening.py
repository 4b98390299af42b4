import socket
from contextlib import closing
from unittest.mock import Mock

import pytest
import torch
from ray._private import ray_constants, services

import evosearch
from evosearch.compute import granted_cpus, open_executor
from evosearch.compute.inline import InlineExecutor
from evosearch.errors import InputError, RunError
from evosearch.study import ComputeSettings
from evosearch.workflow import setup
from tests.compute.tiny import endless, finish
from tests.support import events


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


def test_workers_start_before_the_data_is_read_unless_the_run_is_finished(
    tiny_study, tmp_path, monkeypatch
):
    order, load = [], setup.load_pair

    def opening(settings, address, log):
        order.append("workers")
        log.notify("An early notice.")
        return InlineExecutor(settings, log)

    monkeypatch.setattr("evosearch.compute.opening.open_executor", opening)
    monkeypatch.setattr(setup, "load_pair", lambda study: order.append("data") or load(study))
    for _ in ("new", "finished"):
        short = ["search.generations=1", "training.epochs=1"]
        evosearch.run(tiny_study, tmp_path, test=False, overrides=short, verbose=False)
    assert order == ["workers", "data", "data"]
    assert [event["message"] for event in events(tmp_path, "notice")] == ["An early notice."]
