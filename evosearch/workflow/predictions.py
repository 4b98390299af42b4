"""What networks and baselines say of each test window, as a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evosearch.errors import InputError, suggest
from evosearch.fits import Scheduler, StudyData
from evosearch.genomes import Design, Genome
from evosearch.splits import Fold, Part
from evosearch.transfer.arms import Arm, TestedFit, run_arms
from evosearch.transfer.baselines import baselines
from evosearch.transfer.benchmark import NETWORKS, benchmark
from evosearch.transfer.ensemble import mean_probabilities
from evosearch.transfer.intervals import Predictions
from evosearch.transfer.tables import MOMENTS
from evosearch.workflow.open_run import OpenRun
from evosearch.workflow.setup import find_genome, resolve
from evosearch.workflow.windows import describe_windows

ON_TARGET = ("target_scratch", "source_to_target")


def network_predictions(
    run: OpenRun,
    genomes: Mapping[str, str | Genome | None],
    networks: Sequence[str],
    ensemble: Sequence[str] = (),
) -> pd.DataFrame:
    """A row for each genome, network, seed and test window; and for the `ensemble` of some."""
    networks = [networks] if isinstance(networks, str) else list(dict.fromkeys(networks))
    if not genomes or not networks:
        raise InputError('Name a genome and a network to test, as in test({"winner": None}).')
    for name in networks:
        if name not in NETWORKS:
            raise InputError(f"There is no network '{name}'. {suggest(name, NETWORKS)}")
    ensemble = [ensemble] if isinstance(ensemble, str) else ensemble
    for name in set(ensemble) - set(genomes):
        raise InputError(
            f"The ensemble names '{name}', which is not tested. {suggest(name, genomes)}"
        )
    if ensemble and "ensemble" in genomes:
        raise InputError("The name 'ensemble' is kept for the ensemble. Rename that genome.")
    data = run.data
    designs = {n: resolve(find_genome(g, run.folder), data.constraints) for n, g in genomes.items()}
    run.stage("benchmark")
    for name, design in designs.items():
        if genomes[name] is None:
            run.tested(design.id)
    results = train_networks(list(designs.values()), networks, run.scheduler)
    tables = [
        _network_table(data, own[network].checked()).assign(model=name, network=network)
        for name, own in zip(designs, results, strict=True)
        for network in networks
    ]
    members = [own for name, own in zip(designs, results, strict=True) if name in ensemble]
    for network in networks if members else ():
        joint = mean_probabilities(own[network] for own in members)
        table = _best_table(data, members[0][network].fit.side, joint)
        tables.append(table.assign(model="ensemble", network=network))
    return _joined(tables)


def baseline_predictions(data: StudyData, names: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each baseline and test window of the target."""
    return _joined(
        [
            prediction_table(data, "target", predictions).assign(model=name, network="baseline")
            for name, own in baselines(data, names).items()
            for predictions in own
        ]
    )


def train_networks(
    designs: Sequence[Design], networks: Sequence[str], scheduler: Scheduler
) -> list[Mapping[str, TestedFit]]:
    """The benchmark's networks of each design. The source's train only if one of them is named."""
    if set(networks) - set(ON_TARGET):
        return [result.networks for result in benchmark(designs, scheduler)]
    arms = [Arm(design, name == "source_to_target") for design in designs for name in networks]
    if scheduler.data.split.per_subject:
        arms = [replace(arm, narrow=_source_untested) for arm in arms]
    tested = iter(run_arms(arms, scheduler, scheduler.data.study.benchmark.seeds))
    return [{name: next(tested) for name in networks} for _ in designs]


def prediction_table(data: StudyData, side: str, predictions: Predictions) -> pd.DataFrame:
    classes = np.array(data.domains[side].classes)
    table = describe_windows(data, side, predictions.rows)
    return table.assign(seed=predictions.seed, predicted=classes[predictions.predicted])


def _source_untested(fold: Fold) -> Fold:
    """Then the source training that chose the number of epochs serves the first seed too."""
    return replace(fold, source=Part(fold.source.train, fold.source.valid))


def _network_table(data: StudyData, tested: TestedFit) -> pd.DataFrame:
    side = tested.fit.side
    classes = np.array(data.domains[side].classes)
    earlier = {
        moment: classes[
            np.concatenate([predictions.predicted for predictions in tested.predictions(when)])
        ]
        for moment, when in MOMENTS.items()
        if moment != "best"
    }
    return _best_table(data, side, tested.predictions(), **earlier)


def _best_table(
    data: StudyData, side: str, best: Sequence[Predictions], **more: np.ndarray
) -> pd.DataFrame:
    table = pd.concat(
        [prediction_table(data, side, predictions) for predictions in best], ignore_index=True
    )
    chances = np.concatenate([a.probabilities for a in best if a.probabilities is not None])
    by_class = pd.DataFrame(chances, columns=[f"p_{name}" for name in data.domains[side].classes])
    return pd.concat([table.assign(**more), by_class], axis=1)


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    return table[list(dict.fromkeys(["model", "network", "seed", *table]))]
