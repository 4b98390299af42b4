"""Running and inspecting a study, from Python."""

import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from evosearch.api.arguments import GenomeLike, as_genome, domains_of, listener
from evosearch.api.model import warn
from evosearch.api.results import Run
from evosearch.study import Study, load_study, study_from_dict
from evosearch.workflow import inspection, stages
from evosearch.workflow.session import open_session
from evosearch.workflow.setup import Setup

StudyLike = str | PathLike[str] | Mapping[str, Any]


def run(
    study: StudyLike,
    out: str | PathLike[str],
    *,
    source: Any = None,
    target: Any = None,
    genomes: Sequence[GenomeLike] = (),
    test: bool = True,
    overrides: Sequence[str] = (),
    address: str | None = None,
    verbose: bool = True,
) -> Run:
    """Search, benchmark, export and report into the folder `out`. The same call resumes.

    `study` is a study file, or its tables as a dict. `source` and `target` stand in for its files,
    as `Trials` or `mne.Epochs`. Given `genomes` are compared in place of a search. Without `test`
    it stops after the search, and the test set stays locked.
    """
    parsed = _study(study, overrides)
    given = [genomes] if isinstance(genomes, str | PathLike | Mapping) else genomes
    setup = Setup.of(parsed, [as_genome(one) for one in given], domains_of(parsed, source, target))
    warn(setup.warnings)
    with open_session(setup, Path(out), address, listener(verbose)) as session:
        summary = (stages.run if test else stages.search)(session)
    if verbose and test:
        print(summary["verdict"], file=sys.stderr)
    return Run(out, source=source, target=target, address=address, verbose=verbose)


def inspect(
    study: StudyLike, *, source: Any = None, target: Any = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """What would be read and how it would be split, as `evosearch inspect --json` prints it."""
    parsed = _study(study, overrides)
    return inspection.inspect(parsed, domains_of(parsed, source, target))


def _study(study: StudyLike, overrides: Sequence[str]) -> Study:
    if isinstance(study, Mapping):
        return study_from_dict({"source": {}, "target": {}, **study}, Path(), overrides)
    return load_study(Path(study), overrides)
