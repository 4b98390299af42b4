"""Solves each replicate's head on what the blocks below it make of the windows.

A head with no block below it needs no PyTorch, so the screen does not wait for that import.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from evosearch.lru import SizedLRU
from evosearch.networks.blueprint import LIMITS
from evosearch.signals.domain import Floats, Rows
from evosearch.threads import fixed_sums
from evosearch.training.inputs import Inputs, chunk_size
from evosearch.training.job import MOST_SOLVED_WINDOWS, Arrays, History, Job, Outcome, Replicate
from evosearch.training.linear import Statistics, solve_linear, summarise
from evosearch.training.metrics import DIGITS, accuracy

POOL = "pool."  # before the names of a pool's statistics, where they stand in for its windows
_pools: SizedLRU[tuple[Arrays, Statistics]] = SizedLRU(256 << 20)


def solve_heads(job: Job, inputs: Inputs, body: Outcome, device: str) -> Outcome:
    """Solve and score every replicate. `body` is their training by Adam, where there was any."""
    with fixed_sums():
        done = [_solve_one(job, inputs, i, body, device) for i in range(len(job.replicates))]
    histories, weights, predictions = zip(*done, strict=True)
    if not all(np.isfinite(array).all() for own in predictions for array in own.values()):
        return Outcome(failure="its output is not a number")
    return Outcome(histories, weights if job.return_weights else (), predictions)


def pool_as_arrays(job: Job, inputs: Inputs, replicate: Replicate) -> dict[str, np.ndarray]:
    """Give the entries of `Replicate.start` that stand in for the windows of its pool."""
    with fixed_sums():
        found = _pool(job, inputs, replicate, "cpu")
    if found is None:
        return {}
    scaling, pool = found
    return {
        **scaling,
        f"{POOL}counts": pool.counts,
        f"{POOL}means": pool.means,
        f"{POOL}covariance": pool.covariance[np.triu_indices(len(pool.covariance))],
        f"{POOL}windows": np.array([pool.windows]),
    }


def _solve_one(
    job: Job, inputs: Inputs, place: int, body: Outcome, device: str
) -> tuple[History, Arrays, Arrays]:
    replicate = job.replicates[place]
    scaling, pool = _pool(job, inputs, replicate, device) or ({}, None)
    start = body.weights[place] if any(job.recipe.rates) else {**replicate.start, **scaling}
    adapts = not any(job.recipe.rates)  # or else it did so before it trained
    weights, features = _body(job, inputs, replace(replicate, start=start), adapts, device)
    rows, counts = _thinned(job, inputs, replicate.train)
    x = np.vstack([np.zeros((0, job.blueprint.head_inputs), np.float32), *features(rows)])
    weight, bias = solve_linear(x, inputs.labels[rows], counts, pool, job.recipe)
    shape, layer = job.blueprint.head.sizes[-1]["weight"], job.blueprint.classifier
    weights = {**weights, f"{layer}.weight": weight.reshape(shape), f"{layer}.bias": bias}

    def logs(rows: Rows) -> np.ndarray:
        logits = np.vstack([part @ weight.T + bias for part in features(rows)])
        return np.asarray(log_softmax(logits, 1).clip(-1e4))

    # The solving counts as the last epoch, or as the only one.
    losses = body.histories[place].train_loss if body.histories else []
    own = log_softmax(x @ weight.T + bias, 1)
    history = History(losses or [_loss(own, inputs.labels[rows])])
    history.best_epoch = history.epochs
    predictions = dict(body.predictions[place]) if body.predictions else {}
    if len(replicate.valid):
        valid, labels = logs(replicate.valid), inputs.labels[replicate.valid]
        score = round(accuracy(labels, valid.argmax(1), job.recipe.balanced), DIGITS)
        history.valid_score = [*[None] * history.epochs, score]
        history.valid_loss = [*[None] * history.epochs, _loss(valid, labels)]
        predictions["valid"] = valid.astype(np.float16)
    if len(replicate.test):
        test = logs(replicate.test)
        predictions |= {"best": np.exp(test), str(history.epochs): test.argmax(1).astype(np.int16)}
    return history, weights, predictions


def _pool(
    job: Job, inputs: Inputs, replicate: Replicate, device: str
) -> tuple[Arrays, Statistics] | None:
    """Give the other domain's scaling, and the statistics of its features under that scaling."""
    start = replicate.start
    scaling = {name: array for name, array in start.items() if not job.blueprint.block_of(name)}
    if f"{POOL}counts" in start:
        upper = np.zeros((job.blueprint.head_inputs,) * 2, np.float32)
        upper[np.triu_indices(len(upper))] = start[f"{POOL}covariance"]
        covariance, windows = upper + np.triu(upper, 1).T, float(start[f"{POOL}windows"][0])
        return scaling, Statistics(
            start[f"{POOL}counts"], start[f"{POOL}means"], covariance, windows
        )
    if replicate.pool is None:
        return None
    key = (replicate.pool_key, device)
    if (found := _pools.get(key)) is None:
        weights, features = _body(
            job, inputs, replace(replicate, train=replicate.pool), False, device
        )
        scaling = {name: own for name, own in weights.items() if not job.blueprint.block_of(name)}
        rows, counts = _thinned(job, inputs, replicate.pool)
        x = np.vstack([*features(rows)])
        found = scaling, summarise(x, inputs.labels[rows], counts, job.recipe.balanced)
        _pools.put(key, found, 3 * found[1].covariance.nbytes)  # with its two factors
    return found


