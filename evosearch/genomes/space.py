"""A search space: for each family, the values that each gene may take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from evosearch.genomes.design import Constraints, Design
from evosearch.genomes.genes import Gene
from evosearch.genomes.genome import Genome

Genes = Mapping[str, Gene]
# Gives a value for a gene, which it knows by a path such as "mlp.block2.units".
Draw = Callable[[str, Gene], Any]


@dataclass(frozen=True)
class FamilySpace:
    """The part of a space that belongs to one family."""

    family: str
    common: Genes
    options: Genes
    depth: Gene
    blocks: tuple[Genes, ...]  # the last entry serves every deeper block
    plan: Gene
    head: Gene | None = None  # the head's modes, where they differ from the other blocks'

    def modes(self, block: str) -> Gene:
        """Give the modes that a block may have in a plan."""
        return self.head if block == "head" and self.head else self.plan

    def block(self, position: int) -> Genes:
        return self.blocks[min(position, len(self.blocks) - 1)]

    def network(self, draw: Draw) -> Genome:
        """Make a genome without a plan, with every gene from `draw`."""

        def table(path: str, genes: Genes) -> dict[str, Any]:
            return {name: draw(f"{path}.{name}", gene) for name, gene in genes.items()}

        depth = draw(f"{self.family}.depth", self.depth)
        return Genome(
            family=self.family,
            blocks=[table(f"{self.family}.block{i + 1}", self.block(i)) for i in range(depth)],
            options=table(self.family, self.options),
            **table(self.family, self.common),
        )

    def design(self, draw: Draw, constraints: Constraints) -> Design:
        """Make a whole genome from `draw`, resolved for the data. Raises DoesNotFit."""
        genome = self.network(draw)
        names = constraints.design(genome).blueprints["target"].names
        plan = {name: draw(f"{self.family}.plan.{name}", self.modes(name)) for name in names}
        return constraints.design(genome.changed(plan=plan))

    def genes_of(self, genome: Genome) -> dict[str, Gene]:
        """Give the genes that a genome of this depth and plan was drawn from, by path."""
        genes = {"depth": self.depth, **self.common, **self.options}
        for i in range(len(genome.blocks)):
            genes |= {f"block{i + 1}.{name}": gene for name, gene in self.block(i).items()}
        genes |= {f"plan.{name}": self.modes(name) for name, _ in genome.plan}
        return {f"{self.family}.{path}": gene for path, gene in genes.items()}


@dataclass(frozen=True)
class Space:
    """Families that compete in one population, and the limits on their size."""

    families: Mapping[str, FamilySpace]
    max_parameters: int | None = None
    max_operations: int | None = None
    screen: bool = False
    seconds_per_genome: float | None = None


def flatten(genome: Genome) -> dict[str, Any]:
    """Give the value of every gene, under the path that `Draw` knows it by."""
    genes = genome.model_dump()
    family, blocks, plan = genes.pop("family"), genes.pop("blocks"), genes.pop("plan")
    options = genes.pop("options")
    flat = {"depth": len(blocks), **genes, **options}
    for number, block in enumerate(blocks, 1):
        flat |= {f"block{number}.{name}": value for name, value in block.items()}
    flat |= {f"plan.{name}": mode for name, mode in plan.items()}
    return {f"{family}.{path}": value for path, value in flat.items()}
