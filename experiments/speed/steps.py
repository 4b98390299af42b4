"""The training step of each family against the plain loop, on one core and real data."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from evosearch.fits import Fit, StudyData
from evosearch.fits.jobs import job_of
from evosearch.genomes import Design, Genome, load_genome
from evosearch.signals import load_pair
from evosearch.splits import Fold, Part
from evosearch.study import load_study
from evosearch.training.hardware import pick_dtype
from evosearch.training.trainer import fit
from experiments.speed.folds import batch_size, fold_data
from experiments.speed.plain import Loop

STUDIES = Path(__file__).parents[1]
ROUNDS = 3
SMALL_MLP = Genome(family="mlp", blocks=[{"units": 64}, {"units": 32}])
LSTM = Genome(family="rnn", options={"cell": "lstm"}, blocks=[{"units": 64}])
GRU = LSTM.changed(options={"cell": "gru"})


def prepare(name: str, *overrides: str) -> StudyData:
    study = load_study(STUDIES / f"{name}.toml", overrides)
    return StudyData.prepare(study, *load_pair(study))


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def profile(work: Callable[[], object]) -> str:
    """The four operators that take longest, with their shares of all operators' time."""
    with torch.profiler.profile() as profiler:
        work()
    spent = Counter({e.key: e.self_cpu_time_total for e in profiler.key_averages()})
    return ", ".join(f"{key} {own / spent.total():.0%}" for key, own in spent.most_common(4))


def compare(pair: StudyData, design: Design, folds: int, epochs: int) -> dict[str, Any]:
    """Seconds for each way, the least of a few rounds taken in turn, and a profile of ours.

    Each way draws its weights and scales its data within that time.
    """
    chosen = [Fold(f.name, f.source, Part(f.target.train)) for f in pair.split.folds[:folds]]
    # Equal folds, or ours would be padded to the largest and do more work than the loop.
    least = min(len(fold.target.train) for fold in chosen)
    chosen = [replace(fold, target=Part(fold.target.train[:least])) for fold in chosen]
    job = job_of(Fit(pair, design, "target", tuple(chosen), epochs))
    job = replace(job, replicates=tuple(replace(r, epoch_windows=least) for r in job.replicates))
    fp32 = replace(job, recipe=replace(job.recipe, precision="fp32"))
    inputs, size = pair.inputs("target", design.view), batch_size(pair, least)

    def plain() -> None:
        for fold in chosen:
            loop = Loop(
                job.blueprint, design.genome, fold_data(pair, design, "target", fold), size, 1
            )
            for _ in range(epochs):
                loop.epoch()

    ways: dict[str, Callable[[], object]] = {
        "plain": plain,
        "fp32": lambda: fit(fp32, inputs),
        "ours": lambda: fit(job, inputs),
    }
    rounds = [{name: seconds(work) for name, work in ways.items()} for _ in range(ROUNDS)]
    # Two operations a multiply-add, in three products; the first layer's input needs no gradient.
    first = next(layer.operations for _, _, layer in job.blueprint.layers() if layer.operations)
    flop = 2 * (3 * job.blueprint.operations - first) * least * folds * epochs
    least_seconds = {name: min(one[name] for one in rounds) for name in ways}
    return {"flop": flop, "profile": profile(ways["ours"]), **least_seconds}


def best_product_rate() -> float:
    """Operations a second in the fastest large square product, in the precision that fits use."""
    rates = []
    for size in (512, 1024, 2048):
        a = torch.randn(size, size).to(pick_dtype("auto", torch.device("cpu")))
        rates += [2 * size**3 / seconds(lambda a=a: a @ a) for _ in range(10)]  # type: ignore[misc]
    return max(rates)


def measure() -> Iterator[dict[str, Any]]:
    torch.set_num_threads(1)
    muse = prepare("eeg_emg")
    eeg = prepare("overt_covert", "source.resample=160", "target.resample=160")
    cases = {
        "Bird's MLP": (muse, load_genome("bird2020-mlp"), 5, 8),
        "MLP 64-32": (muse, SMALL_MLP, 5, 8),
        "Cooney's CNN, 64 channels": (eeg, load_genome("cooney2019"), 1, 2),
        "EEGNet, 64 channels": (eeg, load_genome("eegnet"), 1, 2),
        "Bird's image CNN": (muse, load_genome("bird2020-cnn"), 1, 1),
        "LSTM 64": (muse, LSTM, 1, 2),
        "GRU 64": (muse, GRU, 1, 1),
    }
    peak = best_product_rate()
    for name, (pair, genome, folds, epochs) in cases.items():
        found = compare(pair, pair.constraints.design(genome), folds, epochs)
        yield {
            "network": name,
            **{f"{way}_seconds": round(found[way], 3) for way in ("plain", "fp32", "ours")},
            "fp32_ratio": round(found["plain"] / found["fp32"], 2),
            "ratio": round(found["plain"] / found["ours"], 2),
            "gflops": round(found["flop"] / found["ours"] / 1e9),
            "best_product_gflops": round(peak / 1e9),
            "profile": found["profile"],
        }
