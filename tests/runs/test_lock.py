"""A file system without flock, or with one that holds only within a node."""

import errno
import fcntl
import os
import signal
import threading
import time
from itertools import count
from types import SimpleNamespace

import pytest

from evosearch.errors import InputError
from evosearch.runs import RunFolder, lock


@pytest.fixture(autouse=True, params=[errno.ENOSYS, errno.ENOLCK, None])
def _no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    if request.param:
        monkeypatch.setattr(fcntl, "flock", refuse)
    else:  # every look is from another node
        nodes = map("node{}".format, count())
        monkeypatch.setattr(fcntl, "flock", lambda *_: None)
        monkeypatch.setattr(lock, "socket", SimpleNamespace(gethostname=lambda: next(nodes)))
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.6)


def claim(path):
    return RunFolder(path).claim({}, {"chosen": []})


def test_a_living_command_keeps_a_second_one_out(tmp_path):
    with claim(tmp_path):
        with pytest.raises(InputError, match="Another evosearch command"), claim(tmp_path):
            pass
        assert lock.is_locked(tmp_path)
    assert not lock.is_locked(tmp_path)


def test_the_lease_of_a_job_that_was_killed_on_another_node_is_taken_over(tmp_path):
    lease = tmp_path / lock.LEASE
    with claim(tmp_path):
        left_behind = lease.read_text()
    host = os.uname().nodename
    assert host in left_behind
    lease.write_text(left_behind.replace(host, "another-node"))
    os.utime(lease, (time.time() - 60,) * 2)
    assert not lock.is_locked(tmp_path)
    with claim(tmp_path):
        assert lock.is_locked(tmp_path)


def test_a_command_that_has_lost_its_lease_is_interrupted(tmp_path, monkeypatch):
    interrupted = threading.Event()
    monkeypatch.setattr(signal, "raise_signal", lambda number: interrupted.set())
    with claim(tmp_path):
        (tmp_path / lock.LEASE).unlink()
        assert interrupted.wait(30)
