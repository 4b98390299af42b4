"""Assigns whole groups to parts of given sizes, with every class in every part."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from evosearch.signals.domain import Rows
from evosearch.splits.purge import Timeline
from evosearch.splits.split import BySide, Domains


def assign_groups(
    domains: Domains,
    rows: BySide,
    groups: BySide,
    shares: Sequence[float],
    timeline: Timeline,
    rng: Generator,
) -> tuple[BySide, dict[str, list[str]]]:
    """Give each of `rows` a part, and name the classes that had fewer groups than parts.

    The groups that hold such a class are cut into blocks of time instead.
    """
    size = 1 + max(int(of_side.max()) for of_side in groups.values())
    counts, scarce = [], {}
    cut = np.zeros(size, bool)
    for side, domain in domains.items():
        table = np.zeros((size, len(domain.classes)))
        np.add.at(table, (groups[side][rows[side]], domain.labels[rows[side]]), 1)
        few = np.count_nonzero(table, axis=0) < len(shares)
        scarce[side] = [name for name, is_few in zip(domain.classes, few, strict=True) if is_few]
        cut |= table[:, few].any(1)
        counts.append(table)
    whole = np.hstack(counts) * ~cut[:, None]
    shared = np.all([table.any(1) for table in counts], axis=0)
    part_of_group = _assign_whole_groups(whole, shared, np.array(shares), rng)

    parts = {}
    for side, domain in domains.items():
        part = part_of_group[groups[side]]
        blocked = timeline.order(side, rows[side][cut[groups[side][rows[side]]]])
        for label in np.unique(domain.labels[blocked]):
            own = blocked[domain.labels[blocked] == label]
            part[own] = blocks(len(own), shares)
        parts[side] = part[rows[side]]
    return parts, {side: names for side, names in scarce.items() if names}


def blocks(count: int, shares: Sequence[float]) -> Rows:
    """Cut `count` consecutive windows into blocks, and give each window's block number.

    The last block is empty only if there is a single window.
    """
    ends = np.minimum(np.round(np.cumsum(shares)[:-1] * count), max(count - 1, 1))
    return np.searchsorted(ends, np.arange(count), side="right")


def _assign_whole_groups(
    counts: np.ndarray, shared: np.ndarray, shares: np.ndarray, rng: Generator
) -> Rows:
    """In random order, give each group to the part that is furthest short of its classes.

    Unlike scikit-learn's StratifiedGroupKFold this takes unequal shares and two domains at once,
    and fills parts that lack a class first.
    """
    counts = counts / np.maximum(counts.sum(0), 1)
    order = rng.permutation(np.flatnonzero(counts.any(1)))
    held = np.zeros((len(shares), counts.shape[1]))
    parts = np.zeros(len(counts), np.int64)
    for group in order[np.argsort(~shared[order], kind="stable")]:
        own = counts[group]
        lacking = (held[:, own > 0] == 0).sum(1)
        fullness = (held + own / 2) @ own / shares
        parts[group] = np.lexsort((fullness, -lacking))[0]
        held[parts[group]] += own
    return parts
