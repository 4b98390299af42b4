"""Estimates of the time that the stages after a search will take."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from evosearch.fits import Fit, StudyData, cost
from evosearch.fits.fit import seeded
from evosearch.fits.pace import Pace, Work
from evosearch.fits.validation import SEARCH, search_fit
from evosearch.genomes import Design
from evosearch.splits import SIDES
from evosearch.transfer.arms import Arm, one_fold_a_seed, with_whole_source
from evosearch.transfer.baselines import baseline_fits, penalty_trials
from evosearch.transfer.final import tested_folds, whole_fold

# Seconds besides the fits: selection, tables, ONNX files, figures, and imports. After a search of
# solved heads alone, the benchmark is the first stage for which workers import PyTorch.
OWN_WORK = {"ensemble": 1.0, "benchmark": 2.0, "baselines": 0.5, "export": 3.0, "report": 2.5}
REMEMBERED = 1024  # genomes


class LaterStages:
    """Estimates each stage from the fits that it will run, at the speed measured so far."""

    def __init__(self, data: StudyData, pace: Pace) -> None:
        self._data, self._pace = data, pace
        self._works: dict[object, dict[str, Work]] = {}

    def seconds(
        self, winners: Sequence[Design], members: Sequence[Design], for_baselines: float
    ) -> dict[str, float]:
        """Estimate each stage, if the dearest of these genomes win and make up the ensemble.

        The baselines count as far as they fit into `for_baselines` seconds.
        """
        study = self._data.study
        won = self._dearest(winners, "benchmark", study.benchmark.genomes)
        chosen = self._dearest(members, "ensemble", study.ensemble.members)
        twins = [own["twin"] for own in chosen[:1] if study.transfers]
        works = {
            "ensemble": [*(own["ensemble"] for own in chosen), *twins],
            "benchmark": [own["benchmark"] for own in won],
            "baselines": [self._baselines[name] for name in self.baselines_within(for_baselines)],
            "export": [own["export"] for own in (*won[:1], *chosen)],
            "report": [],
        }
        return {
            stage: self._pace.seconds(Work.joined(works[stage])) + self._pace.on_driver(own)
            for stage, own in OWN_WORK.items()
        }

    @property
    def baselines(self) -> list[str]:
        """The names of all the study's baselines."""
        return list(self._baselines)

    def baselines_within(self, seconds: float) -> list[str]:
        """Name the baselines that fit into this time, the quickest first, and at least one."""
        works, chosen = self._baselines, list[str]()
        for name in sorted(works, key=lambda name: self._pace.seconds(works[name])):
            together = Work.joined(works[own] for own in (*chosen, name))
            if name == "majority" or self._pace.seconds(together) <= seconds:
                chosen.append(name)
        return [name for name in works if name in chosen]

    def _dearest(self, designs: Sequence[Design], stage: str, most: int) -> list[dict[str, Work]]:
        """Give the work of the genomes that cost the most in a stage, one of each kind."""
        found: dict[object, dict[str, Work]] = {}
        for design in designs:
            kind = design.kind
            name = kind if design.linear else design.id  # a penalty or a scaling costs nothing
            if name not in self._works:
                if len(self._works) >= REMEMBERED:
                    self._works.clear()
                self._works[name] = self._estimate(design)
            own = self._works[name]
            found[kind] = max(own, found.get(kind, own), key=lambda work: work[stage].total)
        return sorted(found.values(), key=lambda work: -work[stage].total)[:most]

    def _estimate(self, design: Design) -> dict[str, Work]:
        """Estimate a genome's fits in each stage, as if none stopped early."""
        data, split = self._data, self._data.split
        seeds, epochs = data.study.benchmark.seeds, data.study.training.epochs
        arms = [Arm(design, transfers) for transfers in sorted({False, data.study.transfers})]
        each = one_fold_a_seed(data, seeds)
        steps = [each]
        if split.per_subject or design.fixed_length:  # such arms are validated apart
            finals = split.finals if split.per_subject else (split.whole,)
            finals = tuple(map(with_whole_source, finals)) if design.fixed_length else finals
            names = [fold.seed for fold in each]
            steps = [seeded(split.folds, SEARCH if design.fixed_length else names[0])]
            steps.append(seeded(finals, *names))
        benchmark = [arm.fit(data, folds, epochs) for arm in arms for folds in steps]
        if data.study.transfers:
            source, target = (Fit(data, design, side, each, epochs) for side in SIDES)
            benchmark += [source, target.transferred(epochs)]
        tested = tested_folds(data)
        final = Fit.as_planned(data, design, tested, epochs)
        whole = Fit.as_planned(data, design, [whole_fold(data)], epochs)
        fits = {
            "twin": [
                arms[0].fit(data, own, epochs) for own in (seeded(split.folds, SEARCH), tested)
            ],
            "benchmark": benchmark,
            "ensemble": [final],
            "export": [whole],
        }
        earlier = {"export": final}  # the others share replicates only with the search
        searched, works = search_fit(data, design), {}
        for stage, own in fits.items():
            done = earlier.get(stage, searched)
            finished = {*done.keys, *(done.parent.keys if done.parent else ())}
            works[stage] = replace(Work.of(own, finished), views={})
        return works

    @cached_property
    def _baselines(self) -> dict[str, Work]:
        fits = baseline_fits(self._data)
        trials = penalty_trials(self._data, fits)
        return {
            name: Work.joined(
                map(_baseline, [fit, *(f for k, f in trials.items() if k[0] == name)])
            )
            for name, fit in fits.items()
        }


def _baseline(fit: Fit) -> Work:
    seconds = cost.seconds(fit)
    return Work({fit.key: seconds}, dict(cost.views(fit)), seconds)
