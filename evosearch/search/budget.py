"""What a command can afford: in processor time for its search, and on the clock for everything."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from evosearch.fits import Fit, StudyData, cost
from evosearch.fits.fit import seeded
from evosearch.genomes import Design
from evosearch.runs import Event, Journal
from evosearch.search.clock import Clock, as_clock
from evosearch.search.evaluation import fitness_fits

FIRST_GUESS = 2.0  # seconds' worth of evidence that a machine is as fast as the estimates assume
HALF_LIFE = 30.0  # seconds of each worker's training, after which a measurement counts half
BUSY_SHARE = 0.8  # of their time that several workers spend in fits
FIRST_SHARE, BATCH_SHARE = 0.8, 0.5  # of the spare time: for one genome, and for several at once
BASELINE_SHARE = 0.2  # of a deadline: the most that is set aside for the baselines
# Each later stage's seconds besides its fits: selection, tables, ONNX files, figures and imports.
OWN_WORK = {"ensemble": 1.0, "benchmark": 2.0, "baselines": 0.5, "export": 3.0, "report": 2.5}
FORECAST_SECONDS = 5.0  # between two fits that note the time left


class Budget:
    """Prices genomes from their sizes, and turns prices into time at the speed measured so far.

    What a search may buy is counted in estimated seconds alone, so a seed repeats it. The clock
    only takes work away, and only if it has a deadline.
    """

    def __init__(self, data: StudyData, journal: Journal, clock: Clock, workers: int) -> None:
        self._data, self._journal, self.clock, self._workers = data, journal, clock, max(1, workers)
        self.left = 0.0  # estimated seconds that the search may still buy
        self.to_come = 0.0  # and that it expects to train, for the forecast
        self.trained = 0.0  # seconds that workers have spent in this command's fits
        self.winners: Sequence[Design] = ()  # that the later stages would benchmark now
        self.members: Sequence[Design] = ()  # and would combine
        self.baselines: Mapping[str, Sequence[Fit]] = {}  # empty if no stage follows the search
        self._paid, self._done = set[object](), set[object]()
        self._taken = self._estimated = FIRST_GUESS
        self._stage, self._stage_began, self._noted = "", 0.0, -math.inf
        self._pieces, self._later = (
            lru_cache(1024)(self._find_pieces),
            dict[str, tuple[float, ...]](),
        )
        journal.annotate = self._time_left

    def price(self, design: Design) -> float:
        """Estimate the seconds that scoring a genome would add. Shared work is counted once."""
        return sum(own for key, own in self._pieces(design).items() if key not in self._paid)

    def pay(self, design: Design) -> float:
        """Count a genome, whether or not there is time left for it, and give its price."""
        self.left -= (price := self.price(design))
        self._paid.update(self._pieces(design))
        return price

    def buy(self, design: Design) -> bool:
        """Count a genome if there is time left for it, and tell whether there was."""
        return self.price(design) <= self.left and self.pay(design) >= 0

    def record(self, fit: Fit, seconds: float, workers: int) -> None:
        """Learn the machine's speed from a fit that took so many seconds on one of the workers."""
        self._workers, estimate = max(1, workers), cost.seconds(fit)
        self.trained += seconds
        self._done.update(cost.costs(fit))
        self.to_come = max(0.0, self.to_come - estimate)
        if fit.solver == "adam":  # the estimates know no other
            kept = 0.5 ** (seconds / HALF_LIFE / self._workers)
            self._taken = kept * self._taken + seconds
            self._estimated = kept * self._estimated + estimate

    def on_clock(self, seconds: Sequence[float]) -> float:
        """Turn the estimates of some genomes or fits into their time on all the workers."""
        spread = sum(seconds) / max(1, BUSY_SHARE * self._workers)
        longest = max(seconds, default=0) / min(self._workers, len(self._data.split.folds))
        return self._taken / self._estimated * max(spread, longest)

    def untrained(self, design: Design) -> float:
        """Estimate the part of a genome's training that has not been done yet."""
        pieces = self._pieces(design).items()
        return sum(own for key, own in pieces if key not in self._done and key not in self._journal)

    def spare(self, unscored: Sequence[Design] = ()) -> float:
        """Give the seconds that are left once the later stages have theirs, should these win."""
        search, winners = self._data.study.search, [*self.winners, *unscored]
        finalists = sorted(sum(self._pieces(d).values()) for d in winners if not d.fixed_length)
        again = self.on_clock([2 * own for own in finalists[::-1][: search.finalists]])
        return self.clock.left - again - self._from("ensemble", winners, [*self.members, *unscored])

    def admit(self, waiting: Sequence[Design], running: Sequence[Design] = ()) -> list[Design]:
        """Pick the genomes that may start now.

        A fit is never interrupted, so near the deadline genomes start in ever smaller batches. A
        run needs a winner, so its quickest genome starts whatever the clock says.
        """

        def lack(designs: Sequence[Design]) -> float:
            share = BATCH_SHARE if designs[1:] else FIRST_SHARE
            return self.on_clock([*map(self.untrained, designs)]) - share * self.spare(designs)

        if not (self.clock.minutes and waiting) or lack([*running, *waiting]) <= 0:
            return list(waiting)
        batch: list[Design] = []
        for design in waiting:
            batch += [design] if lack([*running, *batch, design]) <= 0 else []
        if batch or running or self.winners:
            return batch
        design = min(waiting, key=lambda design: lack([design]))
        if (
            late := self.on_clock([self.untrained(design)]) - self.spare([design])
        ) > self.clock.grace:
            self._journal.add(
                "notice",
                message=f"The deadline of {self.clock.minutes:g} min is too short to keep: with a "
                "single genome, this command needs about "
                f"{as_clock(60 * self.clock.minutes + late)}. It goes on, and does no more than it "
                "must. Give it more minutes for a better model.",
            )
        return [design]

    def candidates(self, ranked: Sequence[Design]) -> Sequence[Design]:
        """Keep those of the genomes for an ensemble whose last training there would be time for.

        The choice is in the journal, so the same search always has the same ensemble.
        """
        key, kept = f"candidates of {len(ranked)}", list(self.winners)
        if self.clock.minutes and key not in self._journal:
            least = self._from("ensemble", self.winners, kept) + self.clock.grace / 4
            most = max(least, self.clock.left + self.clock.grace / 2)
            for design in ranked:
                kept += [design] * (self._from("ensemble", self.winners, [*kept, design]) <= most)
            self._journal.add("candidates", key, ids=[d.id for d in kept[len(self.winners) :]])
        stored = self._journal.get_all([key]).get(key)
        return [design for design in ranked if not stored or design.id in stored["ids"]]

    def baselines_in_time(self) -> list[str]:
        """Name the baselines that there is time for. Being a little late is better than none."""
        after = self._from("export", self.winners, self.members)
        return list(self._baselines(self.clock.left + self.clock.grace / 2 - after))

    def _baselines(self, seconds: float) -> dict[str, float]:
        """Estimate the quickest baselines that fit into this time, and always the majority."""
        each = {name: self._seconds(fits, self._done) for name, fits in self.baselines.items()}
        chosen: dict[str, float] = {}
        for name in sorted(each, key=each.__getitem__):
            if name == "majority" or self.on_clock([*chosen.values(), each[name]]) <= seconds:
                chosen[name] = each[name]
        return {name: chosen[name] for name in each if name in chosen}

    def _from(self, stage: str, winners: Sequence[Design], members: Sequence[Design]) -> float:
        """Estimate the seconds from the start of a later stage to the end of the command.

        The dearest genomes are taken to win, and the dearest of each kind to join the ensemble.
        """
        if not self.baselines:
            return 0.0
        study, kinds = self._data.study, dict[object, float]()
        for design in members:
            kinds[design.kind] = max(kinds.get(design.kind, 0), self._retraining(design)[0])
        chosen = sorted(kinds.values(), reverse=True)[: study.ensemble.members]
        won = sorted((self._retraining(d)[1] for d in winners), reverse=True)
        seconds = {
            "ensemble": [*chosen, *chosen[:1]],  # and one twin without the source
            "benchmark": won[: study.benchmark.genomes],
            "baselines": [
                *self._baselines(BASELINE_SHARE * 60 * (self.clock.minutes or 1e9)).values()
            ],
            "export": [own / len(self._data.split.finals) for own in chosen],
            "report": [],
        }
        slowness, later = (
            max(1, self._taken / self._estimated),
            [*OWN_WORK][[*OWN_WORK].index(stage) :],
        )
        return sum(self.on_clock(seconds[name]) + slowness * OWN_WORK[name] for name in later)

    def _retraining(self, design: Design) -> tuple[float, ...]:
        """Estimate a genome's last training as a member of the ensemble, and its benchmark."""
        if design.id not in self._later:
            data, epochs = self._data, self._data.study.training.epochs
            folds = seeded(data.split.finals if data.split.per_subject else [data.split.whole], "")
            fits = [Fit(data, design, "target", folds, epochs)]
            fits += [Fit(data, design, "source", folds[:1], epochs)] * 2 * data.study.transfers
            views = {key for key, _ in cost.views(fits[0])}
            final = self._seconds([Fit.as_planned(data, design, folds, epochs)], views)
            others = sum(self._seconds([fit], views) for fit in fits)
            validation = sum(self._pieces(design).values()) * data.split.per_subject
            benchmark = data.study.benchmark.seeds * (final + others) + final + validation
            self._later[design.id] = final, benchmark
        return self._later[design.id]

    def _seconds(self, fits: Iterable[Fit], done: set[object]) -> float:
        pieces = {key: own for fit in fits for key, own in cost.costs(fit).items()}
        return sum(own for key, own in pieces.items() if key not in done)

    def _find_pieces(self, design: Design) -> dict[object, float]:
        fits = fitness_fits(self._data, design, self._data.study.training.epochs)
        return {key: own for fit in fits for key, own in cost.costs(fit).items()}

    def _time_left(self, event: Event) -> Event:
        """Give a stage, a generation, and now and then a fit, the seconds that are left."""
        now = event["elapsed"]
        if event["event"] == "stage":
            self._stage, self._stage_began = event["name"], now
        due = event["event"] == "fit" and now >= self._noted + FORECAST_SECONDS
        if not (due or event["event"] in ("stage", "generation")):
            return {}
        self._noted, stage = now, {"amounts": "export"}.get(self._stage, self._stage)
        if stage in OWN_WORK and self.baselines:
            whole = self._from(stage, self.winners, self.members)
            return {"left": round(max(whole - (now - self._stage_began), whole / 4), 1)}
        if stage not in ("search", "screen", "finalists") or not (self.to_come or self.winners):
            return {}
        searching = self.on_clock([self.to_come / self._workers] * self._workers)
        if minutes := self._data.study.search.minutes:
            searching = min(searching, 60 * minutes - now)
        later = self._from("ensemble", self.winners, self.members)
        return {"left": round(later + max(0, min(searching, self.clock.left - later)), 1)}
