"""Simulated trials, and settings under which a whole run on them takes seconds."""

import numpy as np

import evosearch

SETTINGS = {
    "validation": {"folds": 2},
    "search": {"population": 3, "generations": 2, "finalists": 0},
    "training": {"epochs": 6},
    "benchmark": {"seeds": 1},
    "compute": {"workers": 0},
}


def trials(name, people=3):
    """Each of two classes has a rhythm on a channel of its own."""
    rng, y = np.random.default_rng(list(name.encode())), np.tile([0, 1], 24 * people)
    x = rng.normal(size=(len(y), 3, 32))
    x[np.arange(len(y)), y] += 2 * np.sin(np.arange(32) + rng.uniform(0, 1, (len(y), 1)))
    subjects = np.repeat([f"{name}{i}" for i in range(people)], 48)
    return evosearch.Trials(x.astype(np.float32), np.array(["a", "b"])[y], 32, subjects=subjects)
