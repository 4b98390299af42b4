"""One way to train for the target, run over several seeds and scored on the test set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from evosearch.errors import RunError
from evosearch.fits import Fit, Pair, Repeat, Scheduler
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.training.job import History, Outcome
from evosearch.transfer.intervals import Answers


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
class Tested:
    """A fit that was scored on the test set, and what validation said of it, repeat by repeat."""

    fit: Fit
    outcome: Outcome
    validation: tuple[tuple[Repeat, History], ...]

    @classmethod
    def of(cls, fit: Fit, outcome: Outcome) -> "Tested":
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

    def answers(self, moment: str | int = "best") -> list[Answers]:
        """At the `best` validation epoch, at the `last`, or after a number of epochs."""
        found = []
        for (fold, seed), place in zip(self.fit.repeats, self.fit.places, strict=True):
            rows, tests = fold.part(self.fit.side).test, self.outcome.tests[place]
            last = self.outcome.histories[place].epochs
            if not len(rows):
                continue
            if moment == "best":
                found.append(Answers(seed, rows, tests["best"].argmax(1), tests["best"]))
            else:
                epoch = last if isinstance(moment, str) else min(moment, last)
                found.append(Answers(seed, rows, tests[str(epoch)]))
        return found

    def checked(self) -> "Tested":
        if self.outcome.failure:
            raise RunError(
                f"Genome {self.fit.design.id} failed when it was retrained: "
                f"{self.outcome.failure}. Lower its learning rate, or pick another genome."
            )
        return self


def one_fold_a_seed(pair: Pair, seeds: int) -> tuple[Repeat, ...]:
    """Each seed trains on another fold, so that the seeds also sample the choice of fold."""
    finals = pair.split.finals
    return tuple(Repeat(finals[i % len(finals)], f"seed {i + 1}") for i in range(seeds))


def run_arms(arms: Sequence[Arm], scheduler: Scheduler, seeds: int) -> list[Tested]:
    """Every arm gets the same folds and seeds.

    Per subject, a tested model may see its calibration data alone, and so cannot stop early. It
    trains for the number of epochs that was best on average over all subjects' validation data.
    """
    pair = scheduler.pair
    most = pair.study.training.epochs
    if not pair.split.per_subject:
        fits = [arm.fit(one_fold_a_seed(pair, seeds), most, most) for arm in arms]
        return list(map(Tested.of, fits, scheduler.run(fits)))

    validating = [Repeat(fold, "seed 1") for fold in pair.split.folds]
    fits = [arm.fit(validating, most, most) for arm in arms]
    probes = [
        _at_common_epoch(Tested.of(*done)) for done in zip(fits, scheduler.run(fits), strict=True)
    ]
    testing = [Repeat(fold, f"seed {i + 1}") for i in range(seeds) for fold in pair.split.finals]
    fits = [
        probe.fit if probe.outcome.failure else arm.fit(testing, probe.best_epochs, most)
        for arm, probe in zip(arms, probes, strict=True)
    ]
    return list(map(Tested, fits, scheduler.run(fits), (probe.validation for probe in probes)))


def held(curves: Sequence[Sequence[float]]) -> np.ndarray:
    """(members, epochs): a member that has stopped holds its last value."""
    longest = max(map(len, curves))
    return np.array([[*curve, *[curve[-1]] * (longest - len(curve))] for curve in curves])


def _at_common_epoch(probe: Tested) -> Tested:
    if probe.outcome.failure:
        return probe
    curves = held([history.valid_score for _, history in probe.validation])
    epoch = 1 + int(curves[:, 1:].mean(0).argmax()) if curves.shape[1] > 1 else 0
    validation = tuple(
        (repeat, replace(history, valid_score=curve.tolist(), best_epoch=epoch))
        for (repeat, history), curve in zip(probe.validation, curves, strict=True)
    )
    return replace(probe, validation=validation)
