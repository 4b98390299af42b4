"""Dash et al. 2019: adapt a sigmoid network on RMS features to a new subject.

The paper's recipe is two levels of wavelet denoising, each channel's log RMS, and 256 sigmoid units
trained by scaled conjugate gradient. Its MEG is private, so this runs on new Myo wearers and on
both conditions of EEGMMIDB. At their rates the denoising keeps only 0 to 25 Hz of EMG and 0 to 20
Hz of EEG, while the baselines read the whole signal. The small budget takes five target subjects of
each, 30 iterations and one seed.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import evosearch
from experiments.papers.command import (
    STUDIES,
    baseline_rows,
    exit_with,
    parser_for,
    recipe,
    write_tables,
)

_MYO = {
    "small": "target.subjects=[Female0,Female1,Male0,Male1,Male2]",
    "quick": "target.subjects=[Male0] source.subjects=[Male0,Male1]",
}
_EEG = {
    "small": "target.subjects=[S001,S002,S003,S004,S005]",
    "quick": "target.subjects=[S001] source.subjects=[S001,S002,S003]",
}
THINNING = {  # the shipped studies, and the subjects that their lesser budgets keep
    STUDIES / "dash-myo.toml": _MYO,
    STUDIES / "dash-executed.toml": _EEG,
    STUDIES / "dash-imagined.toml": _EEG,
}
AMOUNTS = (0, 0.1, 0.2, 0.3, 0.4, 0.5)
BUDGETS = {  # iterations of conjugate gradient, amounts, and overrides of the paper's study
    "full": (1000, AMOUNTS, ""),
    "small": (30, AMOUNTS, "benchmark.seeds=1"),
    "quick": (2, (0, 0.5), "benchmark.seeds=1 training.epochs=1 validation.folds=2"),
}


def main(arguments: Sequence[str] | None = None) -> None:
    options = _options(arguments)
    iterations, amounts, _ = BUDGETS[options.budget]
    scores, baselines = [], []
    for study in options.study:
        overrides, out = _overrides(options, study), options.out / study.stem
        run = evosearch.Run.create(study, out, options.genome, overrides=overrides)
        found = run.adapt(
            amounts=amounts, optimiser="scg", epochs=iterations, denoise=options.denoise
        )
        scores += [{"study": study.stem} | row for row in found.to_dict("records")]
        baselines += [{"study": study.stem} | r for r in baseline_rows(run, run.test_baselines())]
        print(f"Plots of {study.stem}: {out / 'report.html'}")
    table = pd.DataFrame(scores)
    curves = table.pivot_table("accuracy", ["study", "method"], "amount", sort=False)
    tables = {"scores": table, "curves": curves.reset_index(), "baselines": pd.DataFrame(baselines)}
    write_tables(options.out, tables, ["curves", "baselines"])


def _options(arguments: Sequence[str] | None) -> Namespace:
    parser = parser_for("dash", __doc__)
    add = parser.add_argument
    add("--study", type=Path, nargs="+", default=list(THINNING), help="your own, with subjects")
    add("--genome", default="dash2019", help="a name or a file (%(default)s)")
    add("--denoise", type=int, default=2, help="levels of wavelet details to remove (%(default)s)")
    options = parser.parse_args(arguments)
    if len({study.stem for study in options.study}) < len(options.study):
        parser.error("each study's name is that of its run folder, so give them different names")
    return options


def _overrides(options: Namespace, study: Path) -> list[str]:
    """Which windows are tested depends on the data, and so is left to each study."""
    thinning = THINNING.get(study.resolve(), {}).get(options.budget, "")
    return [
        *recipe(STUDIES / "dash-myo.toml", ("training", "benchmark")),
        "validation.protocol=per-subject",
        "validation.calibration=1",
        *f"{BUDGETS[options.budget][2]} {thinning}".split(),
        *options.overrides,
    ]


if __name__ == "__main__":
    exit_with(main)
