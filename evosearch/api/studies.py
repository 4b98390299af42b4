"""Running and inspecting a study, from Python."""

import time
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from evosearch.api import defaults
from evosearch.api.arguments import GenomeLike, StudyLike, as_list, as_study, domains_of
from evosearch.api.messages import RunLog
from evosearch.api.results import Run
from evosearch.api.runner import Runner
from evosearch.runs import RunFolder
from evosearch.workflow import inspection


def run(
    study: StudyLike,
    out: str | PathLike[str],
    *,
    source: Any = None,
    target: Any = None,
    genomes: Sequence[GenomeLike] = (),
    test: bool = True,
    minutes: float | None = None,
    overrides: Sequence[str] = (),
    address: str | None = None,
    verbose: bool = True,
) -> Run:
    """Search, benchmark, export and report. The same call resumes a run that was stopped.

    Args:
        study: A study file, its tables as a dict, or a run folder for the study that it holds.
        out: The run folder: a new one, or one to resume.
        genomes: Genomes to compare in place of a search: papers' networks by name, files or dicts.
        test: If false, stop after the search and leave the test set locked.
        minutes: A deadline for the whole call. The search ends in time for the later stages.
        source: `Trials` or `mne.Epochs`, in place of the files of the study's `[source]`.
        target: The same for its `[target]`.
        overrides: Changes to the study, such as "search.population=8".
        address: The "host:port" of a Ray cluster to join.
        verbose: Whether to print progress on standard error. It is logged either way.

    Returns:
        The finished run.

    Example:
        >>> run = evosearch.run(study, "out/arrays", source=source, target=target)
        >>> print(run.summary["verdict"])
    """
    log = RunLog(verbose)
    runner = Runner(study, Path(out), as_list(genomes), overrides, address, source, target, log)
    summary = runner.run(test, minutes, time.monotonic())
    if test and verbose:
        log.say(summary["verdict"])
    return Run._after(runner)


def inspect(
    study: StudyLike,
    *,
    source: Any = None,
    target: Any = None,
    overrides: Sequence[str] = (),
    subject: str | None = None,
) -> dict[str, Any]:
    """Describe what a study reads and how it will be split, without training.

    Args:
        study: A study file, or its tables as a dict.
        source: `Trials` or `mne.Epochs`, in place of the files of the study's `[source]`.
        target: The same for its `[target]`.
        overrides: Changes to the study, such as "search.population=8".
        subject: Under the per-subject protocol, the target subject whose data is described. By
            default it is the first.

    Returns:
        What `evosearch inspect --json` prints: `source`, `target`, `split`, `evidence`, `subject`,
        `expected_minutes`, `expected_gib` and `warnings`. If the data cannot be split, `split` is
        None and the last warning says why.

    Example:
        >>> classes = evosearch.inspect(study, source=source, target=target)["target"]["classes"]
    """
    parsed = as_study(study, overrides, source)
    return inspection.inspect(parsed, domains_of(parsed, source, target), subject)


def nested(
    study: StudyLike,
    out: str | PathLike[str],
    *,
    outer: int = defaults.OUTER_FOLDS,
    source: Any = None,
    target: Any = None,
    overrides: Sequence[str] = (),
    address: str | None = None,
    verbose: bool = True,
) -> dict[str, Any]:
    """Repeat the search in outer folds, so that all of the data is tested once.

    Args:
        study: A study file, or its tables as a dict.
        out: The folder that gets a run for each outer fold. The same call resumes them.
        outer: The number of outer folds.
        source: `Trials` or `mne.Epochs`, in place of the files of the study's `[source]`.
        target: The same for its `[target]`.
        overrides: Changes to the study, such as "search.population=8".
        address: The "host:port" of a Ray cluster to join.
        verbose: Whether to print progress on standard error. It is logged either way.

    Returns:
        The content of nested.json: the `verdict`, the `test` scores over all folds, and each
        fold's winner under `folds`.

    Example:
        >>> result = evosearch.nested("study.toml", "out/nested", outer=3)  # doctest: +SKIP
    """
    from evosearch.workflow.nesting import nested_evaluation  # slow to import

    parsed = as_study(study, overrides, source)
    domains = domains_of(parsed, source, target)
    return nested_evaluation(parsed, Path(out), outer, domains, address, RunLog(verbose))


def compare(*runs: "str | PathLike[str] | Run") -> pd.DataFrame:
    """Put finished runs side by side, paired where they were tested on the same windows.

    Args:
        runs: Two or more run folders, or `Run` objects.

    Returns:
        A row for each `run`: the `score` of its ensemble from `low` to `high`, and those of its
        `winner` and best `baseline`. A run that shares its test set with an earlier one names that
        under `against`, and has its `gain` over it, from `gain_low` to `gain_high`.

    Example:
        >>> gain = evosearch.compare(run, "out/arrays")["gain"]
    """
    from evosearch.workflow.comparing import comparison_rows

    paths = (own.path if isinstance(own, Run) else Path(own) for own in runs)
    return pd.DataFrame(comparison_rows([*map(RunFolder.existing, paths)]))
