"""The model to take home: one network, trained on all the data that is not locked away."""

from dataclasses import dataclass
from statistics import fmean

from evosearch.fits import Fit, Repeat, Scheduler
from evosearch.genomes import Design
from evosearch.training.job import Arrays
from evosearch.transfer.arms import Arm, TestedFit, run_arms
from evosearch.transfer.intervals import Predictions


@dataclass(frozen=True)
class FinalModel:
    """A network for the target domain. `answers` are its own on the test set."""

    design: Design
    weights: Arrays
    transferred: bool
    epochs: int
    predictions: Predictions


def train_final(design: Design, scheduler: Scheduler) -> FinalModel:
    """Validation data decides how long to train, and whether to start from the source at all.

    Per subject, it learns from every target subject's calibration data together.
    """
    data = scheduler.data
    arms = [Arm(design, transfers) for transfers in (False, True)]
    scratch, transfer = (t.checked() for t in run_arms(arms, scheduler, data.study.benchmark.seeds))
    transferred = transfer.score >= scratch.score
    whole = (Repeat(data.split.whole, "final"),)
    epochs = (transfer if transferred else scratch).best_epochs
    parent = None
    if transferred and transfer.fit.parent:
        (source,) = scheduler.run([transfer.fit.parent])
        source_epochs = max(1, round(fmean(history.best_epoch for history in source.histories)))
        parent = Fit(design, "source", whole, source_epochs, keep_weights=True)
    fit = Fit(design, "target", whole, epochs, parent, keep_weights=True)
    (weights,) = scheduler.weights(fit)
    (predictions,) = TestedFit.of(fit, *scheduler.run([fit])).predictions()
    return FinalModel(design, weights, transferred, epochs, predictions)
