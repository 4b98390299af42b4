import numpy as np
import pandas as pd
import pytest

from evosearch.signals import load_domain
from evosearch.study import DomainSettings, WindowSettings
from tests.signals.serving import faults, pauses, server  # noqa: F401


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def table(random):
    """Makes a table of noise in the channels C3 and C4, with stamps in seconds."""

    def make(seconds=4, rate=256, **more):
        noise = random.normal(0, 10, (2, round(seconds * rate))).round(3)
        time = np.arange(noise.shape[1]) / rate
        return pd.DataFrame({"time": time, "C3": noise[0], "C4": noise[1], **more})

    return make


@pytest.fixture
def save(tmp_path):
    """Writes a table as CSV in the test's folder."""

    def write(frame, name="rest.csv", **options):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        frame.to_csv(tmp_path / name, **{"index": False, **options})
        return tmp_path / name

    return write


@pytest.fixture
def load(tmp_path):
    """Loads a domain from a pattern, which starts in the test's folder unless it is absolute."""

    def read(files="{label}.csv", window=None, **keys):
        windows = window and WindowSettings(length=window, step=window)
        return load_domain(DomainSettings(files=str(tmp_path / files), **keys), windows)

    return read
