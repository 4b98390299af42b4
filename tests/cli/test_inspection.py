import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.signals.writers import noise, pulses

STUDY = """
[source]
files = "s{subject}_{session}.csv"
subjects = [1]
events = { 1 = "休息", 2 = "grip" }
trial = [0, 1]

[target]
files = "s{subject}_{session}.csv"
subjects = [2]
events = { 1 = "休息", 2 = "grip" }
trial = [0, 1]
"""


@pytest.fixture
def study(tmp_path):
    markers = pulses(500, [(0, 1), (150, 2), (300, 9), (450, 2)])
    for person in (1, 2):
        frame = pd.DataFrame(noise(5, seed=person), columns=["C3 (mV)", "C4 (mV)"])
        frame = frame.assign(time=np.arange(500) / 100, marker=markers)
        frame.to_csv(tmp_path / f"s{person}_été.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "study.toml"


def test_inspect_accounts_for_events_units_and_channels(command, study):
    status, out, _ = command("inspect", study)
    assert status == 0
    assert "Unit: µV\n" in out
    assert "Left out (it holds markers): marker\n" in out
    assert re.search(r"^ *2 +2 +1 +0 +1 meet a gap", out, re.MULTILINE)
    assert re.search(r"^ *9 +1 +0 +1 +0 *$", out, re.MULTILINE)


def in_ascii_locale(*arguments):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = [sys.executable, "-c", "from evosearch.cli import main; main()", *arguments]
    done = subprocess.run(words, env=os.environ | ascii_only, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_names_outside_the_terminals_encoding_are_escaped(study):
    done = in_ascii_locale("inspect", study)
    assert r"\u4f11\u606f" in done.stdout
    assert r"s1_\xe9t\xe9.csv" in done.stderr


def test_init_takes_a_folder_whose_name_the_locale_cannot_decode(tmp_path):
    (folder := tmp_path / "données").mkdir()
    for seed, name in enumerate(("s1_up", "s1_down", "s2_up", "s2_down")):
        np.savez(folder / name, X=noise(3, seed=seed), rate=100)
    in_ascii_locale("init", folder, "--out", tmp_path / "new.toml")
    assert 'files = "données/' in (tmp_path / "new.toml").read_text(encoding="utf-8")
