"""Turns a fit into the job that a worker runs: each replicate's rows, seed and first weights."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from evosearch.digest import digest, seed_from
from evosearch.errors import RunError
from evosearch.fits.data import BOTH
from evosearch.fits.fit import Fit
from evosearch.networks.user_modules import registered
from evosearch.signals.domain import Domain, Rows
from evosearch.splits import Fold, Part
from evosearch.training import trainer
from evosearch.training.job import Arrays, Job, Replicate
from evosearch.views.registry import column_channels, column_levels, column_rotations

# The seed of exported models. Such a fit depends on nothing but its own windows, so calibrating a
# model to a person repeats the training that the run tested.
FINAL = "final"
INHERITING = 0.3  # the share of its steps for which a child with a donor's weights trains


def job_of(fit: Fit, parents: Sequence[Arrays] = ()) -> Job:
    """Assemble what a worker needs, given the weights of the fit's origin for each fold."""
    replicates = tuple(
        _replicate(fit, place, parents[place] if parents else {}) for place in range(len(fit.folds))
    )
    recipe, module, constraints = fit.recipe, fit.blueprint.module, fit.data.constraints
    geometry, views = getattr(constraints, fit.scored_side), [t.name for t in fit.design.transforms]
    turns = (
        (recipe.rotation or recipe.turning)
        and geometry.ring
        and (fit.side != BOTH or constraints.source.ring)
    )
    by_channel = recipe.channel_dropout or recipe.channel_gain
    return Job(
        fit.blueprint,
        recipe,
        replicates,
        fit.epochs,
        fit.keep_weights,
        fit.curves,
        channels=tuple(column_channels(view, geometry) for view in views if by_channel),
        rotations=tuple(column_rotations(view, geometry) for view in views if turns),
        levels=tuple(column_levels(view, geometry) for view in views if recipe.channel_gain),
        build=registered(module["name"]).build if module else None,
    )


def train_here(fit: Fit, device: str = "auto") -> Arrays:
    """Train a fit of one fold in this process, outside any run, and give its weights."""
    views = [task.value(fit.data.kept) for task in fit.views]
    outcome = trainer.fit(replace(job_of(fit), return_weights=True), views, device)
    if outcome.failure:
        raise RunError(f"Training failed: {outcome.failure}. Check the data's unit and range.")
    return outcome.weights[0]


def epoch_windows(fit: Fit, fold: Fold) -> int:
    """Count the windows that an epoch draws.

    A pass over the data is rounded up, so that folds of about one size can share a stack. The
    sizes are steps of √2 from the search's largest fold, and so do not depend on which other folds
    are in the fit. A set number of steps is cut where it would pass over the data more than twice.
    """
    windows = max(1, len(_training_rows(fit, fold)))
    if fit.epoch_steps:
        batch, most = fit.recipe.batch_size, 2 * windows
        usual = min(fit.epoch_steps * batch, most)
        return min(usual, batch * math.ceil(INHERITING * usual / batch)) if fit.donor else usual
    largest = max(len(own.part(fit.scored_side).train) for own in fit.data.split.folds)
    if fold.seed == FINAL or not largest:
        return windows
    return math.ceil(largest * 2 ** (math.ceil(2 * math.log2(windows / largest)) / 2))


def _replicate(fit: Fit, place: int, parent: Arrays) -> Replicate:
    fold, side, data = fit.folds[place], fit.scored_side, fit.data
    part, train = fold.part(side), _training_rows(fit, fold)
    rows = "" if fold.seed == FINAL else part.key
    seed = seed_from(data.study.seed, "" if fit.design.linear else fold.seed, fit.side, rows)
    valid, test = (_in_inputs(fit, fold, side, rows) for rows in (part.valid, part.test))
    selection = tuple(_in_inputs(fit, fold, *each) for each in fit.selection(fold).items())
    start = fit.start or _transferred(fit, fold, parent)
    replicate = Replicate(seed, train, valid, test, epoch_windows(fit, fold), selection, start)
    if fit.recipe.objective == "episodes":
        replicate = replace(replicate, wearings=_wearings(data.domains[side])[part.train])
    if not fit.pools_in_head or fit.start:
        return replicate
    # The other domain is not scored here, so its validation windows can teach too.
    other = "source" if side == "target" else "target"
    merged, offset = fold.part(other).merged, _offset(fit, fold, other)
    pool = _shifted(merged, offset)
    features = (fit.parent and fit.parent.keys[place], fit.design.network_id, selection)
    views = [task.key for task in fit.views]
    key = digest(data.study.seed, data.balanced, features, views, merged.key, offset)
    return replace(replicate, pool=pool, pool_key=key) if len(pool) else replicate


def _transferred(fit: Fit, fold: Fold, parent: Arrays) -> Arrays:
    """Pick the weights that a replicate starts from: its origin's, or else the user's own."""
    design, blueprint, constraints = fit.design, fit.blueprint, fit.data.constraints
    kept = {name for name, mode in design.genome.plan if mode != "reset"}
    if fit.donor:
        kept = set(blueprint.blocks_like(fit.donor.blueprint))
    elif parent:
        heads = [own.head.sizes for own in design.blueprints.values()]
        if heads[0] != heads[1] or constraints.source.classes != constraints.target.classes:
            kept.discard(blueprint.head.name)
        if fit.pools_in_head or not (design.genome.rescale and len(_training_rows(fit, fold))):
            kept.add("")  # the scaling
    elif blueprint.module:
        parent = registered(blueprint.module["name"]).weights
        kept = {name for name in blueprint.pretrained if name in kept or not fit.planned}
    return {name: array for name, array in parent.items() if blueprint.block_of(name) in kept}


@lru_cache(maxsize=2)
def _wearings(domain: Domain) -> Rows:
    """Number the person and the session of each window."""
    names = np.array([(origin.subject, origin.session) for origin in domain.origins])
    return np.asarray(np.unique(names, return_inverse=True)[1].reshape(-1, 2)[domain.recording])


def _in_inputs(fit: Fit, fold: Fold, side: str, rows: Rows) -> Rows:
    offset = _offset(fit, fold, side)
    return rows + offset if offset else rows


def _offset(fit: Fit, fold: Fold, side: str) -> int:
    follows = len(fit.sides) > 1 and fold.domain(side) == "source"
    return len(fit.data.domains["target"]) if follows else 0


@lru_cache(maxsize=16)
def _shifted(part: Part, offset: int) -> Rows:
    """Give folds that share a part one array of its rows, which then travels to a worker once."""
    return part.train + offset


def _training_rows(fit: Fit, fold: Fold) -> Rows:
    own = _in_inputs(fit, fold, fit.scored_side, fold.part(fit.scored_side).train)
    if fit.side != BOTH:
        return own
    source = _in_inputs(fit, fold, "source", fold.source.train)
    if not fit.planned:
        return np.r_[source, np.repeat(own, round(fit.weight))]
    # The domain that has less than its share is repeated.
    share = fit.design.genome.source_share
    total = max(len(source) / share, len(own) / (1 - share))
    return np.r_[
        np.resize(source, round(total * share)), np.resize(own, round(total * (1 - share)))
    ]
