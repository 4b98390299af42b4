"""Several models that predict together, and how they are chosen on validation data."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize_scalar

STEPS = 25
LEAST_LOG = -60.0  # of a probability; single precision holds no smaller one reliably
LEAST_VOTE = -12.0  # of a calibrated log-probability, so that no member can forbid a class
TEMPERATURES = (0.1, 100.0)
# The least that a member takes away of the loss of guessing, and of what the best takes away.
LEAST_SKILL, LEAST_SHARE = 0.005, 0.25
COOLING = 1.2  # members that err independently make a mean that is too unsure by about this
NETWORKS_SHARE = 0.4  # of the members, and of the weight, that networks get among themselves
DEAREST_SHARE = 0.1  # the most by which that may raise the validation loss, as a part of it
Load = Callable[[Collection[str]], float]


class Candidate(NamedTuple):
    """A model's validation log-probabilities, and the temperature that suits them."""

    logs: np.ndarray
    temperature: float

    @property
    def vote(self) -> np.ndarray:
        """Its calibrated log-probabilities."""
        return _vote(*self)


@dataclass(frozen=True)
class Evidence:
    """Validation windows: the true class of each, and its share of the loss."""

    labels: np.ndarray
    shares: np.ndarray

    def loss(self, logs: np.ndarray, temperature: float = 1.0) -> float:
        """Give the log-loss of log-probabilities (windows, classes) at a temperature."""
        # Classes lead, because a sum along a short last axis cannot use vector instructions.
        own = np.maximum(logs.T, LEAST_LOG, order="C") / temperature
        own -= own.max(0)
        return float(
            (np.log(np.exp(own).sum(0)) - own[self.labels, np.arange(len(logs))]) @ self.shares
        )

    def temperature(self, logs: np.ndarray) -> float:
        """Find the temperature with the least loss (Guo et al. 2017)."""
        found = minimize_scalar(
            lambda x: self.loss(logs, float(np.exp(x))),
            bounds=np.log(TEMPERATURES),
            options={"xatol": 0.02},
        )
        return float(f"{np.exp(found.x):.3g}")


