"""The winner as blocks, with what transfer does to each, and its genes."""

from collections.abc import Iterator

from evosearch.genomes.design import ADAM_GENES, OPTIONAL_ADAM_GENES
from evosearch.genomes.genome import defaults
from evosearch.report.contents import RunContents, is_linear
from evosearch.report.parts import PageSection, Table
from evosearch.report.sections.topology import topology
from evosearch.report.tables import Row
from evosearch.report.words import count, written

LAYER_GENES = ("dropout", "activation", "normalisation", "tuning_rate")
SWITCHED_OFF = defaults(*OPTIONAL_ADAM_GENES, "tuning_steps")


def winner(run: RunContents) -> PageSection | None:
    if not (entry := run.winner or run.leader or run.ablation):
        return None
    genome = entry["genome"]
    plan = [{"name": name, "mode": mode} for name, mode in genome["plan"].items()]
    size = f", with {count(entry['parameters'], 'parameter')}" if "parameters" in entry else ""
    text = f"Genome {entry['id']}: family {genome['family']}, on the {genome['view']} view{size}."
    parts = (
        topology(
            "network", "Blocks and transfer plan", run, genome, run.summary.get("blocks", plan)
        ),
        Table("Genes", ["Gene", "Value"], list(_genes(_in_use(genome))), left=2),
    )
    title = "Winner" if run.winner else "Best so far" if run.leader else "Genome"
    return PageSection(title, text=[text], parts=[parts])


def _in_use(genome: Row) -> Row:
    idle = [*ADAM_GENES, *LAYER_GENES] if is_linear(genome) else []
    idle += [] if "solved" in genome["plan"].values() else ["head_solver", "penalty"]
    idle += [] if genome.get("source_use") in ("pool", "both") else ["source_share"]
    return {name: value for name, value in genome.items() if name not in idle}


def _genes(genome: Row) -> Iterator[tuple[str, str]]:
    """List the genes, without those that the genome has switched off."""
    for name, value in genome.items():
        if value == SWITCHED_OFF.get(name):
            continue
        if name == "blocks":
            yield from ((f"block {i}", written(genes)) for i, genes in enumerate(value, 1))
        elif name == "branches":
            for number, branch in enumerate(value, 2):
                yield from ((f"branch {number}, {key}", gene) for key, gene in _genes(branch))
        elif name == "options":
            yield from _genes(value)
        elif name != "plan":
            yield name, written(value)
