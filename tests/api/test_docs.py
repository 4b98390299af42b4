import doctest
import re
import shutil
import sys
from contextlib import chdir
from pathlib import Path

import optuna
import pandas as pd
import pytest

import evosearch
from evosearch.genomes import Sketch
from tests.api.surface import public_objects
from tests.support import registries

DOCS = Path(__file__).parents[2] / "docs"


def examples(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.S)


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """What the Python page leaves defined."""
    found = {"__name__": "example"}
    with chdir(tmp_path_factory.mktemp("docs")), registries():
        for code in examples("python.md"):
            exec(code, found)
    return found


def test_the_python_page_runs(names):
    assert names["run"].report().is_file()
    assert names["plans"]["accuracy"].between(0, 1).all()
    assert names["own"].summary["best"]["genome"]["family"] == "bottleneck"


def test_the_python_pages_table_lists_each_public_name_with_its_methods():
    table = (DOCS / "python.md").read_text().split("\n\n")[2]
    listed = set()
    for row in table.splitlines()[2:]:
        owners, about = (re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:3])
        listed |= {*owners, *(f"{owners[0]}.{method}" for method in about)}
    in_full = ("Run", "Model")
    methods = {name for name in public_objects() if name.rpartition(".")[0] in in_full}
    assert listed == {*evosearch.__all__, *methods}


@pytest.mark.parametrize("name", public_objects())
def test_the_example_in_a_docstring_runs_after_the_python_page(names, name):
    known = names | {"Sketch": Sketch}
    with chdir(names["run"].path.parents[1]), registries():
        for example in doctest.DocTestParser().get_examples(public_objects()[name].__doc__):
            if example.want:
                assert repr(eval(example.source, known)) == example.want.strip()
            elif not example.options.get(doctest.SKIP):
                exec(example.source, known)


def test_the_optuna_study_holds_each_genome_of_the_search(names, tmp_path):
    run, out = names["run"], tmp_path / "trials.db"
    tried = run.table("evaluations").set_index("id")["fitness"]
    assert run.to_optuna(out) == len(tried)
    study = optuna.load_study(study_name="evosearch", storage=f"sqlite:///{out}")
    assert {trial.user_attrs["id"] for trial in study.trials} == set(tried.index)
    assert study.best_value == pytest.approx(tried[study.best_trial.user_attrs["id"]])
    with pytest.raises(evosearch.InputError, match="exists already"):
        run.to_optuna(out)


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
