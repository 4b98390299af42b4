"""A worker's own reading and writing of a fit's arrays, where it can see the run folder.

Among many workers, carrying their weights would be most of the driver's work.
"""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from evosearch.errors import RunError
from evosearch.runs.arrays import read_arrays, write_arrays
from evosearch.training.job import Job, Outcome, of_blocks

UNSEEN = "its worker cannot read the run folder"


@dataclass(frozen=True)
class Errand:
    """Fetches a job's first weights and stores its arrays. It fails as UNSEEN, or trains."""

    mark: str  # a file that only this command's run folder has
    parents: tuple[tuple[str, int, frozenset[str]], ...]  # each replicate's file, place and blocks
    files: Mapping[str, str]  # by the field of the outcome that goes there

    def __call__(self, job: Job, train: Callable[[Job], Outcome]) -> Outcome:
        found = {file: read_arrays(Path(file)) for file in {file for file, _, _ in self.parents}}
        readable = {file: arrays for file, arrays in found.items() if arrays}
        if len(readable) < len(found) or not _is_ours(Path(self.mark)):
            return Outcome(failure=UNSEEN)
        replicates = list(job.replicates)
        for i, (file, place, kept) in enumerate(self.parents):
            replicates[i] = replace(replicates[i], start=of_blocks(readable[file][place], kept))
        outcome = train(replace(job, replicates=tuple(replicates)))
        stored = {}
        for field, file in self.files.items():
            if arrays := getattr(outcome, field):
                with suppress(RunError):  # then the driver tries, and says what is wrong
                    stored[field] = write_arrays(Path(file), arrays)
        return replace(outcome, stored=stored, **dict.fromkeys(stored, ()))  # type: ignore[arg-type]


def _is_ours(path: Path) -> bool:
    """Tell whether the file is there and this user's. The driver may not touch another's files."""
    try:
        return path.stat().st_uid == (os.getuid() if hasattr(os, "getuid") else 0)
    except OSError:
        return False
