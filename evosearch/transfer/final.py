"""The last training of a genome, on all the data that is not locked away."""

from collections.abc import Sequence
from dataclasses import replace

from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.fit import seeded
from evosearch.fits.jobs import FINAL
from evosearch.splits import Fold
from evosearch.transfer.arms import TestedFit, final_folds, run_fits


def tested_folds(data: StudyData) -> tuple[Fold, ...]:
    """Give the folds on which a final model is tested: one for each subject, or one in all."""
    return seeded(final_folds(data, True), FINAL)


def whole_fold(data: StudyData) -> Fold:
    """Give the fold of an exported model. Where all subjects share a source, it is that one."""
    sources = {fold.source.key: fold.source for fold in tested_folds(data)}
    whole = replace(data.split.whole.with_whole_source, seed=FINAL)
    return replace(whole, source=sources.popitem()[1]) if len(sources) == 1 else whole


def final_fit(validated: TestedFit, scheduler: Scheduler, folds: Sequence[Fold]) -> Fit:
    """Describe the same training on other folds, for as long as validation data found best."""
    fit, parent = validated.fit, validated.fit.parent
    if parent:
        epochs = parent.epochs
        if parent.recipe.picks_epoch:
            epochs = run_fits({"source": parent}, scheduler)["source"].best_epochs
        parent = replace(parent, folds=tuple(folds), epochs=epochs)
    epochs, exported = validated.best_epochs, len(folds) == 1
    return replace(
        fit, folds=tuple(folds), epochs=epochs, parent=parent, curves=False, keep_weights=exported
    )
