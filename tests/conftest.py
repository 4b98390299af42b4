import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
