"""The API's arguments, in the forms that the workflow takes."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from evosearch.api.trials import to_domain
from evosearch.errors import InputError
from evosearch.genomes import Genome, load_genome, parse_genome
from evosearch.signals import Domain, load_domain, mark_copies
from evosearch.study import Study, load_study, study_from_dict

GenomeLike = str | PathLike[str] | Mapping[str, Any]
StudyLike = str | PathLike[str] | Mapping[str, Any]


def as_study(study: StudyLike, overrides: Sequence[str], source: Any = None) -> Study:
    """Read a study from its file, or from its tables. Those need no [source] for `source` data."""
    if isinstance(study, Mapping):
        sides: dict[str, Any] = {"target": {}} if source is None else {"source": {}, "target": {}}
        return study_from_dict(sides | dict(study), Path(), overrides)
    return load_study(Path(study), overrides)


def as_list(genomes: GenomeLike | Sequence[GenomeLike]) -> list[GenomeLike]:
    """Take one genome for a list of one."""
    return [genomes] if isinstance(genomes, str | PathLike | Mapping) else list(genomes)


def as_genome(genome: GenomeLike) -> Genome:
    """Read a genome from a paper's name for it, a file, or its JSON form."""
    if isinstance(genome, str | PathLike):
        return load_genome(fspath(genome))
    return parse_genome(genome, "The genome")


def as_genome_or_id(genome: GenomeLike | None) -> str | Genome | None:
    """Read a genome, but leave text and None, which may name a genome of the run."""
    return genome if genome is None or isinstance(genome, str) else as_genome(genome)


def domains_of(study: Study, source: Any, target: Any) -> tuple[Domain, Domain] | None:
    """Load each side from memory or from its files. Give None if both sides are files."""
    given = {"source": source, "target": target}
    if not study.has_source and source is not None:
        raise InputError("source= gives data, and the study has no [source]. Add an empty one.")
    if not study.has_source:
        del given["source"]
    for side, data in given.items():
        settings = study.domain(side)
        named = settings.dataset or settings.files or settings.manifest
        if named and data is not None:
            raise InputError(
                f"The study's [{side}] names files, and {side}= gives data too. Keep one."
            )
        if not named and data is None:
            raise InputError(
                f"The study names no {side} data. Set files, manifest or dataset in its [{side}], "
                f"or in Python give {side}=Trials(X, y, rate)."
            )
    if source is None and target is None:
        return None
    domains: dict[str, Domain] = {}
    order: tuple[str, ...] = ()
    # Files first: data in memory then takes their order of channels.
    for side in sorted(given, key=lambda side: given[side] is not None):
        settings = study.domain(side)
        if given[side] is None:
            domains[side] = load_domain(settings, study.windows)
        else:
            domains[side] = to_domain(given[side], side, settings, study.windows, order=order)
        order = domains[side].channels
    return mark_copies(*(domains[side] for side in given))
