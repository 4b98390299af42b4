"""Running and inspecting a study, from Python."""

import sys
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from evosearch.api.arguments import (
    GenomeLike,
    StudyLike,
    as_genomes,
    as_study,
    domains_of,
    listener,
)
from evosearch.api.model import warn
from evosearch.api.results import Run
from evosearch.workflow import inspection, stages
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup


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
    parsed = as_study(study, overrides)
    setup = Setup.of(parsed, as_genomes(genomes), domains_of(parsed, source, target))
    warn(setup.warnings)
    with open_run(setup, Path(out), address, listener(verbose)) as session:
        summary = (stages.run if test else stages.search)(session)
    if verbose and test:
        print(summary["verdict"], file=sys.stderr)
    return Run(out, source=source, target=target, address=address, verbose=verbose)


def inspect(
    study: StudyLike, *, source: Any = None, target: Any = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """What would be read and how it would be split, as `evosearch inspect --json` prints it."""
    parsed = as_study(study, overrides)
    return inspection.inspect(parsed, domains_of(parsed, source, target))


def nested(
    study: StudyLike,
    out: str | PathLike[str],
    *,
    outer: int = 5,
    source: Any = None,
    target: Any = None,
    overrides: Sequence[str] = (),
    address: str | None = None,
    verbose: bool = True,
) -> dict[str, Any]:
    """Repeat the search in `outer` folds, so that all data is tested once. Gives nested.json."""
    from evosearch.workflow.nesting import nested_evaluation  # slow to import

    parsed = as_study(study, overrides)
    domains = domains_of(parsed, source, target)
    result = nested_evaluation(parsed, Path(out), outer, domains, address, listener(verbose))
    warn(result["warnings"])
    return result
