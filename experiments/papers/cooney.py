"""Cooney et al. 2019: fine-tune a CNN's first layers, or its last, or train within the subject.

TL1 tunes the input layers and TL2 the last two convolutions, after pre-training on the subjects
that correlate with the tested one. Every trial is tested once. The default data is EEGMMIDB's
imagined fists, in the paper's six channels at 2 to 40 Hz, and studies/coretto.toml is the paper's
own task. The layer sizes are assumed, from a later reimplementation. Unlike the paper, correlation
reads no test trial, and all subjects train for the number of epochs that was best on their
validation trials.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import evosearch
from experiments.papers import cooney_figures, cooney_statistics
from experiments.papers.command import (
    STUDIES,
    baseline_rows,
    exit_with,
    parser_for,
    recipe,
    score_row,
    write_tables,
)

STUDY = STUDIES / "cooney.toml"
WITHIN = "within-subject"
PUBLISHED = {WITHIN: 0.3275, "TL1": 0.3568, "TL2": 0.3441}  # on five imagined vowels
BUDGETS = {  # the folds within each subject, and overrides of the paper's study
    "full": (5, ""),
    "small": (3, "training.epochs=10 training.least_steps=8 benchmark.seeds=1"),
    "quick": (2, "training.epochs=1 validation.folds=2 benchmark.seeds=1"),
}
THINNING = "source.subjects=[S001,S002,S003] target.subjects=[S001,S002]"  # of the quick form


def main(arguments: Sequence[str] | None = None) -> None:
    options = _options(arguments)
    folds, tested, simple = BUDGETS[options.budget][0], [], []
    for fold in range(1, folds + 1):
        block = f"validation.test_block=[{fold},{folds}]"
        run = _create(options, f"within-{fold}", block, "training.batch_size=32")
        (genome,) = run.genomes
        tested.append(run.test({WITHIN: genome | {"learning_rate": 1e-3}}, ["target_scratch"]))
        simple.append(run.test_baselines())
        run = _create(options, f"transfer-{fold}", block, "training.batch_size=128")
        tested.append(run.test(transfer_genomes(genome), ["source_to_target"]))

    answers = pd.concat(tested, ignore_index=True)
    models = dict(iter(answers.groupby("model", sort=False)))
    scores = [
        {"model": name, "paper": PUBLISHED[name]}
        | score_row(run, own, None if name == WITHIN else models[WITHIN])
        for name, own in models.items()
    ]
    tables = {"scores": pd.DataFrame([*scores, *baseline_rows(run, pd.concat(simple))])}
    tables |= cooney_statistics.tables(answers)
    cooney_figures.draw_subjects(tables, options.out / "subjects.png")
    cooney_figures.draw_classes(tables, options.out / "classes.png")
    write_tables(options.out, tables, ["scores", "measures", "anova", "tukey"])


def transfer_genomes(genome: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """TL1 tunes the first two blocks, and TL2 the last two before the head. The rest is frozen."""
    blocks = list(genome["plan"])
    return {
        name: genome
        | {"plan": {block: "tuned" if block in tuned else "frozen" for block in blocks}}
        | {"learning_rate": 1e-4, "tuning_rate": 1.0}
        for name, tuned in (("TL1", blocks[:2]), ("TL2", blocks[-3:-1]))
    }


def _options(arguments: Sequence[str] | None) -> Namespace:
    parser = parser_for("cooney", __doc__)
    parser.add_argument("--study", type=Path, default=STUDY, help="your own data, with subjects")
    parser.add_argument("--genome", default="cooney2019", help="a name or a file (%(default)s)")
    return parser.parse_args(arguments)


def _create(options: Namespace, name: str, *own: str) -> evosearch.Run:
    thin = options.budget == "quick" and options.study.resolve() == STUDY
    overrides = [
        *recipe(STUDY, ("validation", "training", "benchmark")),
        "validation.test_sessions=[]",
        *f"{BUDGETS[options.budget][1]} {THINNING * thin}".split(),
        *own,
        *options.overrides,
    ]
    out = options.out / name
    return evosearch.Run.create(options.study, out, options.genome, overrides=overrides)


if __name__ == "__main__":
    exit_with(main)
