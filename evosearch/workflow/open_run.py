"""One command's hold on a run folder, with its journal and its workers."""

import platform
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from evosearch.compute import Launcher, granted_cpus
from evosearch.digest import digest
from evosearch.errors import InputError
from evosearch.export.replace_folder import clear_leftovers
from evosearch.fits import Scheduler, StudyData
from evosearch.fits.fit import RULES
from evosearch.fits.results import Results
from evosearch.runs import Journal, Listener, RunFolder, read_events, write_file
from evosearch.runs.migration import read_run
from evosearch.search.budget import Budget
from evosearch.search.clock import Clock, as_clock
from evosearch.splits import SIDES
from evosearch.study import SearchSettings, study_to_toml
from evosearch.study.file import absolute
from evosearch.workflow.identity import chosen_keys, data_contents, identity
from evosearch.workflow.latency import Latency
from evosearch.workflow.setup import Setup

LIBRARIES = ("evosearch", "torch", "numpy", "scipy", "scikit-learn", "mne", "deap", "ray", "optuna")
OLDER_RULES = (
    "This run began under an earlier version's rules of training. It keeps every genome and score "
    "in its journal, and whatever is trained from now on follows today's rules."
)


@dataclass(frozen=True)
class OpenRun:
    """A run folder that this command may write to, with all that its stages need."""

    setup: Setup
    folder: RunFolder
    journal: Journal
    scheduler: Scheduler
    budget: Budget

    @property
    def data(self) -> StudyData:
        return self.setup.data

    @cached_property
    def latency(self) -> Latency:
        """Times genomes, and keeps the times in the journal."""
        return Latency(self.data, self.journal)

    def stage(self, name: str) -> None:
        """Note that a stage begins."""
        self.journal.add("stage", name=name)

    def tested(self, winner: str) -> None:
        """Note that a winner has met the test set."""
        self.journal.add("tested", f"tested {winner}", id=winner)


@contextmanager
def open_run(
    setup: Setup,
    out: Path,
    address: str | None = None,
    listener: Listener = lambda event: None,
    launcher: Launcher | None = None,
    clock: Clock | None = None,
) -> Iterator[OpenRun]:
    """Claim the folder, new or begun.

    Workers start with the first fit, unless a `launcher` has started them, and stop on leaving.
    """
    folder, study, clock = RunFolder(Path(out)), setup.data.study, clock or Clock()
    space = setup.space.model_dump(exclude_defaults=True) if setup.space else None
    contents = {
        **data_contents(setup.data.digests),
        "the search space": digest(space),
        "the list of given genomes": digest([design.id for design in setup.known]),
    }
    with folder.claim(identity(study, contents), _about(setup)):
        _refuse_fewer_generations(folder, study.search)
        clear_leftovers(folder.model)
        clear_leftovers(folder.ensemble)
        write_file(folder.study, study_to_toml(study))
        if space:
            write_file(folder.space, tomli_w.dumps({"format": 1, **space}))
        with closing(Journal(folder.journal, listener, setup.began)) as journal:
            journal.add(
                "start",
                time=datetime.now(UTC).isoformat(timespec="seconds"),
                versions={
                    "python": platform.python_version(),
                    **{n: version(n) for n in LIBRARIES},
                },
                folder=absolute(".", folder.path),  # from which `moving` finds the data again
                planned=study.search.planned if space else 0,
                warnings=setup.warnings,
            )
            if read_run(folder.identity)["rules"] != RULES:
                journal.add("notice", message=OLDER_RULES)
            workers = launcher or Launcher(address)
            earlier = next((p for p in ("fp32", "bf16") if f"precision {p}" in journal), None)
            workers.report_to(journal.add, study.training.precision, earlier)
            results = Results(folder, journal)
            scheduler = Scheduler(setup.data, results, lambda: workers.start(study.compute))
            count = granted_cpus() if study.compute.workers is None else study.compute.workers
            budget = Budget(setup.data, journal, clock, count)
            results.timed = lambda fit, took: budget.record(fit, took, scheduler.executor.capacity)
            with closing(workers):
                yield OpenRun(setup, folder, journal, scheduler, budget)
            results.weights.clear()
            if -clock.left > clock.grace:
                missed = f"The deadline of {clock.minutes:g} min was missed"
                journal.add(
                    "notice", message=f"{missed}: the command took {as_clock(clock.spent)}."
                )
            journal.add("end")
            journal.sync()


def _about(setup: Setup) -> dict[str, Any]:
    """What run.json says beside the identity, so that a report needs no data."""
    data = setup.data
    sides = {}
    for side in SIDES:
        domain, whole = data.domains[side], data.split.whole.part(side)
        sides[side] = {
            "channels": domain.channels,
            "rate": domain.rate,
            "samples": domain.length,
            "classes": domain.classes,
            "subjects": sorted({origin.subject for origin in domain.origins} - {""}),
            "windows": len(domain),
            "training_windows": len(whole.train),
            "test_windows": len(whole.test),
        }
    return {
        "rules": RULES,
        "chosen": chosen_keys(data.study),
        "searches": setup.space is not None,
        "genomes": [design.genome.model_dump(mode="json") for design in setup.known],
        "simulated": data.simulated,
        "data": sides,
    }


def _refuse_fewer_generations(folder: RunFolder, search: SearchSettings) -> None:
    done = max((e["generation"] for e in read_events(folder.journal, "generation")), default=0)
    if (generations := search.planned // search.population) < done:
        raise InputError(
            f"{folder.path} holds a search of {done} generations, and the study asks for "
            f"{generations}. Ask for at least {done}, as search.generations × search.effort, or "
            "choose another --out. Nothing was changed."
        )
