import re
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest

import evosearch
from evosearch.genomes import FAMILIES
from evosearch.views import VIEWS

DOCS = Path(__file__).parents[2] / "docs"


def examples(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.S)


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """What the Python page leaves defined."""
    found = {"__name__": "example"}
    with chdir(tmp_path_factory.mktemp("docs")), patch.dict(VIEWS), patch.dict(FAMILIES):
        for code in examples("python.md"):
            exec(code, found)
    return found


def test_the_python_page_runs(names):
    assert names["run"].report().is_file()
    assert names["plans"]["accuracy"].between(0, 1).all()
    assert names["own"].summary["best"]["genome"]["family"] == "bottleneck"


def test_the_python_page_lists_the_public_names():
    page = (DOCS / "python.md").read_text()
    assert [name for name in evosearch.__all__ if f"`{name}`" not in page] == []


def test_a_view_that_is_not_registered_is_named(names):
    with pytest.raises(evosearch.InputError, match=r"'peak-to-peak'.*register_view"):
        names["own"].model.predict(names["X"])


def test_the_export_page_gives_the_labels_of_predict(names, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    shutil.copytree(names["run"].model.path, "model")
    signal = names["X"].transpose(0, 2, 1).reshape(-1, 3)
    table = pd.DataFrame(signal, columns=["ch1", "ch2", "ch3"])
    table.assign(time=table.index / 128).to_csv("recording.csv", index=False)
    expected = list(evosearch.Model("model").predict("recording.csv")["label"])
    prepare, *uses = examples("export.md")
    exec(prepare, {})
    for code in uses:
        exec(code, found := {})
        assert found["labels"] == expected
    del sys.modules["model"], sys.modules["model.network"]
