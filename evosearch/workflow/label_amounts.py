"""The stage that tests the ensemble and its best rival again, with less calibration data."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import fmean

from evosearch.ensemble import Ensemble
from evosearch.fits import Fit, StudyData
from evosearch.runs import write_table
from evosearch.splits import Fold
from evosearch.transfer import tables
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import TestedFit, ensemble_predictions, run_fits
from evosearch.transfer.combining import TestedEnsemble
from evosearch.transfer.intervals import Scorer
from evosearch.workflow.open_run import OpenRun

SHARES = (0.25, 0.5)  # of each class's calibration windows, from their start


def amounts_stage(run: OpenRun, ensemble: TestedEnsemble, rivals: Mapping[str, TestedFit]) -> None:
    """Write amounts.csv. The members, their weights and each person's alignment stay as they are.

    Under a deadline it is left out, as the search has set no time aside for it.
    """
    data = run.data
    if not (data.split.per_subject and data.constraints.calibrates) or run.budget.clock.minutes:
        return
    run.stage("amounts")
    models = {"ensemble": (ensemble.ensemble, ensemble.members)}
    models |= {name: (Ensemble.equal([name]), {name: own}) for name, own in rivals.items()}
    narrows = _distinct_narrowings(data)
    fits = {
        (share, name): _narrowed(own.fit, narrow)
        for share, narrow in narrows.items()
        for _, members in models.values()
        for name, own in members.items()
    }
    tested, scorer, rows = run_fits(fits, run.scheduler), Scorer(data, "target"), []
    for model, (combination, whole) in models.items():
        for share in (*narrows, 1.0):
            members = {name: tested.get((share, name), own) for name, own in whole.items()}
            if any(own.outcome.failure for own in members.values()):
                continue
            first = next(iter(members.values()))
            predictions = first.predictions()
            if model == "ensemble":
                predictions = ensemble_predictions(members, combination)
            labelled = round(fmean(len(fold.target.train) for fold in first.fit.folds), 1)
            row = {"network": model, "amount": share, "labelled": labelled}
            rows.append(row | tables.scores(predictions, scorer))
    write_table(run.folder.table("amounts"), rows)


def _distinct_narrowings(data: StudyData) -> dict[float, Callable[[Fold], Fold]]:
    """Leave out a share that gives as many windows as a larger one, as with one trial a class."""
    found, counts = {}, {sum(len(fold.target.train) for fold in data.split.finals)}
    for share in sorted(SHARES, reverse=True):
        narrow = narrowing(data, share, share)
        if (count := sum(len(narrow(f).target.train) for f in data.split.finals)) not in counts:
            counts.add(count)
            found[share] = narrow
    return dict(sorted(found.items()))


def _narrowed(fit: Fit, narrow: Callable[[Fold], Fold]) -> Fit:
    folds = tuple(map(narrow, fit.folds))
    return replace(fit, folds=folds, parent=fit.parent and replace(fit.parent, folds=folds))
