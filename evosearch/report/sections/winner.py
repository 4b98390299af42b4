"""The winner as blocks, with what transfer does to each, and its genes."""

from collections.abc import Iterator, Sequence
from functools import partial
from textwrap import wrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from evosearch.genomes.design import ADAM_GENES, OPTIONAL_ADAM_GENES
from evosearch.genomes.genome import defaults
from evosearch.report.contents import RunContents, is_linear
from evosearch.report.drawing import BLUE, GREY, ORANGE, PALE, panel
from evosearch.report.parts import Chart, PageSection, Table
from evosearch.report.tables import Row
from evosearch.report.words import count, labels

MODES: dict[str, dict[str, Any]] = {
    "frozen": {"facecolor": PALE, "edgecolor": GREY, "linestyle": "-"},
    "tuned": {"facecolor": "#d9ecf7", "edgecolor": BLUE, "linestyle": "-"},
    "reset": {"facecolor": "#fdf0d2", "edgecolor": ORANGE, "linestyle": "--"},
    "solved": {"facecolor": "#dff2e8", "edgecolor": "#009e73", "linestyle": "-"},
}
LAYER_GENES = ("dropout", "activation", "normalisation", "tuning_rate")
SWITCHED_OFF = defaults(*OPTIONAL_ADAM_GENES, "tuning_steps")
WIDTH, LINE, GAP = 3.9, 0.16, 0.17  # inches
LETTERS_A_LINE = 58


def winner(run: RunContents) -> PageSection | None:
    if not (entry := run.winner or run.leader or run.ablation):
        return None
    genome = entry["genome"]
    plan = [{"name": name, "mode": mode} for name, mode in genome["plan"].items()]
    size = f", with {count(entry['parameters'], 'parameter')}" if "parameters" in entry else ""
    text = f"Genome {entry['id']}: family {genome['family']}, on the {genome['view']} view{size}."
    caption = (
        "Frozen blocks keep the source's weights. Tuned blocks start from them and learn on. "
        "Reset blocks start again from random weights. A solved head is computed in closed form."
    )
    draw = partial(_draw, run, genome, run.summary.get("blocks", plan))
    parts = (
        Chart("network", "Blocks and transfer plan", caption, draw),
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
            yield from ((f"block {i}", _written(genes)) for i, genes in enumerate(value, 1))
        elif name == "branches":
            for number, branch in enumerate(value, 2):
                yield from ((f"branch {number}, {key}", gene) for key, gene in _genes(branch))
        elif name == "options":
            yield from _genes(value)
        elif name != "plan":
            yield name, _written(value)


def _written(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_written(gene)}" for name, gene in value.items())
    return f"{value:g}" if isinstance(value, float) else str(value)


def _draw(run: RunContents, genome: Row, blocks: Sequence[Row], figure: Figure) -> None:
    """Draw the blocks from top to bottom, in inches, so that a deep network is not shrunk."""
    axes, target = panel(figure), run.about["data"]["target"]
    write = partial(axes.text, va="center")
    seen = f"{genome['view']} view of {count(len(target['channels']), 'channel')}"
    write(WIDTH / 2, LINE / 2, f"Input: {seen}", ha="center")
    top = LINE
    for block, name in zip(blocks, labels([block["name"] for block in blocks]), strict=True):
        lines = _details(block)
        height = LINE * (len(lines) + 1.8)
        axes.plot(WIDTH / 2, top + GAP / 2, "v", color=GREY)
        top += GAP
        axes.add_patch(Rectangle((0, top), WIDTH, height, clip_on=False, **MODES[block["mode"]]))
        write(0.1, top + 0.9 * LINE, name, weight="bold")
        write(WIDTH - 0.1, top + 0.9 * LINE, block["mode"], weight="bold", ha="right")
        for i, line in enumerate(lines):
            write(0.1, top + (i + 1.9) * LINE, line, size=8)
        top += height
    axes.plot(WIDTH / 2, top + GAP / 2, "v", color=GREY)
    write(WIDTH / 2, top + GAP + LINE / 2, count(len(target["classes"]), "class"), ha="center")
    bottom = top + GAP + LINE
    axes.set(xlim=(0, WIDTH), ylim=(bottom, 0))
    axes.set_axis_off()
    figure.set_size_inches(WIDTH, bottom)


def _details(block: Row) -> list[str]:
    """Describe a block's layers and sizes, which only a finished search has stored."""
    if "layers" not in block:
        return []
    output = " × ".join(map(str, block["shape"]))
    sizes = f"{count(block['parameters'], 'parameter')}, output {output}"
    return [*wrap(", ".join(block["layers"]), LETTERS_A_LINE), sizes]