def _body(
    job: Job, inputs: Inputs, replicate: Replicate, adapts: bool, device: str
) -> tuple[Arrays, Callable[[Rows], Iterator[Floats]]]:
    """Give the weights below the classifier, and a function for its input, a chunk at a time.

    Unless it `adapts`, the scaling and the statistics that came with the weights stay.
    """
    if not adapts:
        job = replace(job, recipe=replace(job.recipe, rescale=False, renormalise=False))
    if not job.blueprint.is_head_alone:
        from evosearch.training.learner import Learner  # loads PyTorch

        learner = Learner(job, inputs, replicate, device)
        return learner.weights, learner.features
    scaling = inputs.scaling(job, replicate)

    def scaled(rows: Rows, place: int) -> Floats:
        branch, x = job.blueprint.branches[place], inputs.take(rows, place)
        x = x.take(scaling[f"{branch.input}.columns"], 1) if branch.keep else x
        x -= scaling[f"{branch.input}.mean"]
        x *= scaling[f"{branch.input}.gain"]
        return x.clip(-LIMITS[branch.scaling], LIMITS[branch.scaling], out=x)

    def features(rows: Rows) -> Iterator[Floats]:
        for first in range(0, len(rows), size := chunk_size(job.blueprint)):
            parts = [
                scaled(rows[first : first + size], i) for i in range(len(job.blueprint.shapes))
            ]
            yield np.hstack(parts) if parts[1:] else parts[0]

    return scaling, features


def _thinned(job: Job, inputs: Inputs, rows: Rows) -> tuple[Rows, np.ndarray]:
    """Keep evenly spaced windows of each class, and count how many each class had."""
    labels = inputs.labels[rows]
    counts = np.bincount(labels, minlength=job.blueprint.classes)
    if len(rows) > MOST_SOLVED_WINDOWS:
        most, each = MOST_SOLVED_WINDOWS // int(np.count_nonzero(counts)), []
        for label in np.flatnonzero(counts):
            places = np.linspace(0, counts[label] - 1, min(int(counts[label]), max(most, 1)))
            each.append(rows[labels == label][places.round().astype(np.int64)])
        rows = np.concatenate(each)
    return rows, counts


def _loss(logs: np.ndarray, labels: Rows) -> float:
    own = logs[np.arange(len(labels)), labels]
    return round(-float(np.nan_to_num(own).sum(dtype=np.float64)) / max(len(labels), 1), DIGITS)
