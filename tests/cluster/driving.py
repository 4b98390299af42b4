"""Runs of the real command, watched through their folders."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from evosearch.compute import janitor
from evosearch.runs import read_events

PATIENCE = 300  # seconds; only a broken run waits this long


def search_command(study, out, workers, *overrides):
    settings = [f"compute.workers={workers}"] if workers is not None else []
    sets = [f"--set={setting}" for setting in (*settings, "compute.device=cpu", *overrides)]
    return [sys.executable, "-m", "evosearch", "search", str(study), "--out", str(out), *sets]


@contextmanager
def started(command, **options):
    """A process that is killed afterwards, with all that it started."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            kill_tree(process)


def completed(command, **options):
    with started(command, **options) as process:
        return ended(process)


def ended(process):
    """The exit status and standard error."""
    errors = process.communicate(timeout=PATIENCE)[1]
    return process.returncode, errors


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def named(processes, name):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] * process.name().startswith(name)
    return found


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def kill_tree(process):
    """The janitor is spared, as it has yet to remove Ray's folder."""
    if process.poll() is None:
        for member in (psutil.Process(process.pid), *descendants(process)):
            with suppress(psutil.NoSuchProcess):
                if janitor.__file__ not in member.cmdline():
                    member.kill()


def until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert process is None or process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def events(out, kind):
    return list(read_events(out / "journal.jsonl", kind))


def front(out):
    return json.loads((out / "summary.json").read_text())["front"]


def course(out):
    """Every fit with its learning curves. One that was redone or lost changes this list."""
    fits = events(out, "fit") + events(out, "refit")
    return sorted((event.get("key", "again"), json.dumps(event.get("members"))) for event in fits)
