"""Chooses ensembles of the searched genomes on validation data, and then tests them."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from evosearch.ensemble import Candidate, Ensemble
from evosearch.fits import Scheduler
from evosearch.fits.validation import Validation, search_fit
from evosearch.genomes import Design, DoesNotFit
from evosearch.training.job import Outcome
from evosearch.transfer.arms import TestedFit, at_common_epoch, ensemble_predictions, run_fits
from evosearch.transfer.final import final_fit, tested_folds
from evosearch.transfer.intervals import Predictions

MOST_CANDIDATES = 400


@dataclass(frozen=True)
class TestedEnsemble:
    """An ensemble, and each member's final training with its test predictions."""

    ensemble: Ensemble
    members: dict[str, TestedFit]
    validation_loss: float = math.nan  # where it was chosen on validation data

    @property
    def predictions(self) -> list[Predictions]:
        return ensemble_predictions(self.members, self.ensemble)

    @property
    def seeded(self) -> bool:
        """Whether another seed would give another ensemble."""
        return not all(member.fit.design.linear for member in self.members.values())


class Combiner:
    """Holds the validation probabilities of the genomes that an ensemble may be made of.

    Those are the `finalists`, and any of the `scored`, best first, whose probabilities are stored.
    `latency` gives the milliseconds of some genomes together.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        finalists: Sequence[Design],
        scored: Iterable[Design],
        latency: Callable[..., float] = lambda *designs: 0.0,
    ) -> None:
        self._scheduler, self._data, self._latency = scheduler, scheduler.data, latency
        self._validation = Validation(self._data)
        self._validated: dict[str, TestedFit] = {}
        self._candidates: dict[str, Candidate] = {}
        self._losses: dict[str, float] = {}
        self._add(finalists)
        for design in scored:
            if len(self._candidates) >= MOST_CANDIDATES:
                break
            if scheduler.finished(search_fit(self._data, design)):
                self._add([design])

    def add_twins(self) -> None:
        """Add the best genomes as they would be without the source, for a fair comparison.

        A search that gains from the source spends its time on genomes that use it. Every linear
        member of the best ensemble gets a twin, and so does its weightiest network.
        """
        best = self._select(lambda design: True)
        members = [self._validated[name].fit.design for name in (best.members if best else ())]
        networks = [design for design in members if not design.linear]
        constraints, twins = self._data.constraints, []
        for design in (*(d for d in members if d.linear), *networks[:1]):
            with suppress(DoesNotFit):
                twins.append(constraints.design(design.genome.changed(source_use="none")))
        self._add(twins)

    def test(
        self, allowed: Callable[[Design], bool] = lambda design: True
    ) -> TestedEnsemble | None:
        """Choose among the allowed genomes, train the members one last time, and test them."""
        while ensemble := self._select(allowed):
            folds = tested_folds(self._data)
            fits = {
                name: final_fit(self._validated[name], self._scheduler, folds)
                for name in ensemble.members
            }
            members = run_fits(fits, self._scheduler)
            if not (failed := [name for name, own in members.items() if own.outcome.failure]):
                loss = ensemble.loss(self._candidates, self._validation.evidence)
                return TestedEnsemble(ensemble, members, loss)
            for name in failed:
                del self._candidates[name]
        return None

    def _add(self, designs: Iterable[Design]) -> None:
        fits = {d.id: search_fit(self._data, d) for d in designs if d.id not in self._validated}
        for name, own in run_fits(fits, self._scheduler).items():
            self._validated[name] = replace(at_common_epoch(own), outcome=Outcome())
            if not own.outcome.failure:
                self._candidates[name] = self._validation.candidate(own.outcome)
                self._losses[name] = self._validation.evidence.loss(*self._candidates[name])

    def _select(self, allowed: Callable[[Design], bool]) -> Ensemble | None:
        """Choose among the best of each kind, as near copies would fit the validation data's noise.

        A kind is a linear genome's view, or a network's training from scratch; with the source or
        without it; and with a solved head or a trained one.
        """
        best: dict[object, str] = {}
        for name in sorted(self._candidates, key=self._losses.__getitem__):
            design = self._validated[name].fit.design
            kind = (design.kind, design.genome.solves_head)
            if kind not in best and allowed(design) and self._load([name]) <= 1:
                best[kind] = name
        own = {name: self._candidates[name] for name in best.values()}
        most = self._data.study.ensemble.members
        networks = {name for name in own if self._validated[name].fit.design.reads_time}
        evidence = self._validation.evidence
        return Ensemble.select(own, evidence, most, networks, self._load) if own else None

    def _load(self, names: Collection[str]) -> float:
        """Give the share of the ensemble's time that these members take."""
        study, designs = self._data.study, (self._validated[name].fit.design for name in names)
        most = study.ensemble.max_ms or study.search.max_ms
        return self._latency(*designs) / most if most else 0.0
