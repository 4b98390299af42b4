import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Each test process has a core, for which the libraries' threads would only compete.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. Tests skip without it, except in CI."""
    folder = os.environ.get("EVOSEARCH_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    if os.environ.get("CI"):
        pytest.fail("CI needs the real recordings: set EVOSEARCH_DATA to their folder.")
    pytest.skip("EVOSEARCH_DATA is not set")


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EVOSEARCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(params=["mlp", "image-cnn", "cnn", "residual-cnn", "rnn"])
def genome(request):
    """A small genome of each family, with batch norm and dropout."""
    from tests.support import GENOMES

    return GENOMES[request.param]


@pytest.fixture
def forgets_modules():
    """Forgets the modules, families and views that the test registers."""
    from tests.support import registries

    with registries():
        yield
