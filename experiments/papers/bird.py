"""Bird et al. 2020: a DEvo search, then transfer between EMG and EEG, shuffled and leak-free.

It searches for an MLP, and then trains each of EMG and EEG from scratch and from the other's
weights: for that winner, the paper's MLP and its image CNN. All of it runs with shuffled windows,
as in the paper, and again split by recording. The EMG is four gestures of another Myo data set.
Unlike the paper, it standardises the features, starts a fresh head where the classes differ, and
scores a locked fifth of the data at the best validation epoch. The full budget's 15 generations of
10 are assumed. The ImageNet control trains until 10 epochs bring no gain, which takes about twenty
minutes of one core.
"""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from zlib import crc32

import pandas as pd

import evosearch
from experiments.papers import bird_figures, resnet
from experiments.papers.command import (
    STUDIES,
    Row,
    baseline_rows,
    exit_with,
    parser_for,
    recipe,
    score_row,
    write_tables,
)

STUDY = STUDIES / "bird.toml"
GENOMES = {"MLP": "bird2020-mlp", "CNN": "bird2020-cnn"}
NETWORKS = ("source_scratch", "target_scratch", "target_to_source", "source_to_target")
SCRATCH = {"target_to_source": "source_scratch", "source_to_target": "target_scratch"}
PUBLISHED = {  # best accuracy, in the order of NETWORKS
    "MLP": (0.8476, 0.6273, 0.8512, 0.9382),
    "CNN": (0.8855, 0.9624, 0.8518, 0.9718),
    "ResNet50": (0.7492, 0.9234),
}


@dataclass(frozen=True)
class Budget:
    """Overrides of the paper's study for each part. `thinning` is for the paper's data alone."""

    search: str
    networks: dict[str, str]
    resnet_epochs: int
    thinning: str = ""


_TINY = "validation.folds=2 training.epochs=1 benchmark.seeds=1"
BUDGETS = {
    "full": Budget("", {"MLP": "training.epochs=30", "CNN": ""}, 1000),
    "small": Budget(
        "search.population=5 search.generations=5 validation.folds=2 training.epochs=6 "
        "benchmark.seeds=2",
        {
            "MLP": "validation.folds=5 training.epochs=30 benchmark.seeds=2",
            "CNN": "validation.folds=5 training.epochs=5 benchmark.seeds=1",
        },
        1000,
    ),
    "quick": Budget(
        f"search.population=2 search.generations=2 {_TINY}",
        {"MLP": _TINY, "CNN": _TINY},
        1,
        "source.subjects=[Male0,Male1] windows.step=8",
    ),
}


def main(arguments: Sequence[str] | None = None) -> None:
    options = _options(arguments)
    if options.resnet:
        resnet.load(options.resnet, 2)  # a missing download must not turn up after the search
    scores: list[Row] = []
    generations = []
    for protocol, group_by in (("shuffled", "none"), ("leak-free", options.group_by)):
        out, grouping = options.out / protocol, f"validation.group_by={group_by}"
        scores += [{"protocol": protocol} | row for row in _benchmarks(options, out, grouping)]
        for weight, seed in product(options.weights, options.seeds):
            name, about = f"searched, weight {weight:g}, seed {seed}", {"protocol": protocol}
            run = _search(options, out, grouping, weight, seed)
            generations.append(_generations(run).assign(**about, weight=weight, seed=seed))
            scores += [about | row for row in _scores(run, run.test({name: None}, NETWORKS))]
    tables = {"scores": pd.DataFrame(scores), "generations": pd.concat(generations)}
    bird_figures.draw_search(tables["generations"], options.out / "search.png")
    bird_figures.draw_scores(tables["scores"], options.out / "scores.png")
    write_tables(options.out, tables, ["scores"])


def _options(arguments: Sequence[str] | None) -> Namespace:
    parser = parser_for("bird", __doc__)
    add = parser.add_argument
    add("--study", type=Path, default=STUDY, help="your own data (default: Myo and Muse)")
    add("--weights", type=float, nargs="+", default=[0.5], help="of the source in the fitness")
    add("--seeds", type=int, nargs="+", default=[0], help="a search for each, on its own split")
    add("--group-by", choices=("recording", "session", "subject"), default="recording")
    add("--resnet", nargs="?", const=resnet.IMAGENET, help="add the control (%(const)s)")
    return parser.parse_args(arguments)


def _overrides(options: Namespace, *own: str) -> list[str]:
    thinning = BUDGETS[options.budget].thinning * (options.study.resolve() == STUDY)
    paper = recipe(STUDY, ("validation", "search", "training", "benchmark"))
    return [*paper, *" ".join((thinning, *own)).split(), *options.overrides]


def _search(
    options: Namespace, out: Path, grouping: str, weight: float, seed: int
) -> evosearch.Run:
    own = (BUDGETS[options.budget].search, f"search.source_weight={weight} seed={seed}", grouping)
    folder = out / f"search-{weight:g}-{seed}"
    return evosearch.run(options.study, folder, test=False, overrides=_overrides(options, *own))


def _generations(run: evosearch.Run) -> pd.DataFrame:
    """The best of each generation on validation data, with its layers."""
    genomes = run.table("evaluations").drop_duplicates("id").set_index("id")["genome"]
    best = run.table("generations").drop(columns=["hypervolume", "seconds"])
    units = best["id"].map(genomes).str.findall(r'"units": (\d+)').str.join(" ")
    return best.assign(units=units)


def _benchmarks(options: Namespace, out: Path, grouping: str) -> Iterator[Row]:
    """The paper's own networks, the control and the baselines, all on one test set."""
    budget = BUDGETS[options.budget]
    for name, genome in GENOMES.items():
        own = _overrides(options, budget.networks[name], f"seed={options.seeds[0]}", grouping)
        run = evosearch.Run.create(options.study, out / name.lower(), genome, overrides=own)
        yield from _scores(run, run.test({name: genome}, NETWORKS))
    for side in ("source", "target") if options.resnet else ():
        control = (options.resnet, budget.resnet_epochs, options.seeds[0])
        kept = run.path / f"resnet-{side}-{crc32(repr(control).encode()):08x}.json"
        if not kept.exists():  # it trains for minutes, so a resumed command keeps it
            resnet.answers(run, side, *control).to_json(kept, orient="table", double_precision=15)
        answers = pd.read_json(kept, orient="table")
        yield from _scores(run, answers.assign(model="ResNet50", network=f"{side}_scratch"))
    for row in baseline_rows(run, run.test_baselines()):
        yield row | {"network": "target_baseline"}


def _scores(run: evosearch.Run, answers: pd.DataFrame) -> Iterator[Row]:
    """Each network of one model. After transfer, the gain is over the same side from scratch."""
    model = answers["model"].iloc[0]
    published = dict(zip(NETWORKS, PUBLISHED.get(model, ()), strict=False))
    networks = dict(iter(answers.groupby("network", sort=False)))
    for network, own in networks.items():
        moments = [moment for moment in ("before", "first_epoch", "last") if moment in own]
        yield {
            "model": model,
            "network": network,
            "paper": published.get(network),
            **score_row(run, own, networks.get(SCRATCH.get(network))),
            **{moment: (own[moment] == own["label"]).mean() for moment in moments},
        }


if __name__ == "__main__":
    exit_with(main)
