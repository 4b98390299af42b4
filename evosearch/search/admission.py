"""Lets genomes start only while the deadline leaves time for them and for the later stages."""

import math
from collections.abc import Sequence

from evosearch.fits.pace import Work
from evosearch.fits.validation import SEARCH
from evosearch.genomes import Design
from evosearch.runs import Journal, read_events
from evosearch.search.budget import Budget
from evosearch.search.deadline import Timing, as_clock
from evosearch.search.evaluation import Evaluation, Evaluator
from evosearch.search.finalists import FRESH_SEEDS
from evosearch.search.pareto import by_merit
from evosearch.search.racing import trained_share
from evosearch.search.state import SearchState

MARGIN = 1.25  # a genome may take this many times its estimate
BATCH_SHARE = 0.5  # of the spare time that is given out at once, before the speed is measured anew
SCREEN_SHARE = 0.3  # of a search's budget, which the screen's later rounds typically add


class Admission:
    """Admits a search's genomes, and forecasts its end. Without a deadline it admits them all.

    A fit is never interrupted, so near the deadline genomes start in ever smaller batches.
    """

    def __init__(
        self, evaluator: Evaluator, state: SearchState, journal: Journal, timing: Timing
    ) -> None:
        self._evaluator, self._state, self._journal = evaluator, state, journal
        self._timing, self._pace, self._deadline = timing, timing.pace, timing.deadline
        self._study = evaluator.scheduler.data.study
        self._planned = self._study.search.population * self._study.search.generations
        self._running: dict[str, Design] = {}
        self._leaders: list[Evaluation] = []  # the best of each kind on the target
        self._works: dict[tuple[str, Sequence[str]], Work] = {}
        self._began: tuple[float, int] | None = None  # the time and the count as evolution began
        self._budget: Budget | None = None
        self._each = 0.0
        self._refused = 0  # genomes in a row
        self._binds = False  # whether the deadline has refused any
        self._closed = self._ended_by_a_deadline()
        timing.forecast = self._forecast

    @property
    def open(self) -> bool:
        """Whether it is worth proposing more genomes."""
        return not self._closed and self._refused < self._study.search.population

    def expect(self, seconds_per_genome: float | None, budget: Budget) -> None:
        """Forecast from the search's budget, if it has one."""
        self._each, self._budget = seconds_per_genome or 0.0, budget

    def evolve(self, unfinished: Sequence[Design]) -> None:
        """Note that evolution begins, with the genomes that an earlier start left unfinished."""
        self._began, self._refused = (self._journal.elapsed, self._state.count), 0
        self._running |= {design.id: design for design in unfinished}

    def admit(self, waiting: Sequence[Design]) -> tuple[list[Design], list[Design]]:
        """Divide genomes into those that start now and those that wait. The rest are refused."""
        batch = self._batch(waiting) if self._deadline.minutes and waiting else list(waiting)
        self._running |= {design.id: design for design in batch}
        if waiting and not self._running:
            self._refused, self._binds = self._refused + len(waiting), True
            self._fit_budget_to_the_deadline()
            return [], []
        self._refused = 0 if batch else self._refused
        return batch, [design for design in waiting if design.id not in self._running]

    def ended(self, evaluations: Sequence[Evaluation]) -> None:
        """Take note of genomes that have their scores."""
        self._works.clear()  # what they have trained costs others nothing now
        for evaluation in evaluations:
            self._running.pop(evaluation.design.id, None)
        full = (e for e in evaluations if e.epochs == self._study.training.epochs and not e.failure)
        best: dict[object, Evaluation] = {}
        for evaluation in sorted([*self._leaders, *full], key=lambda e: -e.target):
            best.setdefault(evaluation.design.kind, evaluation)
        self._leaders = list(best.values())[: self._study.ensemble.members]

    def close(self) -> None:
        """End the search, and record it if the deadline has left genomes out."""
        self._planned, self._each = 0, 0.0
        if self._binds:
            search, minutes = self._study.search, float(self._deadline.minutes or 0)
            planned = search.population * search.generations
            self._journal.add("deadline", minutes=minutes, planned=planned)
            self._journal.add(
                "notice",
                message=f"To keep the deadline of {minutes:g} min, the search left genomes out and "
                f"scored {self._state.count} of {planned}. Repeat the command with more minutes, "
                "or with none, to search on.",
            )

    def _fit_budget_to_the_deadline(self) -> None:
        """Have the strategy propose what there is time for, and not count what was refused."""
        spare = self._deadline.left - self._reserve([])
        if self._began and self._budget and self._each:
            self._budget.left, self._budget.income = self._pace.core_seconds(spare), 0.0
        if self._began and spare <= 0:
            self._closed = True

    def _batch(self, waiting: Sequence[Design]) -> list[Design]:
        running, left = list(self._running.values()), self._deadline.left
        everything = [*running, *waiting]
        if self._seconds(everything) <= BATCH_SHARE * (left - self._reserve(everything)):
            return list(waiting)
        batch: list[Design] = []
        for design in waiting:
            trial = [*running, *batch, design]
            seconds, spare = self._seconds(trial), left - self._reserve(trial)
            # One long genome may take over its share, and others may then fill idle workers.
            most = max(BATCH_SHARE * spare, MARGIN * self._seconds(trial[:1]))
            if seconds <= min(most, spare / MARGIN):
                batch.append(design)
        return batch if batch or running or self._leaders else [self._quickest(waiting)]

    def _quickest(self, waiting: Sequence[Design]) -> Design:
        """Pick one genome though there is no time for it, since a run needs a winner."""
        needs = {design.id: self._seconds([design]) + self._reserve([design]) for design in waiting}
        design = min(waiting, key=lambda design: needs[design.id])
        if needs[design.id] > self._deadline.left + self._deadline.grace:
            self._journal.add(
                "notice",
                message=f"The deadline of {self._deadline.minutes:g} min is too short to keep: "
                "with a single genome, this command needs about "
                f"{as_clock(self._deadline.spent + needs[design.id])}. It goes on, and does no "
                "more than it must. Give it more minutes for a better model.",
            )
        return design

    def _seconds(self, designs: Sequence[Design], seeds: Sequence[str] = (SEARCH,)) -> float:
        for design in designs:
            if (design.id, seeds) not in self._works:
                fits = self._evaluator.fits(design, self._study.training.epochs, seeds)
                self._works[design.id, seeds] = Work.of(fits, self._journal)
        return self._pace.seconds(Work.joined(self._works[d.id, seeds] for d in designs))

    def _reserve(self, unscored: Sequence[Design]) -> float:
        """Estimate all that follows the search, if the `unscored` genomes turn out the best."""
        search, state = self._study.search, self._state
        fittest = {e.design.id: e.design for e in by_merit([*state.fittest, *self._leaders])}
        winners = list(fittest.values())[: self._study.benchmark.genomes]
        finalists = {e.design.id: e.design for e in (*state.front, *state.fittest)}
        new = [design for design in unscored if not design.fixed_length]
        new.sort(key=lambda design: -self._seconds([design]))
        again = [d for d in finalists.values() if not d.fixed_length] + new[: search.finalists]
        members = [*(evaluation.design for evaluation in self._leaders), *unscored]
        rescoring = self._seconds(again, FRESH_SEEDS) if search.finalists else 0.0
        return rescoring + self._timing.reserve([*winners, *unscored], members)

    def _forecast(self) -> float:
        """Estimate the seconds until the command ends."""
        self._works.clear()
        running = list(self._running.values())
        reserve = self._reserve([] if self._leaders else running[:1])
        searching = 0.0 if self._closed else self._searching(running)
        if minutes := self._study.search.minutes:
            searching = min(searching, max(60 * minutes - self._journal.elapsed, 0))
        return reserve + max(0.0, min(searching, self._deadline.left - reserve))

    def _searching(self, running: Sequence[Design]) -> float:
        to_score, rate = max(0, self._planned - self._state.count), self._pace.core_seconds(1)
        if self._each and self._budget:
            unspent = self._each * (to_score + SCREEN_SHARE * self._planned)
            if self._began:
                to_propose = max(0, to_score - len(running))
                unspent = self._budget.left + to_propose * self._budget.income
                if proposed := self._planned - to_propose:  # cheap genomes leave some unspent
                    spent = self._each * self._planned - unspent
                    unspent = min(unspent, spent * to_propose / proposed)
            return self._seconds(running) + max(0.0, unspent) / rate
        if self._began and (scored := self._state.count - self._began[1]):
            return (self._journal.elapsed - self._began[0]) * to_score / scored
        if not running:
            return math.inf if to_score else 0.0
        share = trained_share(self._study.training.epochs, self._study.search.racing)
        share = 1.0 if running[0].fixed_length else share
        return share * self._seconds(running) * to_score / len(running)

    def _ended_by_a_deadline(self) -> bool:
        """Tell whether an earlier deadline ended the search, and this command asks for no more."""
        last = {"event": ""}
        for event in read_events(self._journal.path, "proposals", "deadline"):
            last = event
        if last["event"] != "deadline" or self._planned > int(last["planned"]):
            return False
        minutes = self._deadline.minutes
        return minutes <= float(last["minutes"]) if minutes else not self._deadline.extends


class AdmittingEvaluator(Evaluator):
    """An evaluator whose `run` leaves out the genomes that the deadline refuses."""

    def __init__(self, evaluator: Evaluator, admission: Admission) -> None:
        super().__init__(evaluator.scheduler)
        self._admission = admission

    def run(
        self, designs: Sequence[Design], epochs: int, seeds: Sequence[str] = (SEARCH,)
    ) -> list[Evaluation]:
        found, waiting = dict[str, Evaluation](), designs
        while waiting:
            batch, waiting = self._admission.admit(waiting)
            self._admission.ended(scored := super().run(batch, epochs, seeds))
            found |= {evaluation.design.id: evaluation for evaluation in scored}
        return [found[design.id] for design in designs if design.id in found]
