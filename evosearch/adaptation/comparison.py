"""Every method with every amount of target labels, between a floor and a ceiling.

Every network trains for a set number of epochs, so no score chooses anything. Alignments read the
target's training windows without their labels, and its test windows only if `validation.align_on`
is "unlabelled". Under the per-subject protocol each subject is adapted to separately.
"""

from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from evosearch.adaptation.aligned import AlignedData
from evosearch.adaptation.settings import AdaptationSettings, Method
from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.data import BOTH
from evosearch.fits.fit import seeded
from evosearch.genomes import Design
from evosearch.signals.domain import Rows
from evosearch.splits import SIDES, Fold, Part
from evosearch.splits.split import no_rows
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import run_fits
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
    """Compare the methods. Each network trains a set number of epochs, so no score chooses."""
    data = scheduler.data
    _check(data, design, settings)
    design = _trained_throughout(design, data)
    # Nothing stops early here, so the source's validation windows train too.
    finals = data.split.finals if data.split.per_subject else [data.split.whole]
    folds = [replace(fold, source=fold.source.merged) for fold in finals]
    labelled = {a: {f: _labelled(data, f, a) for f in folds} for a in (0, *settings.amounts, 1)}
    points = [FLOOR, *((name, a) for name in settings.methods for a in settings.amounts), CEILING]
    methods = {name: Method.parse(name) for name in settings.methods}
    methods |= {"floor": Method("none", "pooling"), "ceiling": Method("none", "target alone")}

    predictions: dict[Point, list[Predictions]] = {point: [] for point in points}
    # One alignment at a time, since each has its own copy of the data.
    for alignment in dict.fromkeys(method.alignment for method in methods.values()):
        aligned = {f: AlignedData.of(data, design, settings, alignment, f) for f in folds}
        fits = {
            (name, amount, f): _fit(aligned[f], f, methods[name].use, labelled[amount][f])
            for name, amount in points
            if methods[name].alignment == alignment
            for f in folds
        }
        for (name, amount, _), tested in run_fits(fits, scheduler).items():
            predictions[name, amount] += tested.checked().predictions()

    scorer, balanced = Scorer(data, "target"), data.balanced
    found = Adaptation([], [], {"unit": scorer.unit, "groups": scorer.groups})
    for name, amount in points:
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


def _trained_throughout(design: Design, data: StudyData) -> Design:
    """The methods say how the source is used, and train every block, so the genome does not."""
    genome = design.genome
    plan = {name: mode for name, mode in genome.plan if genome.pretrains and mode != "solved"}
    family = "mlp" if design.linear else genome.family
    constraints = replace(data.constraints, calibrates=True)
    return constraints.design(genome.changed(family=family, plan=plan, source_use="pretrain"))


def _labelled(data: StudyData, fold: Fold, amount: float) -> Rows:
    return narrowing(data, amount, amount)(fold).target.train if amount else no_rows()


def _fit(data: AlignedData, fold: Fold, use: str, labelled: Rows) -> Fit:
    """Describe one use of the `labelled` windows. With none, every use is the source alone."""
    settings, study = data.settings, data.study
    seeds = [f"seed {i + 1}" for i in range(study.benchmark.seeds)]

    def fresh(side: str, source: Part, train: Rows, **more: Any) -> Fit:
        folds = seeded([Fold(fold.name, source, Part(train, test=fold.target.test))], *seeds)
        fit = Fit(data, data.design, side, folds, settings.epochs or study.training.epochs)
        return replace(fit, **{"solver": settings.optimiser, **more})

    if use == "target alone":
        return fresh("target", Part(no_rows()), labelled)
    parent = fresh(BOTH, fold.source, no_rows(), keep_weights=True)
    if not len(labelled):
        return parent
    if use != "fine-tuning":
        return fresh(
            BOTH, fold.source, labelled, weight=settings.weight if use == "weighting" else 1.0
        )
    if any("BatchNorm" in layer.module for layer in parent.blueprint.layers()):
        # Conjugate gradient gathers no batch statistics, so Adam could not go on from it.
        parent = replace(parent, solver="adam")
    return fresh(
        "target", fold.source, labelled, parent=parent, solver="adam", epochs=study.training.epochs
    )


def _check(data: StudyData, design: Design, settings: AdaptationSettings) -> None:
    """Refuse all that would otherwise stop the comparison halfway."""
    if not data.study.transfers:
        raise InputError("adapt compares uses of a source, and the study has none. Add [source].")
    if view := next((own.name for own in design.transforms if own.supervised), None):
        raise InputError(
            f"The view {view} is fitted on the target's labels, whose amount adapt "
            "varies. Name a genome with another view."
        )
    source, target = (data.domains[side] for side in SIDES)
    shapes = [design.blueprints[side].shapes for side in SIDES]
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
