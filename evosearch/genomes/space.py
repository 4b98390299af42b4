"""A search space: for each family, the values that each gene may take."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from evosearch.genomes.design import Constraints, Design
from evosearch.genomes.genes import Gene
from evosearch.genomes.genome import Encoder, Genome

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
    branches: tuple["FamilySpace", ...] = ()

    def modes(self, names: Sequence[str]) -> dict[str, Gene]:
        """Give the modes that each of a network's blocks may have in a plan."""
        return dict.fromkeys(names, self.plan) | dict.fromkeys(names[-1:], self.head or self.plan)

    def block(self, position: int) -> Genes:
        return self.blocks[min(position, len(self.blocks) - 1)]

    def network(self, draw: Draw) -> Genome:
        """Make a genome without a plan, with every gene from `draw`."""
        return Genome(**self._table(self.family, draw))

    def design(self, draw: Draw, constraints: Constraints) -> Design:
        """Make a whole genome from `draw`, resolved for the data. Raises DoesNotFit."""
        genome = self.network(draw)
        modes = self.modes(constraints.design(genome).blueprints["target"].names)
        plan = {name: draw(f"{self.family}.plan.{name}", gene) for name, gene in modes.items()}
        return constraints.design(genome.changed(plan=plan))

    def extremes(self) -> Iterator[Genome]:
        """Make genomes that between them have every choice, and both ends of every range."""
        parts = (self, *self.branches)
        tables = [table for own in parts for table in (own.common, own.options, *own.blocks)]
        most = max((len(gene.extremes) for table in tables for gene in table.values()), default=1)
        for deepest, turn in product((False, True), range(most)):

            def draw(path: str, gene: Gene, deepest: bool = deepest, turn: int = turn) -> Any:
                if any(gene is own.depth for own in parts):
                    return (max if deepest else min)(gene.extremes)
                return gene.extremes[turn % len(gene.extremes)]

            yield self.network(draw)

    def genes_of(self, genome: Genome) -> dict[str, Gene]:
        """Give the genes that a genome of this depth and plan was drawn from, by path."""
        genes = self._genes(self.family, genome)
        for number, (part, own) in enumerate(zip(self.branches, genome.branches, strict=False), 2):
            genes |= part._genes(f"{self.family}.branch{number}", own)
        modes = self.modes([name for name, _ in genome.plan])
        return genes | {f"{self.family}.plan.{name}": gene for name, gene in modes.items()}

    def _table(self, path: str, draw: Draw) -> dict[str, Any]:
        def drawn(path: str, genes: Genes) -> dict[str, Any]:
            return {name: draw(f"{path}.{name}", gene) for name, gene in genes.items()}

        depth = draw(f"{path}.depth", self.depth)
        table = {
            "family": self.family,
            "blocks": [drawn(f"{path}.block{i + 1}", self.block(i)) for i in range(depth)],
            "options": drawn(path, self.options),
            **drawn(path, self.common),
        }
        more = [own._table(f"{path}.branch{i}", draw) for i, own in enumerate(self.branches, 2)]
        return table | {"branches": more} if more else table

    def _genes(self, path: str, encoder: Encoder) -> dict[str, Gene]:
        genes = {"depth": self.depth, **self.common, **self.options}
        for i in range(len(encoder.blocks)):
            genes |= {f"block{i + 1}.{name}": gene for name, gene in self.block(i).items()}
        return {f"{path}.{name}": gene for name, gene in genes.items()}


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
    return _flat(genome.family, genome.model_dump())


def _flat(path: str, genes: dict[str, Any]) -> dict[str, Any]:
    blocks, branches, options = genes.pop("blocks"), genes.pop("branches", ()), genes.pop("options")
    flat = {f"plan.{name}": mode for name, mode in genes.pop("plan", {}).items()}
    flat |= {"depth": len(blocks), **genes, **options}
    del flat["family"]
    for number, block in enumerate(blocks, 1):
        flat |= {f"block{number}.{name}": value for name, value in block.items()}
    for number, branch in enumerate(branches, 2):
        flat |= _flat(f"branch{number}", branch)
    return {f"{path}.{name}": value for name, value in flat.items()}
