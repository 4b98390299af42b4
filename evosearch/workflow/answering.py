"""What networks and baselines say of each test window, as a table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evosearch.errors import InputError, suggest
from evosearch.fits import Pair, Scheduler
from evosearch.genomes import Design, Genome
from evosearch.splits import Fold, Part
from evosearch.transfer.arms import Arm, Tested, run_arms
from evosearch.transfer.baselines import baselines
from evosearch.transfer.benchmark import NETWORKS, benchmark
from evosearch.transfer.ensemble import together
from evosearch.transfer.intervals import Answers
from evosearch.transfer.tables import MOMENTS
from evosearch.workflow.session import Session
from evosearch.workflow.setup import find_genome, lay
from evosearch.workflow.windows import described

ON_TARGET = ("target_scratch", "source_to_target")


def network_answers(
    session: Session,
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
    pair = session.pair
    designs = {n: lay(find_genome(g, session.folder), pair.frame) for n, g in genomes.items()}
    session.stage("benchmark")
    for name, design in designs.items():
        if genomes[name] is None:
            session.tested(design.id)
    results = train_networks(list(designs.values()), networks, session.scheduler)
    tables = [
        _network_table(pair, own[network].checked()).assign(model=name, network=network)
        for name, own in zip(designs, results, strict=True)
        for network in networks
    ]
    members = [own for name, own in zip(designs, results, strict=True) if name in ensemble]
    for network in networks if members else ():
        joint = together(own[network] for own in members)
        table = _best_table(pair, members[0][network].fit.side, joint)
        tables.append(table.assign(model="ensemble", network=network))
    return _joined(tables)


def baseline_answers(pair: Pair, names: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each baseline and test window of the target."""
    return _joined(
        [
            answer_table(pair, "target", answers).assign(model=name, network="baseline")
            for name, own in baselines(pair, names).items()
            for answers in own
        ]
    )


def train_networks(
    designs: Sequence[Design], networks: Sequence[str], scheduler: Scheduler
) -> list[Mapping[str, Tested]]:
    """The benchmark's networks of each design. The source's train only if one of them is named."""
    if set(networks) - set(ON_TARGET):
        return [result.networks for result in benchmark(designs, scheduler)]
    arms = [Arm(design, name == "source_to_target") for design in designs for name in networks]
    if scheduler.pair.split.per_subject:
        arms = [replace(arm, narrow=_source_untested) for arm in arms]
    tested = iter(run_arms(arms, scheduler, scheduler.pair.study.benchmark.seeds))
    return [{name: next(tested) for name in networks} for _ in designs]


def answer_table(pair: Pair, side: str, answers: Answers) -> pd.DataFrame:
    classes = np.array(pair.domains[side].classes)
    table = described(pair, side, answers.rows)
    return table.assign(seed=answers.seed, predicted=classes[answers.predicted])


def _source_untested(fold: Fold) -> Fold:
    """Then the source training that chose the number of epochs serves the first seed too."""
    return replace(fold, source=Part(fold.source.train, fold.source.valid))


def _network_table(pair: Pair, tested: Tested) -> pd.DataFrame:
    side = tested.fit.side
    classes = np.array(pair.domains[side].classes)
    earlier = {
        moment: classes[np.concatenate([answers.predicted for answers in tested.answers(when)])]
        for moment, when in MOMENTS.items()
        if moment != "best"
    }
    return _best_table(pair, side, tested.answers(), **earlier)


def _best_table(pair: Pair, side: str, best: Sequence[Answers], **more: np.ndarray) -> pd.DataFrame:
    table = pd.concat([answer_table(pair, side, answers) for answers in best], ignore_index=True)
    chances = np.concatenate([a.probabilities for a in best if a.probabilities is not None])
    by_class = pd.DataFrame(chances, columns=[f"p_{name}" for name in pair.domains[side].classes])
    return pd.concat([table.assign(**more), by_class], axis=1)


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    return table[list(dict.fromkeys(["model", "network", "seed", *table]))]
