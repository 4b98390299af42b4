"""Finished fits: their curves in the journal, and their arrays beside it."""

from dataclasses import replace

from evosearch.fits.fit import Fit
from evosearch.runs import Journal, RunFolder
from evosearch.runs.arrays import ArrayStore
from evosearch.training.job import History, Outcome

WEIGHT_BYTES = 2 << 30


class Results:
    """Weights are kept only while a run is unfinished; predictions for the test set stay."""

    def __init__(self, folder: RunFolder, journal: Journal) -> None:
        self._journal = journal
        self.weights = ArrayStore(folder.path / "work", WEIGHT_BYTES)
        self._tests = ArrayStore(folder.path / "predictions")

    def find(self, fit: Fit) -> Outcome | None:
        """The outcome of a finished fit, without its weights."""
        event = self._journal.get(fit.key)
        if event is None:
            return None
        if event["failure"]:
            return Outcome(failure=event["failure"], seconds=event["seconds"])
        tests = self._tests.get(fit.key) if event["tested"] else ()
        histories = tuple(History(**member) for member in event["members"])
        return None if tests is None else Outcome(histories, (), tests, (), event["seconds"])

    def record(self, fit: Fit, outcome: Outcome) -> Outcome:
        """Arrays go first: a fit counts as finished once the journal has it."""
        tested = any(outcome.tests)
        if outcome.weights:
            self.weights.put(fit.key, outcome.weights)
        if tested:
            self._tests.put(fit.key, outcome.tests)
        about = {
            "genome": fit.design.id,
            "side": fit.side,
            "from": fit.parent.key if fit.parent else None,
            "epochs": fit.epochs,
            "seconds": round(outcome.seconds, 3),
        }
        if fit.key in self._journal:  # its arrays were needed again after they had been dropped
            self._journal.add("refit", None, fit=fit.key, **about)
        else:
            members = [vars(history) for history in outcome.histories]
            self._journal.add(
                "fit", fit.key, **about, failure=outcome.failure, tested=tested, members=members
            )
        return replace(outcome, weights=(), checkpoints=())
