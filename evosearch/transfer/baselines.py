"""The simple methods that a searched network has to beat, on the same split."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from evosearch.errors import InputError, suggest
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.data import BOTH
from evosearch.fits.fit import seeded
from evosearch.genomes import DoesNotFit, Genome
from evosearch.transfer.arms import TestedFit, final_folds, run_fits
from evosearch.transfer.intervals import Predictions
from evosearch.views import view_shape

MOST_FEATURES = 100_000
PENALTIES = (1, 10, 100, 1000)  # of logistic regression; with few trials they differ by points
TUNING_FOLDS, TUNING_WINDOWS = 5, 5000  # that validate a penalty; it stops at either
PLENTY = 10  # windows a feature, above which the penalty is not worth a search
METHODS = {  # each one's view, alignment and solver
    "majority": ("waveform", "none", "majority"),
    "covariance_lda": ("log-covariance", "euclidean", "shrinkage-lda"),
    "hudgins_lda": ("hudgins", "centre", "shrinkage-lda"),
    "tangent_logistic": ("tangent-space", "riemannian", "logistic"),
    "xdawn_logistic": ("xdawn-covariance", "none", "logistic"),
    "feature_logistic": ("statistics", "standardise", "logistic"),
    "waveform_logistic": ("waveform", "standardise", "logistic"),
}


def baselines(scheduler: Scheduler, names: Sequence[str] = ()) -> dict[str, list[Predictions]]:
    """Give the test predictions of all baselines, or of those named."""
    return {name: own.predictions() for name, own in tested_baselines(scheduler, names).items()}


def tested_baselines(
    scheduler: Scheduler, names: Sequence[str] = (), warn: Callable[[str], None] = lambda _: None
) -> dict[str, TestedFit]:
    """Fit all baselines, or those named, and test them.

    Each learns from all the target data that is not locked away, or from a subject's calibration.
    A regression takes the penalty that does best on the search's validation folds. One that
    cannot be fitted to this data is left out, and `warn` is told why.
    """
    data, fits = scheduler.data, baseline_fits(scheduler.data)
    if unknown := [name for name in names if name not in fits]:
        raise InputError(f"This study has no baseline '{unknown[0]}'. {suggest(unknown[0], fits)}")
    fits = {name: fits[name] for name in names or fits}
    tried = run_fits(penalty_trials(data, fits), scheduler)
    for name in {name for name, _ in tried}:
        scores = {
            p: 0 if tried[name, p].outcome.failure else tried[name, p].score for p in PENALTIES
        }
        fits[name] = replace(fits[name], penalty=max(scores, key=scores.__getitem__))
    tested = run_fits(fits, scheduler)
    for name, own in tested.items():
        if own.outcome.failure:
            warn(f"The baseline {name} could not be fitted, and is left out: {own.outcome.failure}")
    return {name: own for name, own in tested.items() if not own.outcome.failure}


def baseline_work(data: StudyData) -> dict[str, list[Fit]]:
    """List all the fits that each baseline needs."""
    fits = baseline_fits(data)
    trials = penalty_trials(data, fits).items()
    return {
        name: [fit, *(own for key, own in trials if key[0] == name)] for name, fit in fits.items()
    }


def first_fits(data: StudyData) -> list[Fit]:
    """List the baselines' fits that wait for no choice of a penalty."""
    return [own for fits in baseline_work(data).values() for own in fits[1:] or fits]


def penalty_trials(data: StudyData, fits: Mapping[str, Fit]) -> dict[tuple[str, int], Fit]:
    """Describe the fits that choose the regressions' penalties, by baseline and penalty."""
    folds = data.split.folds[:: -(-len(data.split.folds) // TUNING_FOLDS)]
    if not data.split.per_subject:  # there a fold is one person, however many windows they have
        folds = folds[: -(-TUNING_WINDOWS // max(1, len(folds[0].target.valid)))]
    windows = len(folds[0].target.train)
    return {
        (name, penalty): replace(fit, folds=folds, penalty=penalty)
        for name, fit in fits.items()
        if fit.solver == "logistic" and windows <= PLENTY * fit.blueprint.shapes[0][0]
        for penalty in PENALTIES
    }


def baseline_fits(data: StudyData) -> dict[str, Fit]:
    """They align where the study allows it. `pooled_` ones learn from both domains, if alike."""
    source, target = data.constraints.source, data.constraints.target
    folds = seeded(final_folds(data, True), "baseline")
    calibrates = data.constraints.calibrates
    alike = source.classes == target.classes and data.study.transfers
    alike = alike and not (data.split.per_subject and calibrates)
    alike = alike and data.domains["source"].channels == data.domains["target"].channels
    skipped = {
        "covariance_lda": target.tabular,
        "hudgins_lda": target.tabular,
        "tangent_logistic": target.tabular or target.channels == 1,
        "xdawn_logistic": target.tabular or target.windowed,
        "waveform_logistic": target.tabular or target.windowed,
    }
    fits = {}
    for name, (view, alignment, solver) in METHODS.items():
        genome = Genome(family="mlp", view=view, alignment=alignment)
        try:
            design = replace(data.constraints, source=target).design(genome)
        except DoesNotFit:
            continue
        (shape,) = design.blueprints["target"].shapes
        if skipped.get(name) or (shape[0] > MOST_FEATURES and name != "majority"):
            continue
        fit = Fit(data, design, "target", folds, 1, solver=solver, penalty=PENALTIES[0])
        if calibrates or name == "majority":
            fits[name] = fit if calibrates else replace(fit, side=BOTH)
        (transform,) = design.transforms
        same_view = data.constraints.same_windows or not transform.fitted or target.tabular
        if (
            alike
            and same_view
            and name != "majority"
            and view_shape(transform.name, source) == shape
        ):
            fits[f"pooled_{name}"] = replace(fit, side=BOTH)
    return fits
