"""DEvo's variation (Bird et al. 2020, Algorithm 2), extended to every gene."""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from evosearch.genomes.design import Constraints, Design
from evosearch.genomes.genes import Gene
from evosearch.genomes.genome import TRANSFER_GENES, Genome
from evosearch.genomes.space import FamilySpace, flatten


@dataclass(frozen=True)
class Mutation:
    """How often genes mutate, and whether a number then stays near its parent's."""

    topology: float
    other: float
    nudges: bool


# The paper picks "from parent1, parent2 or mutate", and a mutation is a new random value.
PAPER = Mutation(topology=1 / 3, other=0.1, nudges=False)
GENTLE = Mutation(topology=0.2, other=0.1, nudges=True)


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
        if value is None or not gene.admits(value) or (mutates and not mutation.nudges):
            return gene.sample(rng)
        return gene.nudge(value, rng) if mutates else value

    return space.design(draw, constraints)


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


def _near(gene: Gene, value: Any, rng: Generator) -> Any:
    return gene.nudge(value, rng) if gene.admits(value) else gene.sample(rng)
