"""Genomes as Optuna trials, and a run as an Optuna study."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import optuna
from optuna import distributions
from optuna.trial import FrozenTrial, TrialState, create_trial

from evosearch.errors import InputError
from evosearch.genomes import Genome, Space, load_space, parse_genome
from evosearch.genomes.genes import Choice, Gene
from evosearch.genomes.space import flatten
from evosearch.runs import RunFolder, read_events, write_file
from evosearch.study import load_study


@contextmanager
def quiet() -> Iterator[None]:
    """Optuna logs every trial, and its verbosity is global."""
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)


def as_trial(
    genome: Genome, space: Space, fitness: float | None, epochs: int, full: int
) -> FrozenTrial:
    """Complete after the full epochs, pruned after fewer, and failed without a fitness."""
    values = flatten(genome) | {"family": genome.family}
    genes: dict[str, Gene] = {"family": Choice(tuple(space.families))}
    if genome.family in space.families:
        genes |= space.families[genome.family].genes_of(genome)
    genes = {
        path: gene for path, gene in genes.items() if gene.varies and gene.admits(values[path])
    }
    complete = fitness is not None and epochs >= full
    state = TrialState.COMPLETE if complete else TrialState.PRUNED
    return create_trial(
        state=TrialState.FAIL if fitness is None else state,
        value=fitness if complete else None,
        params={path: values[path] for path in genes},
        distributions={path: _distribution(gene) for path, gene in genes.items()},
        intermediate_values={} if fitness is None else {epochs: fitness},
    )


def write_optuna_study(folder: RunFolder, out: Path) -> int:
    """Write every evaluated genome to a new SQLite file, and give their number."""
    if out.exists():
        raise InputError(f"{out} exists already. Remove it, or choose another --out.")
    space, full = load_space(str(folder.space)), load_study(folder.study).training.epochs
    trials = []
    for event in read_events(folder.journal, "evaluation"):
        genome = parse_genome(event["genome"], str(folder.journal))
        trials.append(as_trial(genome, space, event["fitness"], event["epochs"], full))
        for key in ("id", "source_accuracy", "target_accuracy", "parameters", "generation"):
            trials[-1].set_user_attr(key, event[key])
    with TemporaryDirectory() as scratch, quiet():
        storage = optuna.storages.RDBStorage(f"sqlite:///{scratch}/study.db")
        study = optuna.create_study(storage=storage, study_name="evosearch", direction="maximize")
        study.add_trials(trials)
        storage.engine.dispose()
        write_file(out, Path(scratch, "study.db").read_bytes())
    return len(trials)


def _distribution(gene: Gene) -> distributions.BaseDistribution:
    if isinstance(gene, Choice):
        return distributions.CategoricalDistribution(gene.distinct)
    if gene.whole:
        return distributions.IntDistribution(int(gene.low), int(gene.high), log=gene.log)
    return distributions.FloatDistribution(gene.low, gene.high, log=gene.log)
