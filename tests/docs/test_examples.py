"""The manual's shell examples run, each page's in order, in a folder such as a user would have."""

import os
import re
import shlex
import shutil
import socket
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from safetensors.torch import save_file
from torch import nn

import evosearch
from evosearch.signals import simulate_wearers
from tests.cli.conftest import command  # noqa: F401
from tests.docs.pages import PAGES, ROOT, blocks, shell_lines, text

SMALL = (
    "compute.workers=0 search.population=2 search.generations=1 search.finalists=0 "
    "training.epochs=1 benchmark.seeds=1 validation.folds=2 ensemble.members=2"
)
SMALLEST = f"{SMALL} search.space=dash2019"  # one small MLP
FEWER = (  # of the tutorial's people and windows
    "source.subjects=[Male0,Male1] target.subjects=[Male8,Male9] windows.step=1 "
    "validation.rehearse=false"
)
TRAINS = ("run", "search", "benchmark", "ablate", "adapt", "nested", "demo")
# Lines that need more than one process, and what runs them instead.
ELSEWHERE = {
    r"export EVOSEARCH_DATA=": "tests/conftest.py",
    r"make |pip install |\.ci/run": "Makefile",
    r"python -m evosearch\.compute\.node|evosearch .*--address": "tests/cluster/test_nodes.py",
    r"ray job submit": "tests/cluster/test_jobs.py",
    r"evosearch live .*--stream": "tests/export/test_live.py",
    r"python -m experiments\.(live|arena\.ablations)": "tests/arena/test_live.py",
    r"sbatch": "tests/cluster/test_commands.py",
    r"python -m experiments\.portfolio": "tests/experiments/portfolio/test_mining.py",
    r"python -m experiments\.arena\.effort": "tests/arena/test_effort.py",
    r"python -m experiments\.arena": "tests/arena/test_arena.py",
    r"python -m experiments\.papers": "tests/experiments/papers/test_quick_forms.py",
    r"python -m experiments\.speed": "tests/experiments/speed/test_benchmark.py",
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Recordings, their study.toml, a finished out/run, and files of a new person."""
    home, simulated = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("wearers")
    simulate_wearers(simulated)
    for group, folder in (("known", "source"), ("new", "target")):
        for path in sorted((simulated / group).iterdir())[:8]:
            table = pd.read_csv(path)
            for label, own in table[table["gesture"].isin(["fist", "open"])].groupby("gesture"):
                file = home / "recordings" / folder / f"{path.stem}-{label}.csv"
                file.parent.mkdir(parents=True, exist_ok=True)
                own = own.drop(columns="gesture").assign(time=pd.RangeIndex(len(own)) / 200)
                own.to_csv(file, index=False)
    (home / "new").mkdir()
    for label in ("fist", "open"):
        shutil.copy(
            home / f"recordings/target/wearer09-day1-{label}.csv", home / f"new/{label}-1.csv"
        )
    shutil.copy(home / "recordings/target/wearer09-day2-open.csv", home / "recording.csv")
    files = 'files = "recordings/{0}/{{subject}}-{{session}}-{{label}}.csv"\nsimulated = true'
    tables = (f"[{side}]\n{files.format(side)}\n" for side in ("source", "target"))
    (home / "study.toml").write_text(
        "".join(tables) + "[windows]\nlength = 1\nstep = 0.5\ncausal = true\n"
    )
    evosearch.run(home / "study.toml", home / "out/run", overrides=SMALLEST.split(), verbose=False)
    return home


@pytest.fixture
def shell(command, monkeypatch):  # noqa: F811
    """Run a line in this process, with a search cut down to seconds and with no network."""

    def refuse(*_):
        raise AssertionError("An example reached for the network.")

    def run(line, small=SMALLEST):
        name, *words = shlex.split(os.path.expandvars(line), comments=True)[1:]
        file = words.pop() if words[-2:-1] == [">"] else None
        words = [word for word in words if word != ">"]
        words += ["--speed=0"] * (name == "live")
        if name in (*TRAINS, "check"):
            settings = small.split() if name in TRAINS else ["compute.workers=0"]
            own_space = any(word.startswith("search.space=") for word in words)
            words += [f"--set={s}" for s in settings if not (own_space and "search.space" in s)]
        status, printed, errors = command(name, *words)
        assert status == 0, f"{line}\n{errors}"
        if file:
            Path(file).write_text(printed)
        return printed

    monkeypatch.setattr(socket.socket, "connect", refuse)
    return run


def write_own_network(monkeypatch):
    """Write the page's file and some weights, with a small network in place of Braindecode's."""

    def network(n_chans, n_times, n_outputs, F1, drop_prob):
        body = nn.Sequential(nn.Conv1d(n_chans, F1, n_times), nn.Flatten(), nn.Dropout(drop_prob))
        return nn.Sequential(body, nn.Linear(F1, n_outputs))

    monkeypatch.setitem(sys.modules, "braindecode.models", SimpleNamespace(EEGNet=network))
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "my_networks", raising=False)
    Path("my_networks.py").write_text(*blocks("docs/own-networks.md", "python"))
    save_file(network(8, 200, 2, 8, 0).state_dict(), "mine.safetensors")


def elsewhere(line):
    return next((path for pattern, path in ELSEWHERE.items() if re.match(pattern, line)), None)


def lines_to_run(page):
    return [line for line in shell_lines(page) if line and not elsewhere(line)]


def test_what_cannot_run_here_is_run_elsewhere():
    others = {line for page in PAGES for line in lines_to_run(page)}
    assert {line for line in others if not line.startswith("evosearch ")} == set()
    assert all((ROOT / path).is_file() for path in ELSEWHERE.values())


@pytest.mark.parametrize(
    "page", [p for p in PAGES if lines_to_run(p) and p.stem != "tutorial"], ids=lambda p: p.name
)
def test_a_pages_commands_succeed(
    page, home, shell, tmp_path, monkeypatch, request, forgets_modules
):
    shutil.copytree(home, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    if page.stem == "own-networks":
        write_own_network(monkeypatch)
    lines = lines_to_run(page)
    if any(line.startswith("evosearch fetch") for line in lines):
        request.getfixturevalue("data")
    if lines[0].startswith("evosearch init"):
        Path("study.toml").unlink()
        shutil.rmtree("out")
    for line in lines:
        shell(line)


def test_the_live_page_gives_the_labels_of_predict(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(home / "out/run/ensemble", "model")
    table = pd.read_csv(home / "recording.csv").iloc[:300]
    table[[*table.columns.drop("time"), "time"]].to_csv("recording.csv", index=False)
    expected = list(evosearch.Model("model").predict("recording.csv")["label"])
    for code in blocks("docs/live.md", "python"):
        exec(code, found := {})
        assert found["labels"] == expected != []


def test_the_tutorial_ends_with_a_model_that_reads_the_new_person(
    data, shell, tmp_path, monkeypatch
):
    page = "docs/tutorial.md"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EVOSEARCH_DATA", str(data))
    for block in blocks(page, "toml"):
        Path(block.splitlines()[0].removeprefix("# ")).write_text(block)
    first, *lines = lines_to_run(page)
    assert first == "evosearch fetch myo-armband"
    *_, live = (shell(line, f"{SMALL} {FEWER}") for line in (first, *lines))
    assert live.count("hand-open") > 0.7 * len(live.splitlines()) > 0
    assert (pd.read_csv("labels.csv")["label"] == "hand-close").mean() > 0.7
    assert 'id="figure-ablation"' in text(tmp_path / "out/myo/report.html")
