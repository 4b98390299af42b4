"""Estimates of what fits cost, in seconds of one processor core.

They come from sizes alone, never from a clock, so a search that budgets by them is repeatable.
"""

import math
from collections.abc import Iterator
from itertools import product

from evosearch.fits.data import BOTH
from evosearch.fits.fit import Fit
from evosearch.fits.jobs import epoch_windows
from evosearch.networks.blueprint import Blueprint
from evosearch.splits import Fold
from evosearch.training.job import MOST_AT_ONCE, MOST_SOLVED_WINDOWS
from evosearch.views import RAW

MULTIPLY_ADD = 5e-11  # in a large matrix product
LAYER_MULTIPLY_ADD = 1e-10  # in a network's layers
VALUE = 2.5e-9  # to copy, scale or normalise one number
STEP = 4  # a training step costs as much as predicting its windows so many times
LAYER_STEP = 1.35e-4  # the fixed cost of one layer in a training step
RECURRENT_STEP = 3.5e-4  # and that of one moment of a recurrent layer
REPLICATE = 3e-3
NETWORK = 4e-3  # to build one for a replicate
VIEW_SAMPLE, VIEW_FEATURE = 5e-8, 4e-10  # for each sample of a channel, and of a feature
BASELINE_FOLD = 0.02  # whatever its size
BASELINE_VALUE = {"logistic": 5e-7, "shrinkage-lda": 1e-7, "majority": 0}  # for each number read
LARGE_LOGISTIC_VALUE = 1e-7  # the same, for a regression that reads its windows in pieces


def seconds(fit: Fit) -> float:
    """Estimate the cost of a fit's own training, without its parent's and its view's."""
    return sum(_replicates(fit).values()) + sum(dict(_pools(fit)).values())


def costs(fit: Fit) -> dict[object, float]:
    """Estimate each piece of work that a fit needs. Fits that share a piece give it one key."""
    pieces: dict[object, float] = dict(views(fit)) | dict(_pools(fit))
    return pieces | _replicates(fit) | (costs(fit.origin) if fit.origin else {})


def step_seconds(fit: Fit) -> float:
    """Estimate one training step of one replicate, on a full batch."""
    return STEP * fit.recipe.batch_size * _window(fit.blueprint) + _step(fit.blueprint)


def _replicates(fit: Fit) -> dict[str, float]:
    window, step = _window(fit.blueprint), _step(fit.blueprint)
    folds = dict(zip(fit.keys, fit.folds, strict=True))
    return {key: _replicate(fit, fold, window, step) for key, fold in folds.items()}


def _replicate(fit: Fit, fold: Fold, window: float, step: float) -> float:
    blueprint, recipe = fit.blueprint, fit.recipe
    if fit.solver in BASELINE_VALUE:
        windows = len(fold.target.train) + len(fold.source.train) * (fit.side == BOTH)
        values = windows * blueprint.shapes[0][0]
        if fit.solver == "logistic" and values > MOST_AT_ONCE:
            return BASELINE_FOLD + values * LARGE_LOGISTIC_VALUE
        return BASELINE_FOLD + values * BASELINE_VALUE[fit.solver]
    part, total = fold.part(fit.scored_side), REPLICATE + NETWORK * (not fit.design.linear)
    scorings = fit.epochs if recipe.picks_epoch else 1
    total += (scorings * len(part.valid) + len(part.test)) * window
    if any(recipe.rates):
        windows = epoch_windows(fit, fold)
        steps = max(math.ceil(windows / recipe.batch_size), min(recipe.least_steps, windows // 16))
        total += fit.epochs * (STEP * windows * window + steps * step)
    if recipe.head_solver:
        windows, width = min(len(part.train), MOST_SOLVED_WINDOWS), blueprint.head_inputs
        dense = fit.pools_in_head or 2 * windows > width
        products = windows * width * (width if dense else 2 * windows) / 2
        products += width**3 / 3 * (2 * windows > width)
        total += windows * window + products * MULTIPLY_ADD
    return total


def _pools(fit: Fit) -> Iterator[tuple[object, float]]:
    blueprint = fit.blueprint
    width = blueprint.head_inputs
    each = _window(blueprint) + width**2 / 2 * MULTIPLY_ADD
    for fold in fit.folds if fit.pools_in_head else ():
        windows = min(len(fold.source.train) + len(fold.source.valid), MOST_SOLVED_WINDOWS)
        yield (fit.key, fold.source.key), windows * each + width**3 / 3 * MULTIPLY_ADD


def views(fit: Fit) -> Iterator[tuple[object, float]]:
    """Estimate the cost of each view that a fit reads, under a key for the view."""
    for place, view in enumerate(fit.design.transforms):
        from_signal = view.alignment if view.alignment in ("euclidean", "riemannian") else "none"
        versions = {fold.selection_key for fold in fit.folds} if view.supervised else {""}
        for (side, domain), version in product(fit.data.domains.items(), versions):
            shape = fit.design.blueprints[side].shapes[place]
            features = 0 if view.name == RAW else shape[0]
            each = len(domain.channels) * VIEW_SAMPLE + features * VIEW_FEATURE
            samples = len(domain.signal) if view.name == RAW else len(domain) * domain.length
            yield (side, view.name, view.band, from_signal, version), samples * each


def _window(blueprint: Blueprint) -> float:
    """The cost of running one window through the network."""
    return blueprint.operations * LAYER_MULTIPLY_ADD + blueprint.values * VALUE


def _step(blueprint: Blueprint) -> float:
    """The cost of a training step that does not depend on the number of windows."""
    total = blueprint.parameters * VALUE / 2
    for layer in blueprint.layers():
        total += LAYER_STEP * (1 + len(layer.weights) if layer.module == "Residual" else 1)
        if layer.module == "Recurrent":
            each = sum(math.prod(shape) for shape in layer.weights.values() if shape[1:])
            total += RECURRENT_STEP * (layer.operations // each) * len(layer.weights) / 4
    return total
