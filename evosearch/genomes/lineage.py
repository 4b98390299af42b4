"""What a child owes to its parents: their ids, and weights to start from."""

from dataclasses import replace

from evosearch.genomes.design import Design

MOST_DONORS = 3  # in a row; the next child starts afresh, lest its score be that of an ancestor


def made_by(operator: str, design: Design, *parents: Design) -> Design:
    """Note how a genome came about."""
    ids = tuple(dict.fromkeys(parent.id for parent in parents))
    return replace(design, operator=operator, parents=ids)


def inheriting(child: Design, parent: Design) -> Design:
    """Let a child start from its parent's weights, if it reads the same and begins alike.

    One that differs only in how it transfers shares its parent's training on the source instead.
    """
    if child.network_id == parent.network_id:
        return replace(child, donor=parent.donor)
    ours, theirs = child.blueprints["source"], parent.blueprints["source"]
    alike = ours.blocks_like(theirs)
    fits = child.transforms[0] == parent.transforms[0] and ours.names[0] in alike
    fits &= 2 * sum(b.parameters for b in ours.blocks if b.name in alike) >= ours.parameters
    fits &= all(own.genome.epoch_steps and own.genome.pretrains for own in (child, parent))
    return replace(child, donor=parent) if fits and _donors(parent) < MOST_DONORS else child


def _donors(design: Design) -> int:
    return 1 + _donors(design.donor) if design.donor else 0
