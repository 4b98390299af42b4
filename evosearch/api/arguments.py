"""The API's arguments, in the forms that the workflow takes."""

import sys
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from evosearch.api.trials import to_domain
from evosearch.errors import InputError
from evosearch.genomes import Genome, load_genome, parse_genome
from evosearch.runs import Event, Listener
from evosearch.signals import Domain, load_domain, mark_copies
from evosearch.study import Study, load_study, study_from_dict

GenomeLike = str | PathLike[str] | Mapping[str, Any]
StudyLike = str | PathLike[str] | Mapping[str, Any]


def as_study(study: StudyLike, overrides: Sequence[str]) -> Study:
    """From a study file, or its tables."""
    if isinstance(study, Mapping):
        return study_from_dict({"source": {}, "target": {}, **study}, Path(), overrides)
    return load_study(Path(study), overrides)


def as_genomes(genomes: GenomeLike | Sequence[GenomeLike]) -> list[Genome]:
    """One genome stands for a list of one."""
    if isinstance(genomes, str | PathLike | Mapping):
        return [as_genome(genomes)]
    return [as_genome(genome) for genome in genomes]


def as_genome(genome: GenomeLike) -> Genome:
    """From a paper's name for it, a file, or its JSON form."""
    if isinstance(genome, str | PathLike):
        return load_genome(fspath(genome))
    return parse_genome(genome, "The genome")


def domains_of(study: Study, source: Any, target: Any) -> tuple[Domain, Domain] | None:
    """Each side from memory or else from the study's files. None leaves both to the workflow."""
    given = {"source": source, "target": target}
    for side, data in given.items():
        settings = getattr(study, side)
        named = settings.dataset or settings.files or settings.manifest
        if bool(named) == (data is not None):
            raise InputError(
                f"The study's [{side}] names files, and {side}= gives data too. Keep one."
                if named
                else f"The study names no {side} files. Give the data as {side}=Trials(X, y, rate)."
            )
    if source is None and target is None:
        return None
    found: dict[str, Domain] = {}
    order: tuple[str, ...] = ()
    # Files first: data in memory then takes their order of channels.
    for side in sorted(given, key=lambda side: given[side] is not None):
        settings = getattr(study, side)
        if given[side] is None:
            found[side] = load_domain(settings, study.windows)
        else:
            found[side] = to_domain(given[side], side, settings, study.windows, order=order)
        order = found[side].channels
    return mark_copies(found["source"], found["target"])


def listener(verbose: bool) -> Listener:
    """Plain lines, which suit a notebook and a log alike."""

    def show(event: Event) -> None:
        match event["event"]:
            case "stage":
                line = f"Stage: {event['name']}"
            case "notice":
                line = event["message"]
            case "generation" if event["best"] and not event.get("replayed"):
                line = f"Generation {event['generation']}: fitness {event['best']['fitness']:.3f}"
            case _:
                return
        if verbose:
            print(line, file=sys.stderr, flush=True)

    return show
