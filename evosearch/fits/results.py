"""Finished fits, fold by fold: their curves in the journal, and their arrays beside it.

The event `fit` names the `genome`, the `side`, the fit that it started `from` and the file of its
`arrays`. It has the keys of its `replicates`, and their curves in `members`. A `refit` is the same
for a fit that was repeated to get its weights or predictions back.
"""

from collections.abc import Callable

from evosearch.fits.fit import Fit
from evosearch.runs import Journal, RunFolder
from evosearch.runs.arrays import ArrayStore
from evosearch.training.job import Arrays, History, Outcome

WEIGHT_BYTES = 2 << 30


class Results:
    """Stores what fits give. Predictions stay, and weights only until the command ends."""

    def __init__(self, folder: RunFolder, journal: Journal) -> None:
        self._journal = journal
        self.weights = ArrayStore(folder.path.absolute() / "work", WEIGHT_BYTES)
        self.predictions = ArrayStore(folder.path.absolute() / "predictions")
        self.timed: Callable[[Fit, float], None] = lambda fit, seconds: None  # told of each fit

    def find(self, fit: Fit) -> Outcome | None:
        """Give each fold's learning curves if all are finished, or the failure of any."""
        events = self._journal.get_all(fit.keys)
        for event in events.values():
            if event["failure"]:
                return Outcome(failure=event["failure"])
        if len(events) < len(set(fit.keys)):
            return None
        members = (events[key]["members"][events[key]["replicates"].index(key)] for key in fit.keys)
        return Outcome(tuple(History(**member) for member in members))

    def missing(self, fit: Fit, store: ArrayStore | None = None) -> list[int]:
        """List the folds that must train: the unfinished, and those with no arrays in `store`."""
        events = self._journal.get_all(fit.keys)
        places = {key: place for place, key in enumerate(fit.keys)}
        return [
            place
            for key, place in places.items()
            if key not in events or (store is not None and events[key]["arrays"] not in store)
        ]

    def arrays(self, fit: Fit, store: ArrayStore) -> tuple[Arrays, ...] | None:
        """Load each fold's weights or predictions. None if any is missing or damaged."""
        files = {e["arrays"]: e["replicates"] for e in self._journal.get_all(fit.keys).values()}
        found: dict[str, Arrays] = {}
        for name, keys in files.items():
            found.update(zip(keys, store.get(name) or (), strict=False))
        return tuple(found[key] for key in fit.keys) if found.keys() >= set(fit.keys) else None

    def record(self, fit: Fit, outcome: Outcome) -> None:
        """Store an outcome. Arrays go first: a fit counts as finished once the journal has it."""
        if outcome.weights and fit.keep_weights:
            self.weights.put(fit.key, outcome.weights)
        if outcome.predictions:
            self.predictions.put(fit.key, outcome.predictions)
        if not outcome.failure:
            self.timed(fit, outcome.seconds)
        again = all(key in self._journal for key in fit.keys)  # for arrays that were dropped
        self._journal.add(
            "refit" if again else "fit",
            None if again else fit.key,
            genome=fit.design.id,
            side=fit.side,
            solver=fit.solver,
            **{"from": fit.origin and fit.origin.key},
            epochs=fit.epochs,
            seconds=round(outcome.seconds, 3),
            device=outcome.device,
            failure=outcome.failure,
            tested=any(len(fold.part(fit.scored_side).test) for fold in fit.folds),
            arrays=fit.key,
            replicates=fit.keys,
            members=[vars(history) for history in outcome.histories],
        )
