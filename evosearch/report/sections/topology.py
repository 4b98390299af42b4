"""A network drawn as blocks, with what transfer does to each."""

import re
from collections.abc import Sequence
from functools import partial
from textwrap import wrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, ORANGE, PALE, panel
from evosearch.report.parts import Chart
from evosearch.report.tables import Row
from evosearch.report.words import count, labels

MODES: dict[str, dict[str, Any]] = {
    "frozen": {"facecolor": PALE, "edgecolor": GREY, "linestyle": "-"},
    "tuned": {"facecolor": "#d9ecf7", "edgecolor": BLUE, "linestyle": "-"},
    "reset": {"facecolor": "#fdf0d2", "edgecolor": ORANGE, "linestyle": "--"},
    "solved": {"facecolor": "#dff2e8", "edgecolor": "#009e73", "linestyle": "-"},
}
CAPTION = (
    "Frozen blocks keep the source's weights. Tuned blocks start from them and learn on. "
    "Reset blocks start again from random weights. A solved head is computed in closed form."
)
WIDTH, LINE, GAP = 3.9, 0.16, 0.17  # inches
LETTERS_A_LINE = 58


def topology(name: str, title: str, run: RunContents, genome: Row, blocks: Sequence[Row]) -> Chart:
    """Chart a genome's blocks, with its branches side by side."""
    return Chart(name, title, CAPTION, partial(_draw, run, genome, blocks))


def _draw(run: RunContents, genome: Row, blocks: Sequence[Row], figure: Figure) -> None:
    """Draw from top to bottom, in inches, so that a deep network is not shrunk."""
    axes, target = panel(figure), run.about["data"]["target"]
    branches, ends = [genome, *genome.get("branches", ())], []
    whole = len(branches) * (WIDTH + GAP) - GAP
    for number, branch in enumerate(branches, 1):
        left = (number - 1) * (WIDTH + GAP)
        seen = f"{branch['view']} view of {count(len(target['channels']), 'channel')}"
        axes.text(left + WIDTH / 2, LINE / 2, f"Input: {seen}", ha="center", va="center")
        own = [block for block in blocks[:-1] if not branches[1:] or _branch(block) == number]
        ends.append(_column(axes, own, left, WIDTH, LINE))
    for place, end in enumerate(ends):
        middle = place * (WIDTH + GAP) + WIDTH / 2
        axes.plot([middle] * 2, [end, max(ends) + GAP / 2], color=GREY, marker="v", markevery=[1])
    top = _box(axes, blocks[-1], labels([blocks[-1]["name"]])[0], 0, whole, max(ends) + GAP)
    axes.plot(whole / 2, top + GAP / 2, "v", color=GREY)
    classes = count(len(target["classes"]), "class")
    axes.text(whole / 2, top + GAP + LINE / 2, classes, ha="center", va="center")
    axes.set(xlim=(0, whole), ylim=(top + GAP + LINE, 0))
    axes.set_axis_off()
    figure.set_size_inches(whole, top + GAP + LINE)


def _branch(block: Row) -> int:
    return int(found[1]) if (found := re.match(r"branch(\d+)_", block["name"])) else 1


def _column(axes: Axes, blocks: Sequence[Row], left: float, width: float, top: float) -> float:
    for block, name in zip(blocks, labels([block["name"] for block in blocks]), strict=True):
        axes.plot(left + width / 2, top + GAP / 2, "v", color=GREY)
        top = _box(axes, block, name, left, width, top + GAP)
    return top


def _box(axes: Axes, block: Row, name: str, left: float, width: float, top: float) -> float:
    """Draw one block, and give its lower edge."""
    lines, write = _details(block), partial(axes.text, va="center")
    height = LINE * (len(lines) + 1.8)
    axes.add_patch(Rectangle((left, top), width, height, clip_on=False, **MODES[block["mode"]]))
    write(left + 0.1, top + 0.9 * LINE, name, weight="bold")
    write(left + width - 0.1, top + 0.9 * LINE, block["mode"], weight="bold", ha="right")
    for i, line in enumerate(lines):
        write(left + 0.1, top + (i + 1.9) * LINE, line, size=8)
    return top + height


def _details(block: Row) -> list[str]:
    """Describe a block's layers and sizes, which only a finished search has stored."""
    if "layers" not in block:
        return []
    output = " × ".join(map(str, block["shape"]))
    sizes = f"{count(block['parameters'], 'parameter')}, output {output}"
    return [*wrap(", ".join(block["layers"]), LETTERS_A_LINE), sizes]
