"""Everything that is read and checked before a folder is touched or a fit is started."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from evosearch.digest import digest
from evosearch.errors import InputError
from evosearch.fits import StudyData
from evosearch.genomes import Constraints, Design, DoesNotFit, Genome, load_genome, parse_genome
from evosearch.genomes.files import SpaceFile, build_space, read_space
from evosearch.runs import RunFolder, read_events, read_json
from evosearch.search.proposals import Proposer
from evosearch.signals import Domain, load_pair
from evosearch.signals.checks.dead import without_dead
from evosearch.signals.checks.source import like_target
from evosearch.splits import SIDES
from evosearch.study import Study, load_study
from evosearch.views import has_time
from evosearch.workflow.identity import began_with, with_stored_defaults
from evosearch.workflow.moving import stored_study

Domains = tuple[Domain, Domain]


@dataclass(frozen=True)
class Setup:
    """A study with its data. Without a `space` to search, the `known` genomes are all."""

    data: StudyData
    space: SpaceFile | None
    known: tuple[Design, ...]
    warnings: tuple[str, ...]
    began: float

    @classmethod
    def of(
        cls,
        study: Study,
        genomes: Sequence[Genome] = (),
        domains: Domains | None = None,
        out: Path | None = None,
    ) -> Self:
        """Prepare a search, or a comparison of given genomes.

        `domains` stand in for the study's files. If `out` holds a run, its defaults and its copy
        of a shipped space are used, whatever has become of them in evosearch since.
        """
        name = study.search.space
        if out and (folder := RunFolder(Path(out))).study.is_file() and folder.identity.is_file():
            before = load_study(folder.study).search.space
            same = name == before or "space" not in study.search.model_fields_set
            if same and not Path(before).is_absolute() and folder.space.is_file():
                name, search = str(folder.space.resolve()), {"space": before}
                study = study.model_copy(update={"search": study.search.model_copy(update=search)})
            study = with_stored_defaults(study, folder)
        space = None if genomes else read_space(name)
        known = genomes or [g for entry in study.search.start_from for g in _starters(entry)]
        return cls._checked(study, space, known, domains, RunFolder(Path(out)) if out else None)

    @classmethod
    def stored(
        cls, folder: RunFolder, overrides: Sequence[str] = (), domains: Domains | None = None
    ) -> Self:
        """Prepare a run as its folder recorded it, with its own copy of the space and genomes."""
        stored = read_json(folder.identity)
        space = read_space(str(folder.space.resolve())) if stored["searches"] else None
        known = [parse_genome(genome, str(folder.identity)) for genome in stored["genomes"]]
        study = with_stored_defaults(stored_study(folder, overrides), folder)
        return cls._checked(study, space, known, domains, folder)

    @classmethod
    def find(
        cls, path: Path, genomes: Sequence[str | Genome | None] = (), overrides: Sequence[str] = ()
    ) -> Self:
        """From a study file or a run folder. Genomes are as `find_genome` takes them."""
        folder = RunFolder.existing(path) if path.is_dir() else None
        if folder and not genomes:
            return cls.stored(folder, overrides)
        study = stored_study(folder, overrides) if folder else load_study(path, overrides)
        return cls.of(study, [find_genome(genome, folder) for genome in genomes])

    @property
    def constraints(self) -> Constraints:
        """What its genomes must fit, without any limit on their size."""
        return _constraints(self.data, searches=self.space is not None)

    def proposer(self) -> tuple[Proposer, list[str]]:
        """Make a proposer at the start of the search, and its warnings."""
        assert self.space is not None
        search = self.data.study.search
        space = build_space(self.space, f"The search space {search.space}")
        constraints = replace(
            self.constraints,
            max_parameters=search.max_parameters or space.max_parameters,
            max_operations=search.max_operations or space.max_operations,
        )
        proposer = Proposer(
            space, constraints, np.random.default_rng(self.data.study.seed), self.known
        )
        return proposer, proposer.check(search.space)

    @classmethod
    def _checked(
        cls,
        study: Study,
        space: SpaceFile | None,
        known: Sequence[Genome],
        domains: Domains | None,
        folder: RunFolder | None,
    ) -> Self:
        began = time.monotonic()
        if space:
            build_space(space, f"The search space {study.search.space}")
        data = _prepared(study, domains or load_pair(study), folder)
        designs = [resolve(genome, _constraints(data, space is not None)) for genome in known]
        distinct = tuple({design.id: design for design in designs}.values())
        setup, found = cls(data, space, distinct, (), began), data.warnings
        if space:
            proposer, left_out = setup.proposer()
            found, designs = [*found, *left_out], [*designs, *proposer.users_modules()]
        return replace(setup, warnings=(*found, *_checked_modules(designs)))


def find_genome(genome: str | Genome | None, folder: RunFolder | None) -> Genome:
    """Find a genome by its id in a run, by name or by file. None stands for the run's winner."""
    if isinstance(genome, Genome):
        return genome
    if folder:
        events = read_events(folder.journal, "winner" if genome is None else "evaluation")
        if found := [event["genome"] for event in events if genome in (None, event["id"])]:
            return parse_genome(found[-1], str(folder.journal))
        stored = read_json(folder.identity)
        if genome is None and not stored["searches"]:
            return parse_genome(stored["genomes"][0], str(folder.identity))
    if genome is None:
        raise InputError("The search has no winner yet. Finish it, or name a genome.")
    return load_genome(genome)


