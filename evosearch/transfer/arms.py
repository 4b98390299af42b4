"""One way to train for the target, run over several seeds and scored on the test set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from evosearch.errors import RunError
from evosearch.fits import Fit, Repeat, Scheduler, StudyData
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.training.job import History, Outcome
from evosearch.transfer.intervals import Predictions


@dataclass(frozen=True)
class Arm:
    """A genome from scratch or after transfer. `narrow` can cut down each fold's data."""

    design: Design
    transfers: bool
    thaws: tuple[int, ...] = ()
    narrow: Callable[[Fold], Fold] = lambda fold: fold

    def fit(self, repeats: Sequence[Repeat], epochs: int, source_epochs: int) -> Fit:
        own = tuple(Repeat(self.narrow(fold), name) for fold, name in repeats)
        if not self.transfers:
            return Fit(self.design, "target", own, epochs, keep_weights=True)
        source = Fit(self.design, "source", own, source_epochs)
        return replace(source.transferred(epochs), thaws=self.thaws)


@dataclass(frozen=True)
class TestedFit:
    """A fit that was scored on the test set, and what validation said of it, repeat by repeat."""

    fit: Fit
    outcome: Outcome
    validation: tuple[tuple[Repeat, History], ...]

    @classmethod
    def of(cls, fit: Fit, outcome: Outcome) -> "TestedFit":
        histories = [outcome.histories[place] for place in fit.places] if outcome.histories else []
        return cls(fit, outcome, tuple(zip(fit.repeats, histories, strict=False)))

    @property
    def score(self) -> float:
        """The mean validation score."""
        return fmean(history.score for _, history in self.validation)

    @property
    def best_epochs(self) -> int:
        """How long to train where there is nothing to validate on."""
        return max(1, round(fmean(history.best_epoch for _, history in self.validation)))

    def predictions(self, moment: str | int = "best") -> list[Predictions]:
        """At the `best` validation epoch, at the `last`, or after a number of epochs."""
        found = []
        for (fold, seed), place in zip(self.fit.repeats, self.fit.places, strict=True):
            rows, tests = fold.part(self.fit.side).test, self.outcome.tests[place]
            last = self.outcome.histories[place].epochs
            if not len(rows):
                continue
            if moment == "best":
                found.append(Predictions(seed, rows, tests["best"].argmax(1), tests["best"]))
            else:
                epoch = last if isinstance(moment, str) else min(moment, last)
                found.append(Predictions(seed, rows, tests[str(epoch)]))
        return found

    def checked(self) -> "TestedFit":
        if self.outcome.failure:
            raise RunError(
                f"Genome {self.fit.design.id} failed when it was retrained: "
                f"{self.outcome.failure}. Lower its learning rate, or pick another genome."
            )
        return self


def one_fold_a_seed(data: StudyData, seeds: int) -> tuple[Repeat, ...]:
    """Each seed trains on another fold, so that the seeds also sample the choice of fold."""
    finals = data.split.finals
    return tuple(Repeat(finals[i % len(finals)], f"seed {i + 1}") for i in range(seeds))


def run_arms(arms: Sequence[Arm], scheduler: Scheduler, seeds: int) -> list[TestedFit]:
    """Every arm gets the same folds and seeds.

    Per subject, a tested model may see its calibration data alone, and so cannot stop early. It
    trains for the number of epochs that was best on average over all subjects' validation data.
    """
    data = scheduler.data
    most = data.study.training.epochs
    if not data.split.per_subject:
        fits = [arm.fit(one_fold_a_seed(data, seeds), most, most) for arm in arms]
        return list(map(TestedFit.of, fits, scheduler.run(fits)))

    validating = [Repeat(fold, "seed 1") for fold in data.split.folds]
    fits = [arm.fit(validating, most, most) for arm in arms]
    probes = [
        _at_common_epoch(TestedFit.of(*done))
        for done in zip(fits, scheduler.run(fits), strict=True)
    ]
    testing = [Repeat(fold, f"seed {i + 1}") for i in range(seeds) for fold in data.split.finals]
    fits = [
        probe.fit if probe.outcome.failure else arm.fit(testing, probe.best_epochs, most)
        for arm, probe in zip(arms, probes, strict=True)
    ]
    return list(map(TestedFit, fits, scheduler.run(fits), (probe.validation for probe in probes)))


def pad_curves(curves: Sequence[Sequence[float]]) -> np.ndarray:
    """(members, epochs): a member that has stopped holds its last value."""
    longest = max(map(len, curves))
    return np.array([[*curve, *[curve[-1]] * (longest - len(curve))] for curve in curves])


def _at_common_epoch(probe: TestedFit) -> TestedFit:
    if probe.outcome.failure:
        return probe
    curves = pad_curves([history.valid_score for _, history in probe.validation])
    epoch = 1 + int(curves[:, 1:].mean(0).argmax()) if curves.shape[1] > 1 else 0
    validation = tuple(
        (repeat, replace(history, valid_score=curve.tolist(), best_epoch=epoch))
        for (repeat, history), curve in zip(probe.validation, curves, strict=True)
    )
    return replace(probe, validation=validation)
