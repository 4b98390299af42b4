"""The portfolio is mined from validation predictions, and judged on tasks that it never saw."""

import json

import numpy as np
from scipy.special import log_softmax

from evosearch.search.portfolio import STORED
from experiments.portfolio import __main__ as command
from experiments.portfolio.candidates import CANDIDATES
from experiments.portfolio.collecting import SCREEN

LABELS = np.arange(300) % 3


def store(folder, skills):
    """Simulate each model's predictions, from its skill on validation and on test data."""
    folder.mkdir()
    rng = np.random.default_rng(list(folder.name.encode()))
    for name, own in skills.items():
        valid, test = (
            log_softmax(skill * np.eye(3)[LABELS] + rng.normal(size=(1, 300, 3)), 2)
            for skill in own
        )
        about = {"labels": LABELS, "test_labels": LABELS, "shares": np.ones(300), "seconds": 1.0}
        np.savez(folder / name, valid=valid, test=test, **about)


def test_a_network_that_helps_on_one_task_alone_does_not_count_for_that_task(tmp_path):
    weak = dict.fromkeys(CANDIDATES, (0.3, 0.3)) | {SCREEN: (1, 1)}
    store(tmp_path / "ssvep", weak | {"power-pooled": (4, 4), "power-extremes": (0, 9)})
    store(tmp_path / "p300", weak | {"power-pooled": (0, 0), "power-extremes": (0, 9)})
    to, table = tmp_path / "portfolio.json", tmp_path / "table.csv"
    command.main(["--stored", f"--out={tmp_path}", f"--to={to}", f"--table={table}"])
    mined = json.loads(to.read_text())
    assert next(iter(mined)) == "power-pooled"
    assert "power-extremes" not in mined  # which only the test data would favour
    assert {entry["family"] for entry in mined.values()} == {"mlp", "cnn", "residual-cnn", "rnn"}
    _, left_out, shipped = map(float, table.read_text().splitlines()[1].split(",")[1:])
    assert left_out < 80 < 95 < shipped


def test_the_shipped_portfolio_holds_candidates_as_they_were_measured():
    assert {name: json.loads(json.dumps(CANDIDATES[name])) for name in STORED} == STORED
