"""Real Ray nodes, on loopback and in network namespaces of their own."""

import os
import secrets
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from evosearch.compute import open_executor
from evosearch.compute.addresses import unreachable
from evosearch.compute.node import free_address
from evosearch.errors import RunError
from evosearch.study import ComputeSettings
from tests.cluster.driving import (
    completed,
    course,
    ended,
    events,
    front,
    kill_tree,
    search_command,
    started,
    until,
)
from tests.cluster.tracing import addresses, traced
from tests.compute.tiny import endless, finish

pytestmark = pytest.mark.usefixtures("watchdog")
NODE = [sys.executable, "-m", "evosearch.compute.node"]
NEAR, FAR = "192.0.2.1", "192.0.2.2"
# Ray would take 20 s to miss a node, start idle processes, and yield to any other test.
QUICK_RAY = {
    "health_check_initial_delay_ms": "0",
    "health_check_period_ms": "500",
    "enable_worker_prestart": "0",
    "prestart_worker_first_driver": "0",
    "enable_metrics_collection": "0",
    "worker_niceness": "0",
}


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(32))
    for name, value in QUICK_RAY.items():
        monkeypatch.setenv(f"RAY_{name}", value)
    monkeypatch.setattr("evosearch.compute.watchdog.DEAD", 0)


@contextmanager
def host():
    """The start of a command that runs on a host with its own network and mounts, and its id."""
    command = ["unshare", "--net", "--mount", "sh", "-c", "ip link set lo up; echo; exec cat"]
    with started(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        yield (
            ["nsenter", f"--target={holder.pid}", "--net", "--mount", f"--wd={Path.cwd()}"],
            holder.pid,
        )


def test_nodes_that_cannot_see_the_data_train_die_and_join(
    namespaces, tiny_study, unbroken, tmp_path
):
    out, log, head = tmp_path / "out", tmp_path / "trace", f"{NEAR}:6379"
    with ExitStack() as stack:
        (near, _), (far, far_id) = stack.enter_context(host()), stack.enter_context(host())
        for where, line in (
            (near, f"ip link add near type veth peer name far netns {far_id}"),
            (near, f"ip address add {NEAR}/24 dev near; ip link set near up"),
            (far, f"ip address add {FAR}/24 dev far; ip link set far up"),
            (far, 'mount -t tmpfs none "$1"; mount -t tmpfs none "$2"; test ! -e "$1/study.toml"'),
        ):
            subprocess.run(
                [*where, "sh", "-ec", line, "sh", tiny_study.parent, tmp_path], check=True
            )

        # The head has no CPU, so every fit runs where neither the data nor the run folder is.
        search = search_command(tiny_study, out, None, "compute.wait_minutes=5")
        lead = traced([*NODE, "head", head, "--num-cpus=0", "--", *search], log)
        join = [*far, *NODE, "join", head, "--num-cpus=1"]
        run, first = (
            stack.enter_context(started([*near, *lead])),
            stack.enter_context(started(join)),
        )
        until(lambda: events(out, "fit"), run)
        kill_tree(first)
        stack.enter_context(started(join))
        status, errors = ended(run)
    assert status == 0, errors
    assert "its worker died" in errors
    assert (front(out), course(out)) == (front(unbroken), course(unbroken))
    outside = {str(a) for a in addresses(log) if not (a.is_loopback or a.is_unspecified)}
    assert outside == {NEAR, FAR}


def test_a_cluster_checks_who_joins_and_its_end_fails_no_genome(
    tiny_study, work, expected, tmp_path
):
    (job, inputs), head, notices = work, free_address("127.0.0.1"), []
    (tmp_path / "torch.py").write_text("import a_package_that_is_missing")
    no_card = os.environ | {"CUDA_VISIBLE_DEVICES": "99"}
    broken = os.environ | {"PYTHONPATH": str(tmp_path)}
    join = [*NODE, "join", head, "--num-cpus=1"]
    with ExitStack() as stack:
        leader = stack.enter_context(started([*NODE, "head", head, "--num-cpus=1", "--num-gpus=0"]))
        until(lambda: not unreachable(head), leader)

        command = [*search_command(tiny_study, tmp_path / "out", None), "--address", head]
        status, errors = completed(command, env=os.environ | {"RAY_AUTH_TOKEN": "another"})
        assert (status, "RAY_AUTH_TOKEN" in errors, "Traceback" in errors) == (2, True, False)

        executor = open_executor(ComputeSettings(), head, notices.append)
        stack.enter_context(closing(executor))
        executor.submit("busy", endless(job), inputs)
        assert executor.free == 1
        stack.enter_context(started([*join, "--num-gpus=1"], env=no_card))
        assert (executor.wait(), executor.capacity, executor.free) == ([], 2, 3)
        executor.submit("late", replace(job, suits_gpu=True), inputs)
        assert finish(executor)["late"].histories == expected.histories
        assert any("is left unused" in notice for notice in notices)

        stack.enter_context(started(join, env=broken))
        with pytest.raises(RunError, match=r"The node .* has no working evosearch .*is_missing"):
            finish(executor)

        kill_tree(leader)
        with pytest.raises(RunError, match=r"is gone.*repeat the command"):
            finish(executor)
