"""The executor on one private Ray with five logical CPUs and two logical GPUs."""

import operator
import os
import pickle
import re
import signal
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray
import torch
from ray import cloudpickle
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from typer.testing import CliRunner

import evosearch
from evosearch.cli import app
from evosearch.compute import local_ray, open_executor, worker
from evosearch.compute.cluster import Cluster
from evosearch.compute.devices import Device, Proof
from evosearch.compute.job_queue import JobQueue
from evosearch.compute.packing import Portable
from evosearch.compute.ray_workers import RayExecutor
from evosearch.errors import InputError, RunError
from evosearch.genomes import Genome
from evosearch.study import ComputeSettings
from evosearch.tasks import Task
from evosearch.training import pieces
from evosearch.training.job import Job, Outcome
from evosearch.transfer.ablation import ablate
from evosearch.transfer.benchmark import benchmark
from evosearch.views.view import measure_columns
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests import support
from tests.cluster.driving import course, until
from tests.compute.tiny import finish

pytestmark = pytest.mark.usefixtures("watchdog")


@pytest.fixture(scope="module", autouse=True)
def private_ray():
    with local_ray(cpus=5, gpus=2):
        yield


class Call:
    """Calls the function in the process that unpickles it, which is the worker."""

    def __init__(self, function, *arguments):
        self.call = cloudpickle.dumps(function), arguments

    def __reduce__(self):
        return operator.call, (Loaded(self.call[0]), *self.call[1])


class Loaded:
    def __init__(self, pickled):
        self.pickled = pickled

    def __reduce__(self):
        return pickle.loads, (self.pickled,)


def opened(notify=print, **settings):
    return closing(open_executor(ComputeSettings(**settings), None, notify))


def test_the_caller_keeps_its_home_and_workers_get_the_same():
    home = ray.remote(num_cpus=0)(lambda: str(Path.home()))
    assert ray.get(home.remote()) == str(Path.home())
    assert not (Path.home() / "ray_bootstrap_config.yaml").exists()
    assert "RAY_AUTH_TOKEN" not in os.environ


@pytest.fixture
def pretend(monkeypatch):
    """Workers whose logical GPUs work. They import no PyTorch, and say where a job ran."""

    class Pretender:
        def greet(self, gpu_share, on_cluster):
            self.gpu = "".join(map(str, ray.get_gpu_ids()))
            gpu = Device("here", "cuda", "A card", True, self.gpu) if gpu_share else None
            proof = Proof(Device("here", "cpu", "A chip", False), gpu)
            return ray.get_runtime_context().get_node_id(), "here", software, proof

        compute, ping = worker.Worker.compute, worker.Worker.ping

        def fit(self, job, device, *views):
            return Outcome(weights=(self.gpu, job.recipe.precision), device=device)

    software = worker.software()
    monkeypatch.setattr(worker, "Worker", Pretender)
    monkeypatch.setattr("evosearch.compute.ray_workers.CHECK_EVERY", 0.2)


def meets(mark, count):
    """A job's `channels` that leaves a mark, and holds its worker until there are `count` marks."""

    def hold():
        mark.touch()
        while len(list(mark.parent.iterdir())) < count:
            time.sleep(0.01)
        return ()

    return Call(hold)


def demand():
    """The bundles that an autoscaler reads as waiting for a node."""
    state = get_cluster_resource_state(ray._private.worker.global_worker.gcs_client)
    gangs = state.pending_gang_resource_requests
    return sorted((dict(r.resources_bundle) for gang in gangs for r in gang.requests), key=len)


