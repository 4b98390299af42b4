"""The executor on one private Ray with two CPUs and one logical GPU."""

import os
import signal
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray

from evosearch.compute import local_ray, open_executor, worker
from evosearch.compute.ray_workers import RayExecutor
from evosearch.compute.store import InputStore
from evosearch.errors import InputError, RunError
from evosearch.study import ComputeSettings
from evosearch.transfer.ablation import ablate
from evosearch.transfer.benchmark import benchmark
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests.cluster.driving import course, until
from tests.compute.tiny import finish

pytestmark = pytest.mark.usefixtures("watchdog")


@pytest.fixture(scope="module", autouse=True)
def private_ray():
    with local_ray(cpus=2, gpus=1):
        yield


class Call:
    """Calls the function in the process that unpickles it, which is the worker."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def opened(notify=print, **settings):
    return closing(open_executor(ComputeSettings(**settings), None, notify))


def test_the_caller_keeps_its_home_and_workers_get_the_same():
    home = ray.remote(num_cpus=0)(lambda: str(Path.home()))
    assert ray.get(home.remote()) == str(Path.home())
    assert not (Path.home() / "ray_bootstrap_config.yaml").exists()
    assert "RAY_AUTH_TOKEN" not in os.environ


def test_workers_share_a_gpu_by_fractions(work, tmp_path):
    def report(path):
        with path.open("a") as file:
            print(os.environ["CUDA_VISIBLE_DEVICES"], file=file)
        return ()

    job, inputs = work
    with opened(gpu_fraction=0.5) as executor:
        assert executor.capacity == 2
        for key in "ab":
            executor.submit(key, replace(job, resume=Call(report, tmp_path / "seen")), inputs)
        assert executor.free == 0
        assert not any(outcome.failure for outcome in finish(executor, 2).values())
    first, second = (tmp_path / "seen").read_text().split()
    assert first == second


def test_a_request_beyond_the_cluster_is_refused_or_waits_and_says_so():
    with pytest.raises(InputError, match=r"room for 1 on 1 GPU.*compute\.wait_minutes"):
        opened(workers=2, gpu_fraction=1)
    notices = []
    with opened(notices.append, workers=2, gpu_fraction=1, wait_minutes=1):
        assert "Waiting for the cluster to grow" in notices[0]


def test_a_frozen_worker_is_replaced_and_the_fit_comes_out_the_same(work, expected, tmp_path):
    def freeze_once(mark):
        if not mark.exists():
            mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        return ()

    (job, inputs), notices = work, []
    with opened(notices.append, workers=1, device="cpu", fit_minutes=0.1) as executor:
        executor.submit("a", replace(job, resume=Call(freeze_once, tmp_path / "pid")), inputs)
        assert finish(executor)["a"].histories == expected.histories
    assert any("compute.fit_minutes" in notice for notice in notices)
    until(lambda: not psutil.pid_exists(int((tmp_path / "pid").read_text())))


def test_a_fit_that_kills_every_worker_fails_alone(work, expected):
    job, inputs = work
    with opened(workers=2, device="cpu") as executor:
        executor.submit("crashes", replace(job, resume=Call(os._exit, 1)), inputs)
        executor.submit("sound", job, inputs)
        outcomes = finish(executor, 2)
    assert outcomes["crashes"].failure == "its worker died, on attempt 3"
    assert outcomes["sound"].histories == expected.histories
    for name, array in expected.weights[0].items():
        np.testing.assert_array_equal(outcomes["sound"].weights[0][name], array)


def test_benchmark_and_ablation_spread_out_and_come_out_the_same(tiny_study, tmp_path, monkeypatch):
    setup = Setup.find(tiny_study)
    design, submit, spare = setup.proposer()[0].random(), RayExecutor.submit, []

    def counting(executor, *arguments):
        submit(executor, *arguments)
        spare.append(executor.free)

    monkeypatch.setattr(RayExecutor, "submit", counting)
    found = []
    for workers in (0, 2):
        settings = [f"compute.workers={workers}", "compute.device=cpu", "benchmark.seeds=2"]
        with open_run(Setup.find(tiny_study, (), settings), tmp_path / str(workers)) as session:
            benchmark([design], session.scheduler)
            benchmarking = len(spare)
            found.append(ablate(design, session.scheduler, [1.0]).rows)
    assert 0 in spare[:benchmarking] and 0 in spare[benchmarking:]
    assert found[0] == found[1]
    assert course(tmp_path / "0") == course(tmp_path / "2")


def test_a_node_with_another_version_is_named(work, monkeypatch):
    with opened(workers=1, device="cpu") as executor:
        monkeypatch.setattr(executor, "_software", "evosearch 99")
        with pytest.raises(RunError, match=rf"127.0.0.1.* has {worker.software()}.*evosearch 99"):
            executor.submit("a", *work)
            finish(executor)


def test_a_view_is_stored_once_and_read_in_place(work):
    first, second, third = (replace(work[1], key=key) for key in "abc")
    store = InputStore(room=2 * first.data.nbytes)
    one, two = store.put(first), store.put(second)
    assert store.put(first) == one
    store.put(third)
    assert store.put(first) == one
    assert store.put(second) != two
    big = store.put(replace(first, key="big", data=np.ones((500, 500), np.float32)))
    assert np.shares_memory(ray.get(big).data, ray.get(big).data)
