"""The arena's arithmetic, its reading of a run, and that it runs and resumes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from evosearch import InputError
from experiments.arena import __main__ as arena
from experiments.arena.counts import paired_margin, score
from experiments.arena.digests import split_digests
from experiments.arena.ours import read_run
from experiments.arena.store import Store
from experiments.arena.summary import show, summarise
from experiments.arena.tasks import TASKS

OURS, THEIRS = [18, 15, 17, 12], [14, 15, 12, 10]  # right of 20, for each of four people
WINDOWS = pd.DataFrame(
    {"window": range(4), "subject": "p", "label": "a", "part": ["train", "valid", "none", "test"]}
)


def counts(correct, label="a"):
    return pd.DataFrame({"group": list("pqrs"), "label": label, "windows": 20, "correct": correct})


def finished_run(tables, **summary):
    def table(name):
        if name not in tables:
            raise InputError(name)
        return tables[name]

    test = {"source_to_target": {"accuracy": 0.775, "balanced_accuracy": 0.7}}
    baselines = {"chance": {"accuracy": 0.25}}
    return SimpleNamespace(table=table, summary={"test": test, "baselines": baselines} | summary)


def keep(results, task, run, **other_digests):
    digests = {"test_rows": "h1", "training_rows": "h2"}
    peer = {"part": "waveform"} | digests
    Store(results / "peers", task).add(
        [peer | {"model": "good", "score": 0.6375}, peer | {"model": "poor", "score": 0.05}],
        {"good": counts(THEIRS), "poor": counts(1)},
    )
    rows, own = read_run(run, TASKS[task].metric)
    cost = {"resumed": False, "wall_seconds": 3, "cpu_seconds": 2, "peak_mib": 1}
    shared = digests | other_digests | cost
    Store(results / "default", task).add([row | shared for row in rows], own)


def by_subject():
    table = counts(OURS).rename(columns={"group": "subject"}).assign(network="source_to_target")
    return table.assign(accuracy=table["correct"] / 20).drop(columns=["label", "correct"])


def t_margin():
    interval = ttest_rel(np.divide(OURS, 20), np.divide(THEIRS, 20)).confidence_interval()
    return (interval.high - interval.low) / 2


def test_the_interval_of_equal_groups_is_the_paired_t_interval():
    assert paired_margin(counts(OURS), counts(THEIRS), "accuracy") == pytest.approx(t_margin())
    assert np.isnan(paired_margin(counts(OURS)[:3], counts(THEIRS), "accuracy"))


def test_balanced_accuracy_pools_each_class_over_people():
    rare = pd.DataFrame({"group": ["p", "q"], "label": "b", "windows": [1, 9], "correct": [1, 0]})
    table = pd.concat([counts(OURS), rare])
    assert score(table, "balanced_accuracy") == pytest.approx((62 / 80 + 1 / 10) / 2)


def test_scores_by_subject_give_an_interval_for_accuracy_alone(tmp_path):
    for task in ("ssvep", "p300"):
        keep(tmp_path, task, finished_run({"subjects": by_subject()}))
    table = summarise(tmp_path, "default")
    assert table.loc["ssvep", "best_pipeline"] == "good"
    assert list(table["winner_lead"]) == [13.75, 6.25, 10, 6.25]
    assert table.loc["ssvep", "winner_lead_margin"] == pytest.approx(100 * t_margin(), abs=0.01)
    assert np.isnan(table.loc["p300", "winner_lead_margin"])
    assert f"+13.8 ± {100 * t_margin():.1f}" in show(table)


def test_class_counts_give_every_gain_of_a_balanced_task(tmp_path):
    networks = {"ensemble": OURS, "screen_ensemble": THEIRS, "without_source": 10}
    table = pd.concat([counts(right).assign(network=name) for name, right in networks.items()])
    run = finished_run(
        {"class_counts": table.rename(columns={"group": "subject"})},
        ensemble={"balanced_accuracy": 0.775},
        source_gain={"difference": 0.275, "low": 0.175, "high": 0.375},
    )
    keep(tmp_path, "p300", run)
    row = summarise(tmp_path, "default").loc["p300"]
    assert list(row[["without_source", "source_gain", "source_gain_margin"]]) == [50, 27.5, 10]
    for gain in ("ensemble_lead", "evolution_gain"):
        assert row[gain] == 13.75
        assert row[f"{gain}_margin"] == pytest.approx(100 * t_margin(), abs=0.01)


def test_a_network_without_class_counts_keeps_its_interval(tmp_path):
    by_class = counts(OURS).assign(network="ensemble").rename(columns={"group": "subject"})
    keep(tmp_path, "ssvep", finished_run({"subjects": by_subject(), "class_counts": by_class}))
    row = summarise(tmp_path, "default").loc["ssvep"]
    for margin in ("winner_lead_margin", "ensemble_lead_margin"):
        assert row[margin] == pytest.approx(100 * t_margin(), abs=0.01)


def test_other_test_windows_are_refused_and_other_training_windows_noted(tmp_path):
    run = finished_run({"subjects": by_subject()})
    keep(tmp_path, "ssvep", run, training_rows="h3")
    assert "training windows differ" in summarise(tmp_path, "default").loc["ssvep", "note"]
    keep(tmp_path, "p300", run, test_rows="h3")
    with pytest.raises(SystemExit, match="p300 were tested on different windows"):
        summarise(tmp_path, "default")


@pytest.mark.parametrize(
    ("row", "column", "value", "changed"),
    [
        (0, "part", "valid", set()),
        (2, "part", "train", {"training_rows"}),
        (2, "part", "test", {"test_rows"}),
        (3, "label", "b", {"test_rows"}),
        (3, "subject", "q", {"test_rows"}),
    ],
)
def test_each_digest_follows_its_own_windows(row, column, value, changed):
    edited = WINDOWS.copy()
    edited.loc[row, column] = value
    before, after = split_digests(WINDOWS), split_digests(edited)
    assert {name for name in before if before[name] != after[name]} == changed


def test_again_needs_a_side(tmp_path, capsys):
    with pytest.raises(SystemExit):
        arena.main(["ssvep", "--again", f"--out={tmp_path}"])
    assert "say whose" in capsys.readouterr().err


def test_a_variant_is_run_once_and_keeps_its_label_to_itself(tmp_path, monkeypatch):
    started = []

    def run(study, folder, overrides):
        started.append((study["seed"], overrides))
        finished = finished_run({"subjects": by_subject()})
        finished.windows = lambda side: (None, WINDOWS)
        return finished

    monkeypatch.setenv("EVOSEARCH_DATA", str(tmp_path))
    monkeypatch.setattr("evosearch.run", run)
    monkeypatch.setattr(arena, "_in_new_process", lambda work, *arguments: work(*arguments))
    folders = [f"--out={tmp_path}", f"--runs={tmp_path / 'runs'}"]
    command = ["ssvep", "--only=ours", "--seed=3", "--label=random", *folders]
    for _ in range(2):
        arena.main([*command, "--set=search.strategy=random"])
    assert started == [(3, ["compute.workers=0", "search.strategy=random"])]
    row = pd.read_csv(tmp_path / "seed3" / "random.csv", index_col="task").loc["ssvep"]
    assert (row["winner"], row["note"]) == (77.5, "no peers yet")
    assert row["peak_mib"] > 10
    with pytest.raises(SystemExit, match="other settings"):
        arena.main(command)
    arena.main([*command, "--again"])
    assert started[1:] == [(3, ["compute.workers=0"])]


def test_swapping_exchanges_halves_and_nothing_else():
    for task in TASKS.values():
        plain, swapped = task.study(), task.study(swap=True)
        if task.halves:
            assert swapped["target"] == plain["source"]
            assert not set(plain["source"]["subjects"]) & set(plain["target"]["subjects"])
        else:
            assert swapped == plain


def test_a_peer_runs_on_a_real_task_and_is_not_run_twice(data, tmp_path, monkeypatch):
    started = []

    def here(work, *arguments):
        started.append(arguments[2])
        work(*arguments)

    monkeypatch.setattr(arena, "_in_new_process", here)
    command = ["shifted-band", "--only=peers", f"--out={tmp_path}", "--peer=log_covariance"]
    for more in ([], [], ["--peer=tangent_space"]):
        arena.main([*command, *more])
    assert started == [["log_covariance"], ["tangent_space"]]
    store = Store(tmp_path / "seed0" / "peers", "shifted-band")
    alone, pooled = store.counts("log_covariance"), store.counts("pooled_log_covariance")
    assert (alone["windows"].sum(), alone["group"].nunique()) == (399, 10)
    assert score(pooled, "accuracy") > 0.6 > score(alone, "accuracy") > 0.4
    people = (own.groupby("group").apply(score, "accuracy") for own in (pooled, alone))
    low, high = ttest_rel(*people).confidence_interval()  # one person has 39 windows, not 40
    assert paired_margin(pooled, alone, "accuracy") == pytest.approx((high - low) / 2, rel=0.02)
    best = pd.read_csv(tmp_path / "seed0" / "peers.csv", index_col="task").loc["shifted-band"]
    assert best["best"] == pytest.approx(100 * store.scores()["score"].max(), abs=0.01)
