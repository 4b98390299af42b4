"""Whole fits of each family, against the plain loop and without each fast form, on one core."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch

from evosearch.fits import Fit, StudyData
from evosearch.fits.jobs import job_of
from evosearch.genomes import Design, Genome, load_genome
from evosearch.networks import fast
from evosearch.signals import load_pair
from evosearch.splits import Fold, Part
from evosearch.study import load_study
from evosearch.training import pieces
from evosearch.training.trainer import fit
from experiments.speed.folds import batch_size, fold_data
from experiments.speed.plain import Loop

STUDIES = Path(__file__).parents[1]
ROUNDS = 3
SMALL_MLP = Genome(family="mlp", blocks=[{"units": 64}, {"units": 32}])
NOISY_MLP = Genome(family="mlp", blocks=[{"units": 128}], noise=0.5, dropout=0.25)
LSTM = Genome(family="rnn", options={"cell": "lstm"}, blocks=[{"units": 64}])
GRU = LSTM.changed(options={"cell": "gru"})
MUSE, EEG = ("eeg_emg",), ("overt_covert", "source.resample=160", "target.resample=160")
CASES = {  # the study with its overrides, the genome, its folds and its epochs
    "Bird's MLP": (MUSE, load_genome("bird2020-mlp"), 5, 8),
    "MLP 64-32": (MUSE, SMALL_MLP, 5, 8),
    "MLP 128, with noise and dropout": (MUSE, NOISY_MLP, 5, 8),
    "Cooney's CNN, 64 channels": (EEG, load_genome("cooney2019"), 1, 2),
    "EEGNet, 64 channels": (EEG, load_genome("eegnet"), 1, 2),
    "Bird's image CNN": (MUSE, load_genome("bird2020-cnn"), 1, 1),
    "LSTM 64": (MUSE, LSTM, 1, 2),
    "GRU 64": (MUSE, GRU, 1, 1),
}


def drawn_noise(like: torch.Tensor, _: object, dropout: float | None = None) -> torch.Tensor:
    if dropout is None:
        return torch.randn_like(like)
    return torch.empty_like(like).bernoulli_(1 - dropout).div_(1 - dropout)


FAST_FORMS = {  # what switches each off, and whether a genome has it
    "stack": ((pieces, "DENSE", set()), lambda genome: genome.family == "mlp"),
    "stem": ((fast, "fuse_stems", lambda network: network), lambda genome: genome.family == "cnn"),
    "table": ((fast, "noise", drawn_noise), lambda genome: genome.noise or genome.dropout),
}


@cache
def prepare(name: str, *overrides: str) -> StudyData:
    study = load_study(STUDIES / f"{name}.toml", overrides)
    return StudyData.prepare(study, *load_pair(study))


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def compare(pair: StudyData, design: Design, folds: int, epochs: int) -> dict[str, Any]:
    """Seconds for each way, the least of a few rounds taken in turn.

    Each way draws its weights and scales its data within that time.
    """
    chosen = [Fold(f.name, f.source, Part(f.target.train)) for f in pair.split.folds[:folds]]
    # Equal folds, or ours would be padded to the largest and do more work than the loop.
    least = min(len(fold.target.train) for fold in chosen)
    chosen = [replace(fold, target=Part(fold.target.train[:least])) for fold in chosen]
    job = job_of(Fit(pair, design, "target", tuple(chosen), epochs))
    job = replace(job, replicates=tuple(replace(r, epoch_windows=least) for r in job.replicates))
    inputs, size = [pair.viewed("target", *design.transforms)], batch_size(pair, least)

    def plain() -> None:
        for fold in chosen:
            loop = Loop(
                job.blueprint, design.genome, fold_data(pair, design, "target", fold), size, 1
            )
            for _ in range(epochs):
                loop.epoch()

    def without(switch: tuple[Any, ...]) -> None:
        with patch.object(*switch):
            fit(job, inputs)

    ways: dict[str, Callable[[], object]] = {"plain": plain, "ours": lambda: fit(job, inputs)}
    for name, (switch, has_it) in FAST_FORMS.items():
        if has_it(design.genome):
            ways[name] = partial(without, switch)
    rounds = [{name: seconds(work) for name, work in ways.items()} for _ in range(ROUNDS)]
    return {name: min(one[name] for one in rounds) for name in ways}


def measure(name: str) -> dict[str, Any]:
    torch.set_num_threads(1)
    study, genome, folds, epochs = CASES[name]
    pair = prepare(*study)
    found = compare(pair, pair.constraints.design(genome), folds, epochs)
    times = {f"{way}_seconds": round(found[way], 3) for way in ("plain", "ours")}
    gains = {
        f"{n}_gain": round(found[n] / found["ours"], 2) if n in found else "" for n in FAST_FORMS
    }
    return times | {"ratio": round(found["plain"] / found["ours"], 2)} | gains
