"""Trains every candidate on one task, and stores its predictions beside those of the screen."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from evosearch.fits import Fit, Scheduler, cost
from evosearch.fits.validation import Validation, search_fit
from evosearch.genomes import Design, DoesNotFit
from evosearch.genomes.variation import opposite_plan
from evosearch.search.evaluation import Evaluator
from evosearch.search.gain import best_of_each_kind
from evosearch.search.portfolio import design_of
from evosearch.search.screen import Screen
from evosearch.search.state import SearchState
from evosearch.study import study_from_dict
from evosearch.transfer.arms import run_fits
from evosearch.transfer.final import tested_folds
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from experiments.arena.tasks import Task
from experiments.portfolio.candidates import CANDIDATES

SCREEN = "screen"
SCREEN_SECONDS, MOST_SECONDS = 128, 20  # estimated; a dearer candidate counts as not fitting


def collect(task: Task, out: Path) -> None:
    """Write TASK/NAME.npz for the screen and for each candidate that has none yet."""
    folder = out / task.name
    study = study_from_dict(task.study(), Path(), ["compute.workers=0"])
    setup = Setup.of(study, out=folder / "run")
    split = setup.data.split
    folds = tuple(fold for fold in split.folds if fold.rehearsal) or split.folds
    data = replace(setup.data, split=replace(split, folds=folds))
    with open_run(replace(setup, data=data), folder / "run") as run:
        state = SearchState(data.study, run.journal, run.budget)
        screen = Screen(Evaluator(run.scheduler), data.constraints, run.budget, state)
        ranked = [evaluation.design for evaluation in screen.run(SCREEN_SECONDS)]
        _store(best_of_each_kind(ranked), run.scheduler, folder / f"{SCREEN}.npz")
        for name, entry in CANDIDATES.items():
            with suppress(DoesNotFit):
                design = design_of(entry, ranked, data.constraints)
                designs = [design, opposite_plan(design.genome, data.constraints)]
                if run.budget.price(design) <= MOST_SECONDS:
                    _store(designs, run.scheduler, folder / f"{name}.npz")


def _store(designs: Sequence[Design], scheduler: Scheduler, path: Path) -> None:
    """Store log-probabilities as (designs, windows, classes), with labels and a cost."""
    if path.exists():
        return
    data, valid, test = scheduler.data, [], []
    validation, epochs = Validation(data), data.study.training.epochs
    for design in designs:
        final = replace(Fit.as_planned(data, design, tested_folds(data), epochs), curves=False)
        found = run_fits({"search": search_fit(data, design), "final": final}, scheduler)
        valid.append(validation.candidate(found["search"].checked().outcome).logs)
        predictions = found["final"].checked().predictions()
        test.append(np.log(np.vstack([own.probabilities for own in predictions]) + 1e-30))
    first = search_fit(data, designs[0])
    np.savez(
        draft := path.with_suffix(".tmp.npz"),
        valid=np.float16(valid),
        test=np.float16(test),
        seconds=cost.seconds(first) + (cost.seconds(first.parent) if first.parent else 0),
        labels=validation.evidence.labels,
        shares=validation.evidence.shares,
        test_labels=data.domains["target"].labels[np.concatenate([p.rows for p in predictions])],
    )
    draft.replace(path)