@dataclass(frozen=True)
class Ensemble:
    """A weighted mean of what `members` predict. They are named by their genomes' ids.

    Without `temperatures` it is the mean of their probabilities. With them, it is the mean of
    their calibrated log-probabilities, which `temperature` calibrates in turn.
    """

    members: tuple[str, ...]
    weights: tuple[float, ...]
    temperatures: tuple[float, ...] = ()
    temperature: float = 1.0

    @classmethod
    def equal(cls, members: Iterable[str]) -> Self:
        """Give every member the same weight."""
        names = tuple(members)
        return cls(names, (1 / len(names),) * len(names))

    @classmethod
    def select(
        cls,
        candidates: Mapping[str, Candidate],
        evidence: Evidence,
        most: int,
        networks: Collection[str] = (),
        load: Load = lambda names: 0.0,
    ) -> Self:
        """Choose up to `most` members, and weigh them.

        `load` gives the share of the time allowed that some members take, at most 1 for each alone.

        Validation underrates the `networks` that learn their own features, because they gain most
        from the data that a last training adds. So a part is chosen among them alone, unless it
        costs more validation loss than that could explain.
        """
        useful = _better_than_guessing(candidates, evidence)
        own = {n: c for n, c in useful.items() if n in networks and load([n]) <= NETWORKS_SHARE}
        places = int(NETWORKS_SHARE * most)
        free = cls._greedy(useful or candidates, evidence, most, load)
        if not (places and 0 < len(own) < len(useful)):
            return free
        part = cls._greedy(own, evidence, places, lambda names: load(names) / NETWORKS_SHARE)
        rest = cls._greedy(useful, evidence, most, load, part.members)
        weights = Counter[str]()
        for share, each in ((NETWORKS_SHARE, part), (1 - NETWORKS_SHARE, rest)):
            for name, weight in zip(each.members, each.weights, strict=True):
                weights[name] += share * weight / each.temperature  # type: ignore[assignment]
        members, total = tuple(name for name, _ in weights.most_common()), weights.total()
        shares = tuple(weights[name] / total for name in members)
        logs = np.average([useful[name].vote for name in members], 0, shares)
        temperatures = tuple(useful[name].temperature for name in members)
        shared = cls(members, shares, temperatures, evidence.temperature(logs))
        bearable = (1 + DEAREST_SHARE) * free.loss(useful, evidence)
        return shared if shared.loss(useful, evidence) <= bearable else free

    @classmethod
    def _greedy(
        cls,
        candidates: Mapping[str, Candidate],
        evidence: Evidence,
        most: int,
        load: Load,
        taken: Collection[str] = (),
    ) -> Self:
        """Add members one by one, with replacement (Caruana et al. 2004).

        Those that are `taken` count towards the `most`, whether or not they are chosen.
        """
        votes = {name: np.asfortranarray(own.vote) for name, own in candidates.items()}
        counts: dict[str, int] = {}
        total, temperature = np.zeros_like(next(iter(votes.values()))), 1.0
        for step in range(1, STEPS + 1):
            chosen = dict.fromkeys((*counts, *taken))
            losses = {
                name: min(
                    evidence.loss((total + votes[name]) / step, own)
                    for own in (temperature, temperature / COOLING)
                )
                for name in (votes if len(chosen) < most else chosen)
            }
            ranked = sorted(losses, key=losses.__getitem__)
            best = next(name for name in ranked if name in chosen or load([*chosen, name]) <= 1)
            counts[best] = counts.get(best, 0) + 1
            total += votes[best]
            temperature = evidence.temperature(total / step)
        members = tuple(sorted(counts, key=counts.__getitem__, reverse=True))
        weights = tuple(counts[name] / STEPS for name in members)
        return cls(members, weights, tuple(candidates[n].temperature for n in members), temperature)

    def loss(self, candidates: Mapping[str, Candidate], evidence: Evidence) -> float:
        """Give the validation loss of an ensemble that was selected among these candidates."""
        logs = np.average([candidates[name].vote for name in self.members], 0, self.weights)
        return evidence.loss(logs, self.temperature)

    def combine(self, probabilities: Mapping[str, np.ndarray]) -> np.ndarray:
        """Turn each member's probabilities, shaped (windows, classes), into the ensemble's."""
        each = np.stack([probabilities[name] for name in self.members]).astype(np.float64)
        shares = np.reshape(self.weights, (-1, 1, 1)) / sum(self.weights)
        if not self.temperatures:
            return (each * shares).sum(0)
        logs = np.log(np.maximum(each, np.exp(LEAST_LOG)))
        votes = _vote(logs, np.reshape(self.temperatures, (-1, 1, 1)))
        return np.exp(_normalised((votes * shares).sum(0) / self.temperature))


def _better_than_guessing(
    candidates: Mapping[str, Candidate], evidence: Evidence
) -> dict[str, Candidate]:
    """Leave out those that hardly know anything, whose noise would be fitted to others' errors."""
    guessing = np.log(next(iter(candidates.values())).logs.shape[1])
    skills = {name: 1 - evidence.loss(*own) / guessing for name, own in candidates.items()}
    least = max(LEAST_SKILL, LEAST_SHARE * max(skills.values()))
    return {name: own for name, own in candidates.items() if skills[name] > least}


def _vote(logs: np.ndarray, temperature: float | np.ndarray) -> np.ndarray:
    return np.maximum(_normalised(np.maximum(logs, LEAST_LOG) / temperature), LEAST_VOTE)


def _normalised(logits: np.ndarray) -> np.ndarray:
    """Give the log-softmax in NumPy's own functions, which pipeline.onnx can record."""
    logits = logits - logits.max(-1, keepdims=True)
    return logits - np.log(np.exp(logits).sum(-1, keepdims=True))