def find_network(genome: str | Genome | None, folder: RunFolder, deep: bool = False) -> Genome:
    """Find a genome whose layers can be compared.

    None stands for the winner or, if that is a solved head alone, for the fittest network. With
    `deep`, one hidden layer over fixed features is passed over too, if the run has anything more.
    """

    def rank(own: Genome) -> int:
        reads_time = any(has_time(encoder.view) for encoder in own.encoders)
        layered = len(own.plan) > 1 or not own.solves_head
        return layered + (deep and (reads_time or len(own.plan) > 2))

    found = find_genome(genome, folder)
    if genome is not None:
        return found
    scored = (e for e in read_events(folder.journal, "evaluation") if not e["failure"])
    fittest = sorted(scored, key=lambda e: (e["epochs"], e["fitness"]), reverse=True)
    networks = (e["genome"] for e in fittest if len(e["genome"]["plan"]) > 1)
    return max([found, *(parse_genome(own, str(folder.journal)) for own in networks)], key=rank)


def resolve(genome: Genome, constraints: Constraints) -> Design:
    """Resolve a genome that the user named for this data, or refuse it with the reason."""
    try:
        return constraints.design(genome)
    except DoesNotFit as reason:
        raise InputError(
            f"This {genome.family} genome does not fit the data: {reason}. "
            "Change the genome, or the study's windows."
        ) from None


def _prepared(study: Study, domains: Domains, folder: RunFolder | None) -> StudyData:
    """Leave out windows without signal, split and clean, and bring the source to the target."""
    source = without_dead(domains[0])
    target = source if domains[1] is domains[0] else without_dead(domains[1])
    data = StudyData.prepare(study, source, target)
    if folder and folder.identity.is_file() and (source, target) != tuple(domains):
        whole = StudyData.prepare(study, *domains)
        data = whole if began_with(folder, whole.digests) else data  # as earlier versions did
    if not study.has_source:
        return data
    source, target = (data.domains[side] for side in SIDES)
    rows = [data.split.whole.part(side).train for side in SIDES]
    source = like_target(source, target, rows, data.cleanings["target"].scale)
    return replace(data, domains={"source": source, "target": target})


def _checked_modules(designs: Sequence[Design]) -> list[str]:
    """Refuse users' modules that cannot be exported, and warn of blocks that their weights lack."""
    blueprints, warnings = (design.blueprints["target"] for design in designs), []
    for blueprint in {digest(own.module): own for own in blueprints if own.module}.values():
        from evosearch.export.checking import check_exportable  # loads PyTorch

        check_exportable(blueprint)
        assert blueprint.module
        fresh = [name for name in blueprint.names if name not in blueprint.pretrained]
        if blueprint.module["weights"] and fresh:
            warnings.append(
                f"The weights of the module '{blueprint.module['name']}' do not fit these blocks, "
                f"which start from random ones: {', '.join(fresh)}."
            )
    return list(dict.fromkeys(warnings))


def _constraints(data: StudyData, searches: bool) -> Constraints:
    """Give the constraints. Independent fitness never measures a plan, so none is varied."""
    return replace(
        data.constraints, transfers=not searches or data.study.search.fitness != "independent"
    )


def _starters(entry: str) -> list[Genome]:
    """A genome by name or file, or the front of an earlier run."""
    if not Path(entry).is_dir():
        return [load_genome(entry)]
    folder = RunFolder.existing(entry)
    if not folder.summary.exists():
        raise InputError(
            f"search.start_from: the run in {entry} has no front yet. Finish it first."
        )
    return [parse_genome(best["genome"], entry) for best in read_json(folder.summary)["front"]]