def test_late_gpus_are_shared_evenly_and_jobs_that_still_wait_are_shown_to_the_autoscaler(
    work, pretend, monkeypatch, tmp_path
):
    (job, inputs), notices = work, []
    clusters = [Cluster({name: {"CPU": 1} for name in Cluster.now().nodes}), Cluster.now()]
    monkeypatch.setattr(Cluster, "now", lambda: clusters[0])
    with opened(notices.append) as executor:
        executor.submit("early", replace(job, suits_gpu=True), inputs)
        assert finish(executor)["early"].device == "cpu"
        del clusters[0]
        assert (executor.wait(), executor.capacity) == ([], 5)
        assert (executor.free, executor.free_for_gpu) == (10, 8)

        for key in "abcde":  # each holds a worker of its own until there is a sixth mark
            meeting = meets(tmp_path / key, 6)
            executor.submit(key, replace(job, channels=meeting, suits_gpu=key != "e"), inputs)
        assert (executor.free, executor.free_for_gpu) == (5, 4)
        for key in ("small", "large"):
            executor.submit(key, replace(job, suits_gpu=key == "large"), inputs)
        until(lambda: executor._advance() or demand() == [{"CPU": 1}, {"CPU": 1, "GPU": 0.25}])
        (tmp_path / "go").touch()
        outcomes = finish(executor, 7)
        until(lambda: executor._advance() or not demand())
    ran = [(outcomes[key].device, *outcomes[key].weights) for key in "abcde"]
    # The first worker lacked bf16, so the run stays in fp32.
    assert sorted(ran) == [("cpu", "", "fp32"), *(("cuda", gpu, "fp32") for gpu in "0011")]
    assert notices == ["Larger networks train on A card, and the rest on cores."]


def test_the_next_job_starts_without_the_driver_and_never_behind_a_long_one(
    work, pretend, tmp_path
):
    job, inputs = work
    with opened(workers=2, device="cpu") as executor:
        for key in "ab":
            executor.submit(key, replace(job, channels=meets(tmp_path / key, 2)), inputs)
        finish(executor, 2)
        # "long" ends only after all the others, and "first" only once all are submitted.
        for key, count in (("long", 7), ("first", 5), ("second", 0), ("third", 0)):
            executor.submit(key, replace(job, channels=meets(tmp_path / key, count)), inputs)
        assert executor.free == 0
        (tmp_path / "go").touch()
        until(lambda: len(list(tmp_path.iterdir())) == 7)
        assert len(finish(executor, 4)) == 4


def test_a_request_beyond_the_cluster_is_refused_or_shown_to_the_autoscaler(pretend):
    settings, notices = {"workers": 3, "device": "cuda", "gpu_fraction": 1}, []
    with pytest.raises(InputError, match=r"room for 2 on 2 GPU.*compute\.wait_minutes"):
        opened(**settings)
    with opened(notices.append, **settings, wait_minutes=1) as executor:
        assert "Waiting for the cluster to grow" in notices[0]
        assert until(lambda: executor._advance() or demand()) == [{"CPU": 1, "GPU": 1}]
    until(lambda: not demand())


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_check_names_a_gpu_that_does_not_work_and_passes_on_the_core():
    result = CliRunner().invoke(app, ["check", "--set", "compute.workers=1"])
    assert result.exit_code == 0, result.output
    assert re.search(r"A GPU of .* is left unused, as .*(without CUDA|sees no GPU)", result.stdout)
    assert re.findall(r"(\S+) +[\d,]+ +0\.\d+  ok", result.stdout) == [
        "linear",
        "mlp",
        "image-cnn",
        "cnn",
        "residual-cnn",
        "rnn",
    ]


def test_a_frozen_worker_is_replaced_and_the_fit_comes_out_the_same(work, expected, tmp_path):
    def freeze_once(mark):
        if not mark.exists():
            mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGSTOP)
        return ()

    (job, inputs), notices = work, []
    with opened(notices.append, workers=1, device="cpu", fit_minutes=0.1) as executor:
        executor.submit("a", replace(job, channels=Call(freeze_once, tmp_path / "pid")), inputs)
        assert finish(executor)["a"].histories == expected.histories
    assert any("compute.fit_minutes" in notice for notice in notices)
    until(lambda: not psutil.pid_exists(int((tmp_path / "pid").read_text())))


