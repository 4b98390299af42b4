"""Nested evaluation under the per-subject protocol, where an outer fold is some target subjects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.domain import Domain
from evosearch.splits.split import Split
from evosearch.study.settings import ValidationSettings


def held_subjects(target: Domain, settings: ValidationSettings) -> list[str]:
    """List the subjects that this outer fold keeps from its search; none in an ordinary run."""
    if not settings.outer_fold:
        return []
    names, (number, count) = sorted(set(map(str, target.subjects))), settings.outer_fold
    if count > len(names):
        raise InputError(
            f"The target has {len(names)} subjects, too few for {count} outer folds. "
            "Ask for fewer outer folds."
        )
    return names[number - 1 :: count]


def hold_out_subjects(split: Split, held: Sequence[str]) -> Split:
    """Test only the `held` subjects, of whom the search has seen nothing."""
    finals = tuple(fold for fold in split.finals if fold.name in held)
    target = replace(split.whole.target, test=np.concatenate([f.target.test for f in finals]))
    return replace(split, finals=finals, whole=replace(split.whole, target=target))
