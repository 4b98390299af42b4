"""`ray job submit`, on a head in a network namespace of its own."""

import os
import secrets
import sys
from pathlib import Path

from tests.cluster.driving import completed, course, front, search_command
from tests.cluster.tracing import addresses, traced

SUBMIT = """
until (: > /dev/tcp/127.0.0.1/8265) 2> /dev/null; do sleep 0.5; done
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 RAY_ADDRESS=http://127.0.0.1:8265
job='echo "cache=$XDG_CACHE_HOME"; exec "$@"'
exec "$0" -m ray.scripts.scripts job submit -- sh -c "$job" sh "$@" >&2
"""


def test_a_submitted_job_trains_on_its_cluster_and_keeps_the_users_cache(
    namespaces, tiny_study, unbroken, tmp_path
):
    out, log = tmp_path / "out", tmp_path / "trace"
    head = [sys.executable, "-m", "evosearch.compute.node", "head", "127.0.0.1:6379"]
    head += ["--num-cpus=1", "--include-dashboard=true", "--"]
    # Only a cluster that was joined is waited for.
    search = search_command(tiny_study, out, 2, "compute.wait_minutes=1")
    job = traced([*head, "bash", "-c", SUBMIT, sys.executable, *search], log)
    environment = os.environ | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    environment.pop("XDG_CACHE_HOME", None)
    alone = ["unshare", "--net", "sh", "-ec", 'ip link set lo up; exec "$@"', "sh"]
    status, errors = completed([*alone, *job], env=environment)
    assert status == 0, errors
    assert "there is room for 1" in errors
    assert f"cache={Path.home() / '.cache'}\n" in errors
    assert (front(out), course(out)) == (front(unbroken), course(unbroken))
    assert [address for address in addresses(log) if not address.is_loopback] == []
