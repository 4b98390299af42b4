import signal

import pytest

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
def expected(work):
    return fit(*work, "cpu")


@pytest.fixture
def watchdog():
    """An executor waits for ever for a worker that never comes; a test must not."""
    handler = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test hangs"))
    signal.alarm(400)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, handler)
