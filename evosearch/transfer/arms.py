"""One way to train for the target, run over several seeds and scored on the test set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from evosearch.ensemble import Ensemble
from evosearch.errors import RunError
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.fit import seeded
from evosearch.fits.scheduler import Name
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.training.job import History, Outcome
from evosearch.transfer.intervals import Predictions


@dataclass(frozen=True)
class Arm:
    """A genome from scratch or after transfer. `narrow` can cut down each fold's data."""

    design: Design
    transfers: bool = True
    thaws: tuple[int, ...] = ()
    narrow: Callable[[Fold], Fold] = lambda fold: fold

    @property
    def learning(self) -> tuple[str, ...]:
        """The blocks that learn on the target."""
        plan = self.design.genome.plan
        return tuple(name for name, mode in plan if mode != "frozen" or not self.transfers)

    @property
    def parameters(self) -> int:
        """The number of parameters that learn on the target."""
        blocks = self.design.blueprints["target"].blocks
        return sum(block.parameters for block in blocks if block.name in self.learning)

    def fit(self, data: StudyData, folds: Sequence[Fold], epochs: int) -> Fit:
        """Describe its training on these folds, with at most `epochs` on the target."""
        own = tuple(replace(self.narrow(fold), seed=fold.seed) for fold in folds)
        if not self.transfers:
            return Fit(data, self.design, "target", own, epochs, keep_weights=True)
        source = Fit(data, self.design, "source", own, data.study.training.epochs)
        return replace(source.transferred(epochs), thaws=self.thaws)


@dataclass(frozen=True)
class TestedFit:
    """A fit that was scored on the test set, with its validation curves on each fold."""

    fit: Fit
    outcome: Outcome
    validation: tuple[tuple[Fold, History], ...]

    @property
    def score(self) -> float:
        """The mean validation score."""
        return fmean(history.score for _, history in self.validation)

    @property
    def best_epochs(self) -> int:
        """How long to train where there is nothing to validate on."""
        return max(1, round(fmean(history.best_epoch for _, history in self.validation)))

    def predictions(self, moment: str | int = "best") -> list[Predictions]:
        """Give the test predictions at the `best` epoch, the `last`, or a numbered one."""
        found, outcome = [], self.outcome
        for fold, history, own in zip(
            self.fit.folds, outcome.histories, outcome.predictions, strict=True
        ):
            if not len(rows := fold.part(self.fit.scored_side).test):
                continue
            if moment == "best":
                found.append(Predictions(fold.seed, rows, own["best"].argmax(1), own["best"]))
            else:
                epoch = history.epochs if isinstance(moment, str) else min(moment, history.epochs)
                found.append(Predictions(fold.seed, rows, own[str(epoch)]))
        return found

    def checked(self) -> "TestedFit":
        """Give the same fit, or raise RunError if it failed."""
        if self.outcome.failure:
            raise RunError(
                f"Genome {self.fit.design.id} failed when it was retrained: "
                f"{self.outcome.failure}. Lower its learning rate, or pick another genome."
            )
        return self


def run_fits(fits: Mapping[Name, Fit], scheduler: Scheduler) -> dict[Name, TestedFit]:
    """Train the fits, and give each with its results under its name."""
    return {
        name: TestedFit(fits[name], own, tuple(zip(fits[name].folds, own.histories, strict=False)))
        for name, own in scheduler.run(fits).items()
    }


def one_fold_a_seed(data: StudyData, seeds: int) -> tuple[Fold, ...]:
    """Give each seed another fold, so that the seeds also sample the choice of fold."""
    finals = data.split.finals
    return tuple(replace(finals[i % len(finals)], seed=f"seed {i + 1}") for i in range(seeds))


def run_arms(arms: Mapping[Name, Arm], scheduler: Scheduler, seeds: int) -> dict[Name, TestedFit]:
    """Train and test every arm on the same folds and seeds.

    Per subject, a tested model may see its calibration data alone, and so cannot stop early. It
    trains for the number of epochs that was best on average over all subjects' validation data.
    """
    data = scheduler.data
    most = data.study.training.epochs
    if not data.split.per_subject:
        folds = one_fold_a_seed(data, seeds)
        return run_fits({name: arm.fit(data, folds, most) for name, arm in arms.items()}, scheduler)

    # With the tested folds' source parts, the first seed's source training serves both steps.
    sources = {fold.source.key: fold.source for fold in data.split.finals}
    folds = tuple(
        replace(fold, source=sources.get(fold.source.key, fold.source), seed="seed 1")
        for fold in data.split.folds
    )
    tried = run_fits({name: arm.fit(data, folds, most) for name, arm in arms.items()}, scheduler)
    tried |= {n: _at_common_epoch(one) for n, one in tried.items() if not one.outcome.failure}
    folds = seeded(data.split.finals, *(f"seed {i + 1}" for i in range(seeds)))
    fits = {
        name: one.fit if one.outcome.failure else arms[name].fit(data, folds, one.best_epochs)
        for name, one in tried.items()
    }
    outcomes = scheduler.run(fits)
    return {name: TestedFit(fits[name], outcomes[name], tried[name].validation) for name in arms}


def ensemble_predictions(
    members: Mapping[str, TestedFit], ensemble: Ensemble | None = None
) -> list[Predictions]:
    """Combine the members, by default equally, each as the mean over its seeds.

    Per subject, only the networks that were calibrated to a subject predict its windows.
    """
    ensemble = ensemble or Ensemble.equal(members)
    by_rows: dict[bytes, dict[str, list[np.ndarray | None]]] = {}
    for name in ensemble.members:
        for own in members[name].predictions():
            by_rows.setdefault(own.rows.tobytes(), {}).setdefault(name, []).append(
                own.probabilities
            )
    found = []
    for rows, each in by_rows.items():
        mean = ensemble.combine({name: np.array(own).mean(0) for name, own in each.items()})
        found.append(Predictions("all seeds", np.frombuffer(rows, np.int64), mean.argmax(1), mean))
    return found


def pad_curves(curves: Sequence[Sequence[float]]) -> np.ndarray:
    """Stack curves as (replicates, epochs). One that stopped early keeps its last value."""
    longest = max(map(len, curves))
    return np.array([[*curve, *[curve[-1]] * (longest - len(curve))] for curve in curves])


def _at_common_epoch(tested: TestedFit) -> TestedFit:
    curves = pad_curves([history.valid_score for _, history in tested.validation])
    epoch = 1 + int(curves[:, 1:].mean(0).argmax()) if curves.shape[1] > 1 else 0
    validation = tuple(
        (fold, replace(history, valid_score=curve.tolist(), best_epoch=epoch))
        for (fold, history), curve in zip(tested.validation, curves, strict=True)
    )
    return replace(tested, validation=validation)
