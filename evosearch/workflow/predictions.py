"""What networks and baselines say of each test window, as a table."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from evosearch.errors import InputError, suggest
from evosearch.fits import StudyData
from evosearch.genomes import Genome
from evosearch.signals.names import as_labels
from evosearch.transfer.arms import TestedFit, ensemble_predictions
from evosearch.transfer.baselines import baselines
from evosearch.transfer.benchmark import benchmark, networks_of
from evosearch.transfer.intervals import Predictions
from evosearch.transfer.tables import MOMENTS
from evosearch.workflow.combining import combine_stage
from evosearch.workflow.open_run import OpenRun
from evosearch.workflow.searching import search_stage
from evosearch.workflow.setup import find_genome, resolve
from evosearch.workflow.windows import describe_windows


def network_predictions(
    run: OpenRun,
    genomes: Mapping[str, str | Genome | None],
    networks: Sequence[str],
    ensemble: Sequence[str] = (),
) -> pd.DataFrame:
    """Tabulate the prediction of each genome, network and seed, and of an `ensemble` of some.

    `predicted` is the label at the best validation epoch. The columns `before`, `first_epoch` and
    `last` hold it at those moments of training.
    """
    networks = [networks] if isinstance(networks, str) else list(dict.fromkeys(networks))
    if not genomes or not networks:
        raise InputError('Name a genome and a network to test, as in test({"winner": None}).')
    for name in networks:
        if name not in (known := networks_of(run.data.study)):
            raise InputError(f"There is no network '{name}'. {suggest(name, known)}")
    ensemble = [ensemble] if isinstance(ensemble, str) else ensemble
    if lacking := next((name for name in ensemble if name not in genomes), None):
        raise InputError(
            f"The ensemble names '{lacking}', which is not tested. {suggest(lacking, genomes)}"
        )
    if ensemble and "ensemble" in genomes:
        raise InputError("The name 'ensemble' is kept for the ensemble. Rename that genome.")
    data = run.data
    designs = {n: resolve(find_genome(g, run.folder), data.constraints) for n, g in genomes.items()}
    run.stage("benchmark")
    for name, design in designs.items():
        if genomes[name] is None:
            run.tested(design.id)
    results = benchmark(list(designs.values()), run.scheduler, networks)
    tables = [
        _network_table(data, results[design.id][network].checked()).assign(
            model=name, network=network
        )
        for name, design in designs.items()
        for network in networks
    ]
    for network in networks if ensemble else ():
        members = {name: results[designs[name].id][network] for name in ensemble}
        side = members[ensemble[0]].fit.scored_side
        table = _best_table(data, side, ensemble_predictions(members))
        tables.append(table.assign(model="ensemble", network=network))
    return _joined(tables)


def selected_ensemble_predictions(run: OpenRun) -> pd.DataFrame:
    """Tabulate the prediction of the ensemble that a whole run chooses, tests and exports."""
    most = run.data.study.benchmark.genomes if run.setup.space else None
    designs = [finalist.design for finalist in search_stage(run)[0].finalists[:most]]
    run.tested(designs[0].id)
    table = _best_table(run.data, "target", combine_stage(run, designs)["ensemble"].predictions)
    return _joined([table.assign(model="ensemble", network="source_to_target")])


def baseline_predictions(run: OpenRun, names: Sequence[str] = ()) -> pd.DataFrame:
    """Tabulate each baseline's prediction for each test window of the target."""
    return _joined(
        [
            prediction_table(run.data, "target", one).assign(model=name, network="baseline")
            for name, own in baselines(run.scheduler, names).items()
            for one in own
        ]
    )


def prediction_table(data: StudyData, side: str, predictions: Predictions) -> pd.DataFrame:
    classes = _labels(data, side)
    table = describe_windows(data, side, predictions.rows)
    return table.assign(seed=predictions.seed, predicted=classes[predictions.predicted])


def _labels(data: StudyData, side: str) -> np.ndarray:
    return as_labels(data.domains[side].classes, data.domains[side].label_type)


def _network_table(data: StudyData, tested: TestedFit) -> pd.DataFrame:
    side = tested.fit.scored_side
    classes = _labels(data, side)
    earlier = {
        moment: classes[np.concatenate([p.predicted for p in predictions])]
        for moment, when in MOMENTS.items()
        if moment != "best" and (predictions := tested.predictions(when))
    }
    return _best_table(data, side, tested.predictions(), **earlier)


def _best_table(
    data: StudyData, side: str, best: Sequence[Predictions], **more: np.ndarray
) -> pd.DataFrame:
    table = pd.concat([prediction_table(data, side, one) for one in best], ignore_index=True)
    chances = np.concatenate([a.probabilities for a in best if a.probabilities is not None])
    by_class = pd.DataFrame(chances, columns=[f"p_{name}" for name in data.domains[side].classes])
    return pd.concat([table.assign(**more), by_class], axis=1)


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    return table[list(dict.fromkeys(["model", "network", "seed", *table]))]
