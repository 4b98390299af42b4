"""One way to train for the target, run over several seeds and scored on the test set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from evosearch.ensemble import Ensemble
from evosearch.errors import RunError
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.fit import SEARCH, seeded
from evosearch.fits.scheduler import Name
from evosearch.fits.validation import fold_weights
from evosearch.genomes import Design, Genome
from evosearch.splits import Fold
from evosearch.training.job import History, Outcome
from evosearch.transfer.intervals import Predictions


@dataclass(frozen=True)
class Arm:
    """A genome from scratch or after transfer. `narrow` can cut down each fold's data."""

    design: Design
    transfers: bool = True
    narrow: Callable[[Fold], Fold] = lambda fold: fold

    @property
    def genome(self) -> Genome:
        """The genome that trains so in any run."""
        genome = self.design.genome
        if self.transfers:
            return genome
        plan = {name: "solved" if mode == "solved" else "reset" for name, mode in genome.plan}
        return genome.changed(plan=plan, source_use="none")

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
        if not self.transfers and self.design.genome.source_use != "none":
            return Fit(data, self.design, "target", own, epochs, keep_weights=True)
        source = Fit(data, self.design, "source", own, data.study.training.epochs)
        return source.transferred(epochs)


@dataclass(frozen=True)
class TestedFit:
    """A fit that was scored on the test set, with its validation curves on each fold."""

    fit: Fit
    outcome: Outcome
    validation: tuple[tuple[Fold, History], ...]

    @property
    def score(self) -> float:
        """The mean validation score."""
        folds, histories = zip(*self.validation, strict=True)
        return fmean((history.score for history in histories), fold_weights(folds))

    @property
    def best_epochs(self) -> int:
        """How long to train where there is nothing to validate on."""
        return max(1, round(fmean(history.best_epoch for _, history in self.validation)))

    def predictions(self, moment: str | int = "best") -> list[Predictions]:
        """Give the test predictions at the `best` epoch, the `last`, or a numbered one.

        The list is empty for an epoch after which the test windows were not labelled.
        """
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
                if str(epoch) not in own:
                    return []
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


def seed_names(count: int) -> list[str]:
    """Name the first seeds of a comparison."""
    return [f"seed {i + 1}" for i in range(count)]


def final_folds(data: StudyData, fixed_length: bool) -> tuple[Fold, ...]:
    """Give the folds on which a training is tested that does not stop on target data."""
    folds = data.split.finals if data.split.per_subject else (data.split.whole,)
    return tuple(fold.with_whole_source for fold in folds) if fixed_length else folds


def run_arms(arms: Mapping[Name, Arm], scheduler: Scheduler, seeds: int) -> dict[Name, TestedFit]:
    """Train and test every arm on the same folds and seeds.

    Per subject, a tested model may see its calibration data alone, and so cannot stop early. It
    trains for the number of epochs that was best on average over all the validation data. A
    training of fixed length needs no data to stop on either, so it learns from all that it may.
    Such arms are validated apart, with one seed.
    """
    data, split = scheduler.data, scheduler.data.split
    most, names = data.study.training.epochs, seed_names(seeds)
    fixed = {name: arm for name, arm in arms.items() if arm.design.fixed_length}
    if 0 < len(fixed) < len(arms):
        rest = {name: arm for name, arm in arms.items() if name not in fixed}
        found = [run_arms(part, scheduler, seeds) for part in (fixed, rest)]
        return {name: (found[0] | found[1])[name] for name in arms}
    if not split.per_subject and not fixed:
        folds = one_fold_a_seed(data, seeds)
        return run_fits({name: arm.fit(data, folds, most) for name, arm in arms.items()}, scheduler)

    finals = final_folds(data, bool(fixed))
    if fixed:
        folds = seeded(split.folds, SEARCH)
    else:
        # With the tested folds' source parts, a seed's source training serves both steps.
        sources = {fold.source.key: fold.source for fold in finals}
        own = [replace(f, source=sources.get(f.source.key, f.source)) for f in split.folds]
        folds = seeded(own, names[0])
    tried = run_fits({name: arm.fit(data, folds, most) for name, arm in arms.items()}, scheduler)
    tried = {name: at_common_epoch(one) for name, one in tried.items()}
    fits = {
        name: one.fit
        if one.outcome.failure
        else arms[name].fit(data, seeded(finals, *names), one.best_epochs)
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


def pad_curves(curves: Sequence[Sequence[float | None]]) -> np.ndarray:
    """Stack curves as (replicates, epochs). One that stopped early keeps its last value.

    An epoch without a score is NaN.
    """
    longest = max(map(len, curves))
    return np.array([[*curve, *[curve[-1]] * (longest - len(curve))] for curve in curves], float)


def at_common_epoch(tested: TestedFit) -> TestedFit:
    """Per subject, score every fold at the one epoch that is best on average."""
    fit = tested.fit
    if tested.outcome.failure or not (fit.data.split.per_subject and fit.recipe.picks_epoch):
        return tested
    curves = pad_curves([history.valid_score for _, history in tested.validation])
    weights = fold_weights([fold for fold, _ in tested.validation])
    epoch = 1 + int((weights @ curves[:, 1:]).argmax()) if curves.shape[1] > 1 else 0
    validation = tuple(
        (fold, replace(history, valid_score=curve.tolist(), best_epoch=epoch, fair_score=None))
        for (fold, history), curve in zip(tested.validation, curves, strict=True)
    )
    return replace(tested, validation=validation)
