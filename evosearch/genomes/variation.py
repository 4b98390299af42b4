"""DEvo's variation (Bird et al. 2020, Algorithm 2), extended to every gene."""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from evosearch.genomes.design import Constraints, Design
from evosearch.genomes.genes import Gene, Range
from evosearch.genomes.genome import TRANSFER_GENES, Encoder, Genome
from evosearch.genomes.space import FamilySpace, flatten
from evosearch.networks.blueprint import DoesNotFit
from evosearch.networks.user_modules import MODULES


@dataclass(frozen=True)
class Mutation:
    """How often genes mutate, and whether a number then stays near its parent's."""

    topology: float
    other: float
    nudges: bool


# The paper picks "from parent1, parent2 or mutate", and a mutation is a new random value.
PAPER = Mutation(topology=1 / 3, other=0.1, nudges=False)
GENTLE = Mutation(topology=0.2, other=0.1, nudges=True)
TUNING_RATE = 0.3
TO_LAYERS, SECOND_CHANGE = 0.8, 0.6  # the chances that `mutate` begins so, and that it makes one


def mate(
    parents: tuple[Genome, Genome],
    space: FamilySpace,
    constraints: Constraints,
    mutation: Mutation,
    rng: Generator,
) -> Design:
    """Take the depth, each block and each other gene from either parent, or mutate it.

    A block that the chosen parent lacks comes from the other, and is random if neither has it.
    """
    genes = [flatten(parent) for parent in parents]
    choices: dict[str, tuple[int, bool]] = {}

    def draw(path: str, gene: Gene) -> Any:
        place = path.removeprefix(space.family + ".").split(".")
        in_block = len(place) > 1 and place[0] != "plan"
        unit = place[0] if in_block else path  # a block or a branch is inherited whole
        if unit not in choices:
            rate = mutation.topology if in_block or gene is space.depth else mutation.other
            choices[unit] = (int(rng.integers(2)), rng.random() < rate)
        first, mutates = choices[unit]
        value = genes[first].get(path, genes[1 - first].get(path))
        if value is None or (mutates and not mutation.nudges):
            return gene.sample(rng)
        return _near(gene, value, rng) if mutates else value

    return space.design(draw, constraints)


def mutate(parent: Genome, space: FamilySpace, constraints: Constraints, rng: Generator) -> Design:
    """Make one or two small changes to the network or its training, mostly to its layers.

    All else is the parent's, whether or not the space lists it.
    """
    table, prefix = parent.model_dump(), f"{space.family}."
    genes = {p.removeprefix(prefix): g for p, g in space.genes_of(parent).items() if g.varies}
    own = [p for p in genes if p.partition(".")[0] not in (*TRANSFER_GENES, "plan", "tuning_rate")]
    own = [path for path in own if not path.startswith("branch")]
    layers = [p for p in own if p == "depth" or p.startswith("block") or p in space.options]
    first = layers if layers and rng.random() < TO_LAYERS else own
    for paths in [first, own][: 1 + (rng.random() < SECOND_CHANGE)] if own else ():
        path = paths[rng.integers(len(paths))]
        place, _, name = path.rpartition(".")
        if path == "depth":
            blocks, depth = list(table["blocks"]), _near(space.depth, len(table["blocks"]), rng)
            while len(blocks) < depth:
                blocks.append({n: g.sample(rng) for n, g in space.block(len(blocks)).items()})
            table["blocks"] = blocks[:depth]
        elif not place or int(place.removeprefix("block")) <= len(table["blocks"]):
            owner = table["options"] if name in space.options else table
            owner = table["blocks"][int(place.removeprefix("block")) - 1] if place else owner
            owner[name] = _near(genes[path], owner[name], rng)
    return _planned_like(Genome(**table | {"plan": {}}), parent, constraints)


def graft(parent: Genome, other: Genome, constraints: Constraints) -> Design:
    """Give a network another's first branch as its second, or take away the one that it has."""
    branch = other.model_dump(include={*Encoder.model_fields})
    if not parent.branches and (
        other.view == parent.view or {parent.family, other.family} & {*MODULES}
    ):
        raise DoesNotFit("a second branch must read another view, and not be a user's module")
    child = parent.changed(branches=[] if parent.branches else [branch], plan={})
    return _planned_like(child, parent, constraints)


def _planned_like(child: Genome, parent: Genome, constraints: Constraints) -> Design:
    """Give a child its parent's plan. A new block does as the parent's last before the head."""
    below = parent.plan[-2][1] if parent.plan[1:] else "frozen"
    names = constraints.design(child).blueprints["target"].names
    plan = {name: dict(parent.plan).get(name, below) for name in names}
    return constraints.design(child.changed(plan=plan))


def replan(parent: Genome, space: FamilySpace, constraints: Constraints, rng: Generator) -> Design:
    """Change only how the genome transfers. The child reuses its parent's source training."""
    plan, rate = dict(parent.plan), parent.tuning_rate
    genes = {name: gene for name, gene in space.common.items() if name in TRANSFER_GENES}
    names = [*plan, *genes]
    name = names[rng.integers(len(names))]
    if name in genes:
        return constraints.design(
            parent.changed(**{name: _near(genes[name], getattr(parent, name), rng)})
        )
    plan[name] = space.modes(list(plan))[name].nudge(plan[name], rng)
    if (gene := space.common.get("tuning_rate")) and rng.random() < 0.5:
        rate = _near(gene, rate, rng)
    return constraints.design(parent.changed(plan=plan, tuning_rate=rate))


def opposite_plan(parent: Genome, constraints: Constraints) -> Design:
    """Go from a solved head on frozen blocks to training them all, or the other way."""
    if not parent.solves_head:
        plan = {name: "frozen" for name, _ in parent.plan} | {parent.plan[-1][0]: "solved"}
        solved = parent.changed(plan=plan, source_use="both", head_solver="lda")
        return constraints.design(solved)
    # One person's windows suffice for a few steps, and a whole domain's for a whole training.
    use, steps = ("pretrain", 1) if constraints.per_subject else ("both", 0)
    return constraints.design(
        parent.changed(plan={}, source_use=use, tuning_steps=steps, tuning_rate=TUNING_RATE)
    )


def _near(gene: Gene, value: Any, rng: Generator) -> Any:
    return gene.nudge(gene.snap(value) if isinstance(gene, Range) else value, rng)
