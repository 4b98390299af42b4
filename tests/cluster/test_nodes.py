"""Real Ray nodes, on loopback and in network namespaces of their own."""

import os
import secrets
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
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


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex(32))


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
        until(lambda: events(out, "generation"), run)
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
    broken = os.environ | {"PYTHONPATH": str(tmp_path)}
    join = [*NODE, "join", head, "--num-cpus=1"]
    with ExitStack() as stack:
        leader = stack.enter_context(started([*NODE, "head", head, "--num-cpus=1"]))
        until(lambda: not unreachable(head), leader)

        command = [*search_command(tiny_study, tmp_path / "out", None), "--address", head]
        status, errors = completed(command, env=os.environ | {"RAY_AUTH_TOKEN": "another"})
        assert (status, "RAY_AUTH_TOKEN" in errors, "Traceback" in errors) == (2, True, False)

        executor = open_executor(ComputeSettings(device="cpu"), head, notices.append)
        stack.enter_context(closing(executor))
        executor.submit("busy", endless(job), inputs)
        assert executor.free == 0
        stack.enter_context(started(join))
        assert (executor.wait(), executor.capacity, executor.free) == ([], 2, 1)
        executor.submit("late", job, inputs)
        assert finish(executor)["late"].histories == expected.histories

        stack.enter_context(started(join, env=broken))
        with pytest.raises(RunError, match=r"The node .* has no working evosearch .*is_missing"):
            finish(executor)

        kill_tree(leader)
        with pytest.raises(RunError, match=r"is gone.*repeat the command"):
            finish(executor)
