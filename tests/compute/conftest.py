import signal

import pytest

from evosearch.lru import SizedLRU
from evosearch.training.trainer import fit
from tests.compute.tiny import tiny_job, write_tiny_study


@pytest.fixture(autouse=True)
def no_cluster_of_the_user(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture(scope="session")
def tiny_study(tmp_path_factory):
    return write_tiny_study(tmp_path_factory.mktemp("tiny"))


@pytest.fixture(scope="session")
def work(tiny_study):
    return tiny_job(tiny_study)


@pytest.fixture(scope="session")
def work_here(work):
    """The same job, with its views computed."""
    return work[0], [task.value(SizedLRU(1 << 30)) for task in work[1]]


@pytest.fixture(scope="session")
def expected(work_here):
    return fit(*work_here, "cpu")


@pytest.fixture
def watchdog():
    """An executor waits for ever for a worker that never comes; a test must not."""
    handler = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test hangs"))
    signal.alarm(400)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, handler)
