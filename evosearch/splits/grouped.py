"""Grouped cross-validation beside a locked test set."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evosearch.errors import InputError
from evosearch.splits.assign_groups import assign_groups
from evosearch.splits.groups import group_windows
from evosearch.splits.purge import Timeline
from evosearch.splits.split import SIDES, BySide, Domains, Fold, Part, Split
from evosearch.study.settings import ValidationSettings

SHUFFLED = (
    'validation.group_by = "none" shuffles windows, so overlapping windows and the same recordings '
    "lie on both sides of every split. Accuracies will be higher than on new recordings."
)


def grouped_split(domains: Domains, settings: ValidationSettings, rng: Generator) -> Split:
    """Lock the test groups away, then assign the other groups to folds."""
    if settings.group_by == "none":
        return _shuffled_split(domains, settings, rng)
    by, timeline = settings.group_by, Timeline(domains)
    groups = group_windows(domains, by)
    every = {side: np.arange(len(domain)) for side, domain in domains.items()}

    tested, shares = 1, [1 - settings.test_fraction, settings.test_fraction]
    if settings.outer_fold:  # every outer fold makes the same parts, and tests another one
        number, count = settings.outer_fold
        tested, shares = number - 1, [1 / count] * count
    assigned, scarce_for_test = assign_groups(domains, every, groups, shares, timeline, rng)
    if settings.outer_fold and scarce_for_test:
        side, names = next(iter(scarce_for_test.items()))
        raise InputError(
            f"The {side} class '{names[0]}' comes from fewer than {len(shares)} {by}s, so not "
            "every outer fold can test one. Ask for fewer outer folds, "
            "or change validation.group_by."
        )
    test = {side: every[side][assigned[side] == tested] for side in SIDES}
    rest = {s: timeline.clear_of(s, every[s][assigned[s] != tested], test) for s in SIDES}

    equal = [1 / settings.folds] * settings.folds
    parts, scarce_for_folds = assign_groups(domains, rest, groups, equal, timeline, rng)
    folds = []
    for k in range(settings.folds):
        valid = {side: rest[side][parts[side] == k] for side in SIDES}
        train = {
            side: timeline.clear_of(side, rest[side][parts[side] != k], valid) for side in SIDES
        }
        folds.append((train, valid))

    warnings = [
        f"In the {side} data, {', '.join(map(repr, names))} came from too few {by}s for {what}, "
        f"so those {by}s are cut into blocks of time with a gap between them. The {scores} scores "
        f"do not show how a model does on a new {by}."
        for scarce, what, scores in (
            (scarce_for_test, "a test set of their own", "test"),
            (scarce_for_folds, f"{settings.folds} folds beside the test set", "validation"),
        )
        for side, names in scarce.items()
        if side == "target" or domains["source"] is not domains["target"]
    ]
    return _assemble(folds, rest, test, groups, warnings)


def _shuffled_split(domains: Domains, settings: ValidationSettings, rng: Generator) -> Split:
    """Make stratified folds of single windows, as the papers did."""
    from sklearn.model_selection import StratifiedKFold

    seed = int(rng.integers(2**32))
    test, rest, pairs = {}, {}, {}
    for side, domain in domains.items():
        shuffled = rng.permutation(len(domain))
        classes = [shuffled[domain.labels[shuffled] == i] for i in range(len(domain.classes))]
        sizes = [
            min(max(1, round(settings.test_fraction * len(rows))), len(rows) - settings.folds)
            for rows in classes
        ]
        test[side] = np.sort(np.concatenate([c[:n] for c, n in zip(classes, sizes, strict=True)]))
        if settings.outer_fold:
            number, count = settings.outer_fold
            test[side] = np.sort(np.concatenate(classes)[number - 1 :: count])
        rest[side] = np.setdiff1d(shuffled, test[side])
        splitter = StratifiedKFold(settings.folds, shuffle=True, random_state=seed)
        pairs[side] = list(splitter.split(rest[side], domain.labels[rest[side]]))
    folds = [
        (
            {side: rest[side][pairs[side][k][0]] for side in SIDES},
            {side: rest[side][pairs[side][k][1]] for side in SIDES},
        )
        for k in range(settings.folds)
    ]
    return _assemble(folds, rest, test, group_windows(domains, "recording"), [SHUFFLED])


def _assemble(
    folds: Sequence[tuple[BySide, BySide]],
    rest: BySide,
    test: BySide,
    groups: BySide,
    warnings: Sequence[str],
) -> Split:
    search = tuple(
        Fold(
            f"fold {k}",
            Part(train["source"], valid["source"]),
            Part(train["target"], valid["target"]),
        )
        for k, (train, valid) in enumerate(folds, 1)
    )
    finals = tuple(
        Fold(
            fold.name,
            replace(fold.source, test=test["source"]),
            replace(fold.target, test=test["target"]),
        )
        for fold in search
    )
    source, target = (Part(rest[side], test=test[side]) for side in SIDES)
    whole = Fold("whole", source, target)
    return Split(search, finals, whole, groups, rest, warnings=tuple(warnings))
