"""Recordings that are copies, near copies or overlapping cuts of each other.

A recording's fingerprint is a sample of the hashes of all its short runs of values (Broder 1997).
The sample is chosen by the hashes themselves, so it survives cuts, edits and reordered channels.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.domain import Domain, Floats
from evosearch.signals.names import key, listing

Fingerprint = NDArray[np.uint64]

SHARED = 0.3  # of the shorter recording
_ONE_IN, _CHANNELS = 16, 8
_RUN, _BLOCK = 32, 1 << 14  # values; a block's hashes stay in the processor's cache
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_COMMON = 64  # a run in more recordings than this is a test pattern, and tells nothing
_MOST_WARNINGS = 10


def digest(signal: Floats) -> str:
    """Hash a signal, so that only an exact copy has the same result."""
    return hashlib.sha256(np.ascontiguousarray(signal).data).hexdigest()[:16]


def fingerprint_columns(channels: Sequence[str], usable: Sequence[str]) -> list[int]:
    """Choose a few columns to fingerprint, the same whatever their order in the file."""
    return [channels.index(name) for name in sorted(usable, key=key)[:_CHANNELS]]


def fingerprint(signal: Floats, columns: list[int]) -> Fingerprint:
    """Hash the short runs of some columns of a (samples, channels) signal, and sample them."""
    values = (signal[:, columns].T.ravel() + np.float32(0)).view(np.uint32)  # -0.0 becomes 0.0
    # Values that are held or flicker between two levels would make all quiet recordings alike.
    for back in (1, 2):
        values = values[back:][values[back:] != values[:-back]]
    firsts = range(0, max(1, len(values)), _BLOCK)
    return np.unique(np.concatenate([_sample(values[i : i + _BLOCK + _RUN - 1]) for i in firsts]))


def _sample(values: NDArray[np.uint32]) -> Fingerprint:
    hashes = values.astype(np.uint64)
    for half in (1, 2, 4, 8, _RUN // 2):  # each round joins two runs
        first = hashes[:-half] * _MIXER
        first ^= first >> 32
        first += hashes[half:]
        hashes = first
    hashes *= _MIXER
    return hashes[hashes < 2**64 // _ONE_IN]


def mark_copies(*domains: Domain) -> tuple[Domain, Domain]:
    """Give each group of copies in the domains one identity, and add a warning that names them."""
    prints = [found for domain in domains for found in _fingerprints(domain)]
    roles = ("source", "target")[-len(domains) :]  # a single domain is both
    linked = link_copies(dict(zip(roles, domains, strict=True)), prints)
    return linked[0], linked[-1]


def link_copies(domains: dict[str, Domain], prints: list[Fingerprint]) -> list[Domain]:
    """Mark copies as `mark_copies` does, given the fingerprint of every origin in turn."""
    origins = [(role, origin) for role, domain in domains.items() for origin in domain.origins]
    identities = _merge([origin.identity for _, origin in origins], prints)
    groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for (role, origin), identity in zip(origins, identities, strict=True):
        groups[identity].append((role, origin.name))
    copies = [group for group in groups.values() if len(group) > 1]

    marked, remaining = [], iter(identities)
    for role, domain in domains.items():
        mine = [group for group in copies if any(owner == role for owner, _ in group)]
        named = tuple(
            tuple(name if owner == role else f"{name} (in the {owner})" for owner, name in group)
            for group in mine
        )
        # A group that spans both domains is told once, by the first.
        told = [names for names, group in zip(named, mine, strict=True) if group[0][0] == role]
        notes = [
            f"Copies or near copies, kept on one side of every split: {listing(names)}."
            for names in told
        ]
        if len(copies) > _MOST_WARNINGS:
            notes = [_summary(copies)] if copies[0][0][0] == role else []
        marked.append(
            replace(
                domain,
                origins=tuple(replace(o, identity=next(remaining)) for o in domain.origins),
                warnings=tuple(dict.fromkeys((*domain.warnings, *notes))),
                survey=replace(domain.survey, duplicates=named),
            )
        )
    return marked


def _summary(groups: list[list[tuple[str, str]]]) -> str:
    names = (name for group in groups for _, name in group)
    places = dict.fromkeys(name.rpartition("/")[0] or name.partition("#")[0] for name in names)
    return (
        f"There are {len(groups):,} groups of copies, near copies or overlapping trials, in "
        f"{listing(places)}. Each is kept on one side of every split, and inspect lists them."
    )


def _fingerprints(domain: Domain) -> list[Fingerprint]:
    columns = fingerprint_columns(domain.channels, domain.channels)
    parts: list[list[Fingerprint]] = [[np.empty(0, np.uint64)] for _ in domain.origins]
    stretches, first = np.unique(domain.stretch, return_index=True)
    for stretch, origin in zip(stretches, domain.recording[first], strict=True):
        start, stop = domain.edges[stretch : stretch + 2]
        parts[origin].append(fingerprint(domain.signal[start:stop], columns))
    return [np.unique(np.concatenate(part)) for part in parts]


def _merge(identities: list[str], prints: list[Fingerprint]) -> list[str]:
    """Replace each identity by the first among those of its near copies."""
    sizes = np.array([len(found) for found in prints])
    _, hashes, counts = np.unique(np.concatenate(prints), return_inverse=True, return_counts=True)
    repeated = (counts[hashes] > 1) & (counts[hashes] <= _COMMON)
    if not repeated.any():
        return identities
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    owners = np.repeat(np.arange(len(prints)), sizes)[repeated]
    holds = coo_array((np.ones(len(owners)), (owners, hashes[repeated]))).tocsr()
    pairs = (holds @ holds.T).tocoo()
    alike = pairs.data >= np.maximum(3, SHARED * np.minimum(sizes[pairs.row], sizes[pairs.col]))
    names, nodes = np.unique(identities, return_inverse=True)
    links = (nodes[pairs.row[alike]], nodes[pairs.col[alike]])
    graph = coo_array((np.ones(alike.sum()), links), shape=(len(names), len(names)))
    _, component = connected_components(graph, directed=False)
    _, first = np.unique(component, return_index=True)
    return list(names[first[component[nodes]]].tolist())
