"""Finds the groups of windows that a split keeps together, across both domains."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from evosearch.errors import InputError
from evosearch.signals.domain import Origin, Rows
from evosearch.splits.split import BySide, Domains

KEYS: dict[str, Callable[[Origin], tuple[str, ...]]] = {
    "recording": lambda origin: (origin.name,),
    "session": lambda origin: (origin.subject, origin.session),
    "subject": lambda origin: (origin.subject,),
}


def group_windows(domains: Domains, by: str) -> BySide:
    """Number each window's group. Equal names, and copies of one recording, share a group."""
    for side, domain in domains.items():
        if by != "recording" and not all(getattr(origin, by) for origin in domain.origins):
            raise InputError(
                f"The split is by {by}, but the {side} data does not name the {by} of every "
                f"recording. Add {{{by}}} to its pattern or a {by} column to its manifest, "
                'or set validation.group_by = "recording".'
            )
    origins = [origin for domain in domains.values() for origin in domain.origins]
    nodes: dict[object, int] = {}
    links = [
        [nodes.setdefault(key, len(nodes)) for key in (KEYS[by](origin), origin.identity)]
        for origin in origins
    ]
    ends = np.array(links).T
    graph = coo_array((np.ones(len(links)), tuple(ends)), shape=(len(nodes), len(nodes)))
    of_origin: Rows = connected_components(graph, directed=False)[1][ends[0]].astype(np.int64)
    groups, first = {}, 0
    for side, domain in domains.items():
        groups[side] = of_origin[first + domain.recording]
        first += len(domain.origins)
    return groups
