"""The live command. Lab Streaming Layer multicasts, so it runs in a namespace of its own."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evosearch
from evosearch.errors import InputError
from tests.cluster.conftest import namespaces, no_namespaces  # noqa: F401 (fixtures)
from tests.export.bench import LABELS, command, record

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")


def test_a_replay_writes_the_table_of_predict_even_over_a_gap(causal_run, tmp_path):
    file = record(tmp_path / "new.csv", LABELS[2], 3)
    pd.read_csv(file).drop(range(200, 243)).to_csv(file, index=False)
    command("predict", causal_run, file, "--out", tmp_path / "a.csv")
    done = command("live", causal_run, "--replay", file, "--speed=0", "--out", tmp_path / "b.csv")
    assert "lacks samples from 3.125 s on" in done.stderr
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / f"{n}.csv") for n in "ab"), atol=1e-5)
    printed = command("live", causal_run, "--replay", file, "--speed=0", "--seconds=2").stdout
    assert [line.split()[0] for line in printed.splitlines()] == [f"{i / 4:.3f}" for i in range(5)]
    before = file.read_bytes()
    with pytest.raises(InputError, match="Choose another --out"):
        command("live", causal_run, "--replay", file, "--out", file)
    assert file.read_bytes() == before


def test_a_device_is_checked_read_and_found_again(causal_run, tmp_path, namespaces):  # noqa: F811
    file, out = record(tmp_path / "new.csv", LABELS[0], 4), tmp_path / "labels.csv"
    alone = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    script = [sys.executable, Path(__file__).with_name("device.py"), causal_run, file, out]
    done = subprocess.run([*alone, *script], capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    assert [found[name]["status"] for name in ("fast", "other", "cap")] == [2, 2, 0]
    assert "has 100 Hz, and the model reads 64 Hz" in found["fast"]["errors"]
    assert "3 channels (a, b, c), and the model reads 3 (C3, Cz, C4)" in found["other"]["errors"]
    assert "has stopped" in found["cap"]["errors"] and "lacks samples" in found["cap"]["errors"]
    rows, expected = pd.read_csv(out, dtype={"label": str}), evosearch.Model(causal_run, best=True)
    expected = expected.predict(file)[:17]
    assert np.allclose(rows.iloc[:17, 2:], expected.iloc[:, 2:], atol=1e-3)
    assert found["markers"] == list(expected["label"])
    assert len(rows) >= 17 + 15 and rows["start"][17] > 5
    assert (rows["label"][17:] == LABELS[0]).mean() > 0.7
