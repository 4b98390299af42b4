"""A search on its private Ray, with what can happen to its processes."""

import os
import re
import signal
from pathlib import Path

import pytest

from evosearch.compute import granted_cpus
from evosearch.runs import RunFolder
from evosearch.runs.status import read_status
from tests.cluster.driving import (
    alive,
    completed,
    course,
    descendants,
    ended,
    events,
    front,
    named,
    search_command,
    started,
    until,
)
from tests.cluster.tracing import addresses, traced

WORKERS = min(2, granted_cpus())
# A way out that leads nowhere: Ray would prefer this address, and route its calls through it.
DEAD_END = (
    "ip link set lo up; ip link add out type veth peer name void; ip link set out up; "
    'ip address add 192.0.2.1/24 dev out; ip route add default dev out; exec "$@"'
)


def scratch_of(processes):
    line = " ".join(named(processes, "raylet")[0].cmdline())
    return Path(re.search(r"--temp_dir=(\S+)", line)[1])


def test_a_local_run_stays_on_loopback_and_leaves_no_token(
    namespaces, tiny_study, unbroken, tmp_path
):
    out, log = tmp_path / "out", tmp_path / "trace"
    command = traced(search_command(tiny_study, out, WORKERS), log)
    with started(["unshare", "--net", "sh", "-ec", DEAD_END, "sh", *command]) as run:
        until(lambda: events(out, "fit"), run)
        ours = descendants(run)
        environment = named(ours, "raylet")[0].environ()
        logs = [p.read_bytes() for p in scratch_of(ours).glob("session_2*/logs/*.*")]
        status, errors = ended(run)
    assert status == 0, errors
    assert [address for address in addresses(log) if not address.is_loopback] == []
    assert environment["RAY_AUTH_MODE"] == "token"
    written = [path.read_bytes() for path in out.rglob("*") if path.is_file()]
    token = environment["RAY_AUTH_TOKEN"].encode()
    assert logs and not any(token in text for text in (*logs, *written, errors.encode()))
    assert front(out) == front(unbroken)


def test_a_killed_driver_leaves_nothing_and_resumes_past_a_killed_worker(
    tiny_study, unbroken, tmp_path
):
    command = search_command(tiny_study, tmp_path, 1)
    with started(command) as run:
        until(lambda: len(events(tmp_path, "proposals")) >= 2, run)
        run.send_signal(signal.SIGSTOP)
        ours = descendants(run)
        scratch = scratch_of(ours)
        assert read_status(RunFolder(tmp_path)).state == "running"
        run.kill()
        until(lambda: not (any(map(alive, ours)) or scratch.exists()))
    assert read_status(RunFolder(tmp_path)).state == "stopped"

    before = len(events(tmp_path, "fit"))
    with started(command) as run:
        until(lambda: len(events(tmp_path, "fit")) > before, run)
        named(descendants(run), "ray::Worker")[0].kill()
        status, errors = ended(run)
    assert status == 0, errors
    assert "its worker died" in errors
    assert (front(tmp_path), course(tmp_path)) == (front(unbroken), course(unbroken))


def test_a_run_finishes_when_another_on_the_machine_is_stopped(tiny_study, unbroken, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    with (
        started(search_command(tiny_study, first, 1, "search.generations=999")) as stopped,
        started(search_command(tiny_study, second, 1)) as survivor,
    ):
        until(lambda: events(second, "fit"), survivor)
        survivor.send_signal(signal.SIGSTOP)
        until(lambda: events(first, "fit"), stopped)
        ours = descendants(stopped)
        scratch = scratch_of(ours)
        stopped.terminate()
        status, errors = ended(stopped)
        survivor.send_signal(signal.SIGCONT)
        assert (status, "Traceback" in errors, "resume" in errors) == (143, False, True)
        assert not scratch.exists()
        until(lambda: not any(map(alive, ours)))
        assert ended(survivor)[0] == 0
    assert front(second) == front(unbroken)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_one_granted_cpu_gives_one_worker_with_one_thread_and_ctrl_c_ends_it(tiny_study, tmp_path):
    core = str(min(os.sched_getaffinity(0)))
    command = search_command(tiny_study, tmp_path, None, "search.generations=999")
    environment = os.environ | {"OMP_NUM_THREADS": "64", "SPT_NOENV": "1"}
    with started(["taskset", "-c", core, *command], env=environment, process_group=0) as run:
        until(lambda: events(tmp_path, "generation"), run)
        ours = descendants(run)
        threads = [worker.environ()["OMP_NUM_THREADS"] for worker in named(ours, "ray::Worker")]
        assert "libtorch" not in Path(f"/proc/{run.pid}/maps").read_text()
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        status, errors = ended(run)
    assert threads == ["1"]
    assert (status, "Traceback" in errors, "resume" in errors) == (130, False, True)
    until(lambda: not any(map(alive, ours)))


def test_no_workers_need_no_ray(tiny_study, tmp_path):
    (tmp_path / "ray.py").write_text("raise SystemExit('Ray was imported')")
    command = search_command(tiny_study, tmp_path / "out", 0, "search.generations=1")
    status, errors = completed(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert status == 0, errors