def test_a_fit_that_kills_every_worker_fails_alone(work, expected):
    job, inputs = work
    with opened(workers=2, device="cpu") as executor:
        executor.submit("crashes", replace(job, channels=Call(os._exit, 1)), inputs)
        executor.submit("sound", job, inputs)
        outcomes = finish(executor, 2)
    assert outcomes["crashes"].failure == "its worker died, on attempt 3"
    assert outcomes["sound"].histories == expected.histories
    for name, array in expected.weights[0].items():
        np.testing.assert_array_equal(outcomes["sound"].weights[0][name], array)


def test_benchmark_and_ablation_spread_out_and_come_out_the_same(tiny_study, tmp_path, monkeypatch):
    setup = Setup.find(tiny_study)
    design, submit, all_busy = setup.proposer()[0].random(), RayExecutor.submit, []

    def counting(executor, *arguments):
        submit(executor, *arguments)
        all_busy.append(executor.free <= executor.capacity)

    monkeypatch.setattr(RayExecutor, "submit", counting)
    found = []
    for workers in (0, 2):
        settings = [f"compute.workers={workers}", "compute.device=cpu", "benchmark.seeds=2"]
        with open_run(Setup.find(tiny_study, (), settings), tmp_path / str(workers)) as session:
            benchmark([design], session.scheduler)
            benchmarking = len(all_busy)
            found.append(ablate(design, session.scheduler, [1.0]).rows)
    assert any(all_busy[:benchmarking]) and any(all_busy[benchmarking:])
    assert found[0] == found[1]
    assert course(tmp_path / "0") == course(tmp_path / "2")


def test_a_worker_whose_gpu_has_failed_is_replaced(work, pretend, tmp_path):
    def fail_once():
        if not (tmp_path / "failed").exists():
            (tmp_path / "failed").touch()
            raise RuntimeError("CUDA error: an illegal memory access was encountered\nAdvice")

    (job, inputs), notices, fit = work, [], worker.Worker.fit
    worker.Worker.fit = lambda self, *given: fail_once() or fit(self, *given)
    with opened(notices.append, workers=1, device="cuda") as executor:
        executor.submit("a", job, inputs)
        assert finish(executor)["a"].failure is None
    assert any("its GPU failed (CUDA error: an illegal memory" in own for own in notices)


def test_gpus_that_another_job_holds_are_not_waited_for_for_ever(work, pretend, monkeypatch):
    (job, inputs), notices = work, []
    other = ray.remote(num_cpus=0, num_gpus=2)(worker.Worker).remote()
    ray.get(other.ping.remote())
    monkeypatch.setattr("evosearch.compute.ray_workers.BUSY", 0.5)
    with (
        opened(workers=1, device="cuda") as executor,
        pytest.raises(RunError, match="s GPUs"),
    ):
        executor.submit("a", job, inputs)
        finish(executor)
    with opened(notices.append, workers=1) as executor:
        executor.submit("a", replace(job, suits_gpu=True), inputs)
        while not notices:
            executor._advance()
        monkeypatch.setattr("evosearch.compute.ray_workers.BUSY", 300)
        assert finish(executor)["a"].device == "cpu"
    assert "cores alone" in notices[0]
    ray.kill(other)


def test_a_node_with_another_version_is_named(work, pretend, monkeypatch):
    with opened(workers=1, device="cpu") as executor:
        monkeypatch.setattr(executor, "_software", "evosearch 99")
        with pytest.raises(RunError, match=rf"node here has {worker.software()}.*evosearch 99"):
            executor.submit("a", *work)
            finish(executor)


def noted(folder, name, *values):
    """A task's function, which leaves a file for each time and process that it runs in."""
    (folder / f"{name} {os.getpid()} {time.time_ns()}").touch()
    return np.ones(200_000) + sum(values)


