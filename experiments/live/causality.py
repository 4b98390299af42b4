"""Measure what `windows.causal` costs: the same genomes and split, with filters of both kinds.

The same command goes on where it stopped.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import evosearch
from evosearch.search.portfolio import STORED as PORTFOLIO
from experiments.arena.tasks import TASKS

ROOT = Path(__file__).parents[2]
EMG = {"bandpass": [20, 95], "notch": 50}
FILTERS = {
    "myo": EMG,
    "shifted-band": EMG,
    "ssvep": {"bandpass": [5, 45]},
    "p300": {"bandpass": [0.5, 20]},
    "imagined-fists": {},  # it has a band-pass and resampling of its own
}
VIEWS = {
    "emg": ("time-domain", "filter-bank", "delay-covariance"),
    "ssvep": ("whitened-spectrum", "narrow-bands"),
    "p300": ("xdawn-covariance", "waveform-16"),
    "imagery": ("xdawn-covariance", "waveform-16", "filter-bank"),
}


def measure(name: str, folder: Path) -> dict[str, object]:
    """Give the ensemble's test score without `causal` and with it."""
    task, row = TASKS[name], dict[str, object](task=name)
    genomes = [
        {"family": "linear", "view": view, "alignment": "centre", "source_use": "pool"}
        for view in VIEWS[task.kind]
    ]
    genomes += [PORTFOLIO["power-wide" if task.kind == "emg" else "wave-little"]]
    for causal in (False, True):
        study = task.study() | {"compute": {"workers": 0}}
        study["windows"] = study.get("windows", {}) | {"causal": causal}
        study["validation"]["align_on"] = "training" if name != "imagined-fists" else "nothing"
        for side in ("source", "target"):
            study[side] |= FILTERS[name]
        kind = "causal" if causal else "zero_phase"
        run = evosearch.Run.create(study, folder / kind, genomes)
        scores, prefix = run.score(run.test_ensemble()), task.metric.removesuffix("accuracy")
        keys = {"": task.metric, "_low": f"{prefix}low", "_high": f"{prefix}high"}
        row |= {kind + end: round(100 * scores[key], 2) for end, key in keys.items()}
    return row


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.live.causality", description=__doc__)
    parser.add_argument("--task", action="append", choices=FILTERS, help="default: all")
    parser.add_argument("--out", type=Path, default=ROOT / "experiments/results/causality.csv")
    parser.add_argument("--runs", type=Path, default=ROOT / "out/causality")
    arguments = parser.parse_args(words)
    rows = pd.read_csv(arguments.out).to_dict("records") if arguments.out.exists() else []
    for name in arguments.task or FILTERS:
        if all(row["task"] != name for row in rows):
            rows.append(measure(name, arguments.runs / name))
            pd.DataFrame(rows).to_csv(arguments.out, index=False)
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
