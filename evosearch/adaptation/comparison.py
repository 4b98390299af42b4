"""Every method with every amount of target labels, between a floor and a ceiling."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any

from evosearch.adaptation.fits import Case
from evosearch.adaptation.pool import Pool
from evosearch.adaptation.settings import AdaptationSettings, Method
from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.genomes import Design
from evosearch.signals.domain import Rows
from evosearch.splits import SIDES, Fold
from evosearch.splits.split import no_rows
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import TestedFit
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.transfer.tables import subject_rows

Row = dict[str, Any]
Point = tuple[str, float]  # a method and an amount
FLOOR, CEILING = ("floor", 0.0), ("ceiling", 1.0)


@dataclass(frozen=True)
class Adaptation:
    """A row for each method and amount, and the same for each subject."""

    rows: list[Row]
    subjects: list[Row]
    intervals: Row


def adapt(design: Design, scheduler: Scheduler, settings: AdaptationSettings) -> Adaptation:
    """Every network trains for a set number of epochs, so no score chooses anything."""
    data = scheduler.data
    _check(data, design, settings)
    folds = data.split.finals if data.split.per_subject else (data.split.whole,)
    labelled = {a: {f: _labelled(data, f, a) for f in folds} for a in (0, *settings.amounts, 1)}
    methods = {name: Method.parse(name) for name in settings.methods}

    predictions: dict[Point, list[Predictions]] = {}
    # One alignment at a time, since each has its own copy of the data.
    for alignment in dict.fromkeys(["none", *(method.alignment for method in methods.values())]):
        pool = Pool(data, design, settings, alignment)
        cases = [Case(data, design, settings, pool, fold) for fold in folds]
        fits = {
            (name, amount): [c.fit(method.use, labelled[amount][c.fold]) for c in cases]
            for name, method in methods.items()
            if method.alignment == alignment
            for amount in settings.amounts
        }
        if alignment == "none":
            fits[FLOOR] = [case.fit("pooling", no_rows()) for case in cases]
            fits[CEILING] = [case.ceiling() for case in cases]
        predictions |= _predictions(fits, scheduler)

    scorer, balanced = Scorer(data, "target"), data.balanced
    found = Adaptation([], [], {"unit": scorer.unit, "groups": scorer.groups})
    for name, amount in (FLOOR, *((n, a) for n in methods for a in settings.amounts), CEILING):
        own, about = predictions[name, amount], {"method": name, "amount": amount}
        gain = scorer.difference(own, predictions[FLOOR], balanced).as_gain()
        found.rows.append(
            about
            | {"labelled": round(fmean(map(len, labelled[amount].values())), 1)}
            | scorer.accuracy(own, balanced).entry()
            | gain
        )
        found.subjects.extend(about | row for row in subject_rows(own, data.domains["target"]))
    return found


def _labelled(data: StudyData, fold: Fold, amount: float) -> Rows:
    return narrowing(data, amount, amount)(fold).target.train if amount else no_rows()


def _predictions(
    fits: dict[Point, list[Fit]], scheduler: Scheduler
) -> dict[Point, list[Predictions]]:
    outcomes = iter(scheduler.run([fit for own in fits.values() for fit in own]))
    return {
        point: [a for fit in own for a in TestedFit.of(fit, next(outcomes)).checked().predictions()]
        for point, own in fits.items()
    }


def _check(data: StudyData, design: Design, settings: AdaptationSettings) -> None:
    """All that would otherwise stop the comparison halfway."""
    source, target = (data.domains[side] for side in SIDES)
    shapes = [design.blueprints[side].shape for side in SIDES]
    for what, (ours, theirs), mend in (
        ("classes", (source.classes, target.classes), "`classes` or `rename`"),
        ("channels", (len(source.channels), len(target.channels)), "`channels`"),
        ("shape of view", shapes, "`resample` and the windows"),
    ):
        if ours != theirs:
            raise InputError(
                f"adapt trains one network on both domains, and they differ in their {what}: "
                f"{ours} and {theirs}. Make them alike with {mend}, or use evosearch ablate."
            )
    alignments = {Method.parse(name).alignment for name in settings.methods}
    if (source.tabular or target.tabular) and (settings.denoise or "euclidean" in alignments):
        raise InputError(
            "adapt: denoising and Euclidean alignment need signals, and the data is a table of "
            "features. Leave denoise out, and name methods without euclidean."
        )
    if alignments & {"subspace", "coral"}:
        require("skada", "adapt")
