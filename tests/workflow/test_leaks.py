"""No protocol lets the test set, or a recording's quirks, reach what a run chooses."""

from dataclasses import replace

import numpy as np
import pytest

from evosearch.fits.validation import Validation
from evosearch.lru import SizedLRU
from evosearch.views.rows import window_samples
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests import support

PERSONAL = "validation.protocol=per-subject validation.test_fraction=0.5"
PROTOCOLS = {
    "grouped": "validation.test_fraction=0.5",
    "grouped, one data set": "validation.test_fraction=0.5",
    "rehearsal": f"{PERSONAL} validation.align_on=training validation.group_by=subject",
    "no rehearsal": f"{PERSONAL} validation.rehearse=false",
    "no calibration": f"{PERSONAL} validation.calibration=0",
    "own source": f"{PERSONAL} validation.own_source=true",
    "per subject, one data set": PERSONAL,
}
SEARCH = "search.population=6 search.generations=1 training.epochs=2 benchmark.seeds=1"
# Every way in which labels are read: fitted filters, selected features, solved and trained heads.
SPACE = """
[genes]
alignment = "centre"
keep = [0, 2]

[families.linear]
view = "xdawn-covariance"
source_use = ["pool", "none"]

[families.mlp]
view = "tangent-space"
block = { units = 8 }
epoch_steps = [0, 2]
source_use = ["pretrain", "both"]
plan = "frozen"
head = ["tuned", "solved"]
"""


def noise(name, people):
    """Noise with an offset and a gain for each recording, which say nothing of its class."""
    rng = np.random.default_rng(list(name.encode()))
    signals = [
        rng.normal(rng.normal(0, 1, 2), rng.lognormal(0, 0.5, 2), (64, 2)) for _ in range(128)
    ]
    subjects = [f"{people}{i // 16}" for i in range(128)]
    return support.domain_of(signals, ["a", "b"] * 64, subjects, name=name, step=16)


def shuffled_labels(domain, rows, spare):
    """The target's final models may learn from the source's `spare` test windows."""
    labels, rows = domain.labels.copy(), np.setdiff1d(rows, spare)
    labels[rows] = np.random.default_rng(0).permutation(labels[rows])
    return replace(domain, labels=labels)


def other_signals(domain, rows, spare):
    signal = domain.signal.copy()
    signal[window_samples(domain, rows)] *= -5
    return replace(domain, signal=signal)


def run(out, protocol, change=None, space=SPACE):
    alone = "one data set" in protocol
    target = noise("t", "t")
    source = target if alone else noise("s", "t" if protocol == "own source" else "s")
    (path := out.with_suffix(".toml")).write_text(space)
    settings = (*PROTOCOLS[protocol].split(), *SEARCH.split(), f"search.space={path}")
    setup = Setup.of(support.study(*settings, source=not alone), (), (source, target))
    if change:
        domains, whole = {}, setup.data.split.whole
        for side, domain in setup.data.domains.items():
            rows = np.union1d(whole.part(side).test, whole.target.test if alone else []).astype(int)
            domains[side] = change(domain, rows, whole.spare if side == "source" else [])
        setup = replace(setup, data=replace(setup.data, domains=domains, kept=SizedLRU(1 << 28)))
    with open_run(setup, out) as opened:
        summary, ensembles = support.run_to_scores(opened)
    scores = [(e["id"], e["fitness"]) for e in support.events(out, "evaluation")]
    return summary, scores, ensembles["ensemble"]


@pytest.mark.parametrize("protocol", ["grouped", "no rehearsal"])
def test_other_test_signals_change_neither_the_screen_nor_any_later_choice(tmp_path, protocol):
    (summary, scores, chosen), (other, same_scores, same) = (
        run(tmp_path / name, protocol, change, f"screen = true\n{SPACE}")
        for name, change in (("true", None), ("other", other_signals))
    )
    assert summary["screened"] > 4
    assert (same_scores, same.ensemble, other["best"]) == (scores, chosen.ensemble, summary["best"])
    assert other["ensemble"] != summary["ensemble"]


def test_labels_past_a_tested_persons_calibration_do_not_choose_an_ensemble_with_rehearsals():
    data = support.pair(*PROTOCOLS["rehearsal"].split(), data=(noise("s", "s"), noise("t", "t")))
    rehearsed = sum(len(fold.target.valid) for fold in data.split.folds if fold.rehearsal)
    assert 0 < rehearsed == len(Validation(data).evidence.labels)
    assert not data.split.validates_past_calibration
    without = support.pair(*PROTOCOLS["no rehearsal"].split(), data=tuple(data.domains.values()))
    assert without.split.validates_past_calibration


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_noise_scores_chance_and_shuffled_test_labels_change_nothing(tmp_path, protocol):
    summary, scores, chosen = run(tmp_path / "true", protocol)
    assert bool(summary["evidence"]["rehearsals"]) == (protocol in ("rehearsal", "no calibration"))
    for score in (summary["ensemble"], summary["test"]["target_scratch"]):
        assert 0.35 < score["accuracy"] < 0.65

    shuffled, same_scores, same = run(tmp_path / "shuffled", protocol, shuffled_labels)
    assert (same_scores, same.ensemble, shuffled["best"]) == (
        scores,
        chosen.ensemble,
        summary["best"],
    )
    for ours, theirs in zip(chosen.predictions, same.predictions, strict=True):
        np.testing.assert_array_equal(ours.probabilities, theirs.probabilities)
    assert shuffled["baselines"] != summary["baselines"]
