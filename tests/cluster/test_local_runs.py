"""A search on its private Ray, with what can happen to its processes."""

import os
import re
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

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


@pytest.fixture(scope="module")
def killed(tiny_study, tmp_path_factory):
    """The folder of a run whose driver was killed, and its state before and after."""
    out = tmp_path_factory.mktemp("killed")
    with started(search_command(tiny_study, out, 1)) as run:
        until(lambda: events(out, "fit"), run)
        run.send_signal(signal.SIGSTOP)
        ours = descendants(run)
        scratch, before = scratch_of(ours), read_status(RunFolder(out)).state
        run.kill()
        until(lambda: not (any(map(alive, ours)) or scratch.exists()))
    return SimpleNamespace(out=out, states=(before, read_status(RunFolder(out)).state))


@pytest.fixture(scope="module")
def resumed(killed, tiny_study, no_namespaces, tmp_path_factory):
    """That run goes on with more workers, of which one is killed. It is traced where it can be."""
    out, log = killed.out, tmp_path_factory.mktemp("trace") / "log"
    command, before = search_command(tiny_study, out, WORKERS), len(events(out, "fit"))
    if not no_namespaces:
        command = ["unshare", "--net", "sh", "-ec", DEAD_END, "sh", *traced(command, log)]
    with started(command) as run:
        until(lambda: len(events(out, "fit")) > before, run)
        ours = descendants(run)
        until(lambda: named(ours, "ray::Worker.fit"), run)[0].kill()
        environment = named(ours, "raylet")[0].environ()
        logs = [p.read_bytes() for p in scratch_of(ours).glob("session_2*/logs/*.*")]
        status, errors = ended(run)
    assert status == 0, errors
    return SimpleNamespace(out=out, trace=log, environment=environment, logs=logs, errors=errors)


def test_a_killed_driver_leaves_no_process_and_frees_its_folder(killed):
    assert killed.states == ("running", "stopped")


@pytest.mark.parametrize(("victim", "said"), [("raylet", "was killed"), ("gcs_server", "is gone")])
def test_the_death_of_ray_ends_the_command_with_advice(tiny_study, tmp_path, victim, said):
    command = search_command(tiny_study, tmp_path, 1, "search.generations=999")
    with started(command, stdout=subprocess.PIPE) as run:
        until(lambda: events(tmp_path, "fit"), run)
        named(descendants(run), victim)[0].kill()
        printed, errors = run.communicate(timeout=50)  # Ray itself gives up after 60 s
    assert (run.returncode, printed) == (1, "")
    assert said in errors and errors.endswith("repeat the command to resume.\n")


def test_a_run_resumes_on_more_workers_and_past_a_killed_one(resumed, unbroken):
    assert "its worker died" in resumed.errors
    assert (front(resumed.out), course(resumed.out)) == (front(unbroken), course(unbroken))


def test_a_local_run_stays_on_loopback(namespaces, resumed):
    assert [address for address in addresses(resumed.trace) if not address.is_loopback] == []


def test_a_local_run_has_a_token_and_writes_it_nowhere(resumed):
    assert resumed.environment["RAY_AUTH_MODE"] == "token"
    written = [path.read_bytes() for path in resumed.out.rglob("*") if path.is_file()]
    token, texts = resumed.environment["RAY_AUTH_TOKEN"].encode(), resumed.logs + written
    assert resumed.logs and not any(token in text for text in (*texts, resumed.errors.encode()))


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_a_run_on_one_granted_cpu_outlives_a_stopped_neighbour_and_ends_at_ctrl_c(
    tiny_study, unbroken, tmp_path
):
    first, second, long = tmp_path / "first", tmp_path / "second", "search.generations=999"
    on_one_cpu = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    command = [*on_one_cpu, *search_command(tiny_study, second, None, long)]
    environment = os.environ | {"OMP_NUM_THREADS": "64", "SPT_NOENV": "1"}
    with (
        started(search_command(tiny_study, first, 1, long)) as neighbour,
        started(command, env=environment, process_group=0) as run,
    ):
        until(lambda: events(second, "start"), run)  # which is after its Ray has started
        run.send_signal(signal.SIGSTOP)
        until(lambda: events(first, "start"), neighbour)
        theirs = descendants(neighbour)
        scratch = scratch_of(theirs)
        neighbour.terminate()
        status, errors = ended(neighbour)
        run.send_signal(signal.SIGCONT)
        assert (status, "Traceback" in errors, "resume" in errors) == (143, False, True)
        assert not scratch.exists()
        until(lambda: not any(map(alive, theirs)))

        until(lambda: len(events(second, "generation")) >= 4, run)
        ours = descendants(run)
        threads = [worker.environ()["OMP_NUM_THREADS"] for worker in named(ours, "ray::Worker")]
        assert "libtorch" not in Path(f"/proc/{run.pid}/maps").read_text()
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        status, errors = ended(run)
    assert threads == ["1"]
    assert (status, "Traceback" in errors, "resume" in errors) == (130, False, True)
    assert "cut short" not in errors
    assert events(second, "generation")[3]["front"] == events(unbroken, "generation")[3]["front"]
    until(lambda: not any(map(alive, ours)))


def test_no_workers_need_no_ray(tiny_study, tmp_path):
    (tmp_path / "ray.py").write_text("raise SystemExit('Ray was imported')")
    command = search_command(tiny_study, tmp_path / "out", 0, "search.generations=1")
    status, errors = completed(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert status == 0, errors
