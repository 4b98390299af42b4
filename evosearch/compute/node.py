"""One node of a cluster: `ray start` with its own ports and folder, and calling nobody.

python -m evosearch.compute.node address PEER
python -m evosearch.compute.node head HOST:PORT [-- COMMAND...]
python -m evosearch.compute.node join HOST:PORT
"""

import argparse
import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from evosearch.compute.addresses import as_others_see_it, own_address, unreachable
from evosearch.compute.janitor import scratch_space
from evosearch.compute.local import NO_TPU, private_environment
from evosearch.compute.machine import granted_cpus, why_no_gpus
from evosearch.errors import InputError, RunError

STARTUP = 300.0  # seconds for the head to answer; a shared file system can be that slow
# Ray's defaults are fixed numbers, on which two jobs on one machine would collide.
OWN_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")


def free_address(peer: str) -> str:
    """Choose a HOST:PORT for a head on this machine, which `peer` can reach."""
    host = own_address(peer)
    return f"{host}:{_free_port(host)}"


@contextmanager
def ray_node(head: str, is_head: bool, options: Sequence[str] = ()) -> Iterator[subprocess.Popen]:
    """Run the head at this address, or a node that joins it. `options` go to `ray start`.

    Only its own processes are stopped afterwards: `ray stop` would end every Ray on the machine.
    """
    if not (os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")):
        raise InputError("Give every node the same long random secret in RAY_AUTH_TOKEN.")
    host, _, port = head.rpartition(":")
    if is_head and unreachable(head) is None:
        raise RunError(f"Something listens at {head} already. Choose another port.")
    if not is_head:
        _await(head, lambda: True)
    with scratch_space() as scratch:
        folder = scratch.folder
        command = [sys.executable, "-m", "evosearch.compute.ray_start", own_address(host)]
        command += ["--block", *OWN_PORTS, f"--temp-dir={folder}", "--include-log-monitor=false"]
        command += [f"--num-cpus={granted_cpus()}", f"--resources={json.dumps(NO_TPU)}"]
        command += ["--num-gpus=0"] if why_no_gpus() else []
        if is_head:
            command += ["--head", f"--port={port}", "--include-dashboard=false", "--no-monitor"]
            command += [f"--ray-client-server-port={_free_port(host)}"]
        else:
            command += [f"--address={head}"]
        # A submitted job inherits the private home, and must still find the fetched datasets.
        cache = {"XDG_CACHE_HOME": str(Path.home() / ".cache")}
        environment = cache | os.environ | private_environment(folder)
        environment.pop("RAY_ADDRESS", None)
        quiet = subprocess.DEVNULL  # its advice is to use `ray stop`; errors go to standard error
        with subprocess.Popen([*command, *options], env=environment, stdout=quiet) as process:
            try:
                _await(head, lambda: process.poll() is None)
                scratch.adopt()
                yield process
            finally:
                _stop(process)


def main(arguments: Sequence[str]) -> int:
    """Run a node from the command line. The exit status is the command's, or else Ray's."""
    cut = arguments.index("--") if "--" in arguments else len(arguments)
    command = arguments[cut + 1 :]
    parser = argparse.ArgumentParser(usage=__doc__, epilog="Other options go to `ray start`.")
    parser.add_argument("role", choices=("address", "head", "join"))
    parser.add_argument("address")
    given, options = parser.parse_known_args(arguments[:cut])
    if given.role == "address":
        print(free_address(given.address))
        return 0
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    address = as_others_see_it(given.address)
    with ray_node(address, given.role == "head", options) as node:
        if not command:
            return node.wait()
        joined = os.environ | {"RAY_ADDRESS": address, "RAY_AUTH_MODE": "token"}
        with subprocess.Popen(command, env=joined) as run:
            try:
                return run.wait()
            finally:
                _stop(run)


def _await(head: str, still_starting: Callable[[], bool]) -> None:
    deadline = time.monotonic() + STARTUP
    while problem := unreachable(head):
        if not still_starting() or time.monotonic() > deadline:
            raise RunError(f"Ray's head did not start at {head} ({problem}).")
        time.sleep(0.5)


def _stop(process: subprocess.Popen) -> None:
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()


def _free_port(host: str) -> int:
    with socket.create_server((host, 0)) as probe:
        return int(probe.getsockname()[1])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except (InputError, RunError, OSError) as error:
        sys.exit(f"Error: {error}")
