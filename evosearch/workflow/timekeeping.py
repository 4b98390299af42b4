"""Follows a command through its stages, to tell the time left and to keep its deadline."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from evosearch.fits import StudyData
from evosearch.fits.pace import Pace
from evosearch.genomes import Design
from evosearch.runs import Event, Journal
from evosearch.search.deadline import Deadline, Timing, as_clock

if TYPE_CHECKING:
    from evosearch.workflow.later_stages import LaterStages

SEARCH_STAGES = ("search", "screen", "finalists")
BASELINE_SHARE = 0.2  # of a deadline: the most that is set aside for the baselines
FORECAST_SECONDS = 5.0  # between two fits that note the time left


class Timekeeper:
    """Puts the time `left` into the journal, and tells later stages what there is time for."""

    def __init__(self, data: StudyData, journal: Journal, pace: Pace, deadline: Deadline) -> None:
        self._data, self._journal, self._deadline = data, journal, deadline
        self.timing = Timing(pace, deadline, forecast=lambda: deadline.left)
        self._later: LaterStages | None = None
        self._winners: Sequence[Design] = ()
        self._members: Sequence[Design] = ()
        self._stage, self._stage_began, self._noted = "", 0.0, -math.inf
        journal.annotate = self._time_left

    @property
    def has_deadline(self) -> bool:
        return bool(self._deadline.minutes)

    def expect_later_stages(self) -> None:
        """Have the search set time aside for the ensemble, benchmark, export and report."""
        from evosearch.workflow.later_stages import LaterStages  # a search alone starts faster

        self._later = LaterStages(self._data, self.timing.pace)
        self.timing.reserve = lambda winners, members: self._from("ensemble", winners, members)

    def candidates(self, winners: Sequence[Design], ranked: Sequence[Design]) -> Sequence[Design]:
        """Keep those of the `ranked` genomes whose last training there would be time for.

        The choice is in the journal, so the same search always has the same ensemble.
        """
        key = f"candidates of {len(ranked)}"
        if self._deadline.minutes and key not in self._journal:
            self._journal.add("candidates", key, ids=[d.id for d in self._fitting(winners, ranked)])
        if stored := self._journal.get_all([key]).get(key):
            ids = set(stored["ids"])
            ranked = [design for design in ranked if design.id in ids]
        self.retrain(winners, [*winners, *ranked[: self._data.study.ensemble.members]])
        return ranked

    def retrain(self, winners: Sequence[Design], members: Sequence[Design]) -> None:
        """Note the genomes that the stages from here on will train."""
        self._winners, self._members = winners, members

    def baselines(self, warn: Callable[[str], None]) -> list[str]:
        """Name the baselines that there is time for, and `warn` of others. Empty means all."""
        if not (self._later and self._deadline.minutes):
            return []
        after = self._from("export", self._winners, self._members)
        names = self._later.baselines_within(self._allowance - after)
        if left_out := [name for name in self._later.baselines if name not in names]:
            warn(
                f"The deadline left no time for these baselines: {', '.join(left_out)}. "
                "Run evosearch benchmark on this folder to add them."
            )
        return names

    def close(self) -> None:
        """Say so if the command has missed its deadline."""
        if -self._deadline.left > self._deadline.grace:
            self._journal.add(
                "notice",
                message=f"The deadline of {self._deadline.minutes:g} min was missed: the command "
                f"took {as_clock(self._deadline.spent)}.",
            )

    @property
    def _allowance(self) -> float:
        """The seconds left. Being a little late is better than leaving a result out."""
        return self._deadline.left + self._deadline.grace / 2

    def _fitting(self, winners: Sequence[Design], ranked: Sequence[Design]) -> list[Design]:
        from evosearch.transfer.combining import MOST_CANDIDATES

        kept, least = list[Design](), self._from("ensemble", winners, winners)
        most = max(self._allowance, least + self._deadline.grace / 4)
        if self._from("ensemble", winners, [*winners, *ranked[:MOST_CANDIDATES]]) <= most:
            return list(ranked[:MOST_CANDIDATES])
        for design in ranked[:MOST_CANDIDATES]:
            if self._from("ensemble", winners, [*winners, *kept, design]) <= most:
                kept.append(design)
        return kept

    def _stages(self, winners: Sequence[Design], members: Sequence[Design]) -> dict[str, float]:
        for_baselines = BASELINE_SHARE * 60 * (self._deadline.minutes or math.inf)
        return self._later.seconds(winners, members, for_baselines) if self._later else {}

    def _from(self, stage: str, winners: Sequence[Design], members: Sequence[Design]) -> float:
        """Estimate the seconds from the start of a stage to the end of the command."""
        stages = self._stages(winners, members)
        return sum(list(stages.values())[list(stages).index(stage) :]) if stages else 0.0

    def _time_left(self, event: Event) -> Event:
        now = event["elapsed"]
        if event["event"] == "stage":
            self._stage, self._stage_began = event["name"], now
        due = event["event"] == "fit" and now >= self._noted + FORECAST_SECONDS
        if not (due or event["event"] in ("stage", "generation")):
            return {}
        self._noted, left, spent = now, math.inf, now - self._stage_began
        if (
            self._later and self._stage == "amounts"
        ):  # it trains the members again, for about as long
            stages = self._stages(self._winners, self._members)
            left = stages["export"] + stages["report"] + max(0, stages["ensemble"] - spent)
        elif self._stage in SEARCH_STAGES:
            left = self.timing.forecast()
        elif self._stage in (stages := self._stages(self._winners, self._members)):
            done = min(spent, stages[self._stage])
            left = self._from(self._stage, self._winners, self._members) - done
        return {"left": round(left, 1)} if math.isfinite(left) else {}