def test_a_task_is_computed_once_on_a_worker_and_read_in_place(pretend, tmp_path):
    first = Task("first", partial(noted, tmp_path, "first"), (Task("2", lambda: 2, local=True),))
    second, third = (Task(n, partial(noted, tmp_path, n), (first,)) for n in ("second", "third"))
    with opened(workers=2, device="cpu") as executor:
        assert [executor.value(task)[0] for task in (second, third, first)] == [4, 4, 3]
        assert np.shares_memory(executor.value(first), executor.value(first))
    names, processes, _ = zip(*(path.name.split() for path in tmp_path.iterdir()), strict=True)
    assert sorted(names) == ["first", "second", "third"]
    assert str(os.getpid()) not in processes


def test_a_task_that_cannot_travel_is_computed_by_the_driver(pretend):
    lock = threading.Lock()
    with opened(workers=1, device="cpu") as executor:
        assert executor.value(Task("a", lambda: lock and os.getpid())) == os.getpid()
        unloadable = Call(import_module, "absent_on_every_node")
        assert executor.value(Task("b", lambda: unloadable and os.getpid())) == os.getpid()


def test_a_task_that_kills_every_worker_fails_the_jobs_that_need_it(work, pretend):
    deadly = Task("deadly", partial(os._exit, 1))
    with opened(workers=2, device="cpu") as executor:
        executor.submit("a", work[0], [Task("later", abs, (deadly,)), deadly])
        executor.submit("b", *work)
        outcomes = finish(executor, 2)
    assert (outcomes["a"].failure, outcomes["b"].failure) == ("its worker died, on attempt 3", None)


OWN_CODE = """
import os
from torch import nn

class Twice(nn.Module):
    def forward(self, x):
        return 2 * x

def build(channels, samples, classes):
    body = nn.Sequential(nn.Conv1d(channels, 4, 5), Twice(), nn.Dropout(), nn.Flatten())
    return nn.Sequential(body, nn.Linear(4 * (samples - 4), classes))

def spread(windows, geometry):
    (FOLDER / str(os.getpid())).touch()
    return windows.std(axis=2)
"""


def test_pieces_and_a_users_code_on_workers_give_what_one_process_does(
    tiny_study, tmp_path, monkeypatch
):
    (tmp_path / "own_code.py").write_text(OWN_CODE)
    monkeypatch.syspath_prepend(tmp_path)
    own = import_module("own_code")
    (tmp_path / "own_code.py").unlink()  # as on a node that has no copy of it
    sent, put = [], JobQueue.put
    monkeypatch.setattr(
        JobQueue, "put", lambda *given, **how: sent.append(given[1].work) or put(*given, **how)
    )
    monkeypatch.setattr(pieces, "PIECE_SECONDS", 1e-9)
    genomes = [{"family": "own"}, {"family": "linear", "view": "spread"}]
    for workers in (0, 2):
        own.FOLDER = tmp_path / f"processes of {workers}"
        own.FOLDER.mkdir()
        setup = Setup.find(tiny_study, (), [f"compute.workers={workers}", "compute.device=cpu"])
        with support.registries(), open_run(setup, tmp_path / str(workers)) as session:
            evosearch.register_module("own", own.build)
            columns = lambda geometry: measure_columns(["sd"], geometry.channels)  # noqa: E731
            evosearch.register_view("spread", evosearch.View(own.spread, columns))
            fits = (support.fit_of(setup.data, Genome(**genes), 1) for genes in genomes)
            session.scheduler.run({i: fit.transferred(1) for i, fit in enumerate(fits)})
    assert {len(job.replicates) for job in sent if isinstance(job, Job)} == {1}
    assert course(tmp_path / "0") == course(tmp_path / "2")
    processes = {path.name for path in own.FOLDER.iterdir()}
    assert processes and str(os.getpid()) not in processes


def test_a_users_module_travels_when_it_is_loaded_under_two_names(tmp_path, monkeypatch):
    """So is every script, once it has imported multiprocessing."""
    (tmp_path / "twice_named.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    own = import_module("twice_named")
    monkeypatch.setitem(sys.modules, "its_other_name", own)
    assert Portable(own.double)(4) == 8
    assert "twice_named" not in cloudpickle.list_registry_pickle_by_value()
