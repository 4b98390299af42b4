"""What each family offers for its size and its latency, with the command that exports it."""

import shlex
from functools import partial
from itertools import cycle

from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, INK, ORANGE, RED, SKY, legend, logarithmic, panel
from evosearch.report.parts import Chart, PageSection, Table
from evosearch.report.rendering import tip
from evosearch.report.tables import Row, grouped
from evosearch.report.words import percent

LOOKS = tuple(zip((BLUE, ORANGE, RED, SKY, INK, GREY), "osD^vP", strict=True))
COSTS = {
    "parameters": ("size", "Parameters"),
    "window_to_label_ms": ("latency", "From raw window to label, ms"),
}


def choices(run: RunContents) -> PageSection | None:
    if len(rows := run.optional_test_table("choices")) < 2:
        return None
    charts = tuple(
        Chart(
            f"choices-{name}",
            f"Each family's best for its {name}",
            "A line joins the genomes that no fitter one of their family matches.",
            partial(_draw, run, rows, cost, label),
        )
        for cost, (name, label) in COSTS.items()
    )
    table = Table(
        "The command for each point",
        ["Family", "View", "Command", "Fitness, %", "Target, %", "Parameters", "ms"],
        [
            [
                *(row["family"], row["view"], _command(run, row)),
                *(percent(row["fitness"]), percent(row["target_accuracy"])),
                *(f"{int(row['parameters']):,}", f"{row['window_to_label_ms']:.2g}"),
            ]
            for own in grouped(rows, "family").values()
            for row in own
        ],
        "Times are medians on one thread of the machine that ran the search. Give the commands "
        "in the folder that holds this run.",
        left=3,
        file="choices.csv",
        folded=True,
    )
    text = (
        "Any scored genome can be exported: by its id, or as the fittest within --family, "
        "--max-parameters and --max-ms."
    )
    return PageSection("Size and speed", "validation data", [text], [charts, (table,)])


def _command(run: RunContents, row: Row) -> str:
    folder = shlex.quote(run.folder.path.resolve().name)
    return f"evosearch export {folder} --genome {row['id']} --out {row['id']}"


def _draw(run: RunContents, rows: list[Row], cost: str, label: str, figure: Figure) -> None:
    axes = panel(figure, label, f"Fitness (validation {run.metric}), %")
    for (family, own), (colour, marker) in zip(grouped(rows, "family").items(), cycle(LOOKS)):
        front = [row for i, row in enumerate(own) if all(row[cost] < r[cost] for r in own[:i])]
        x, y = [row[cost] for row in front], [100 * row["fitness"] for row in front]
        axes.step(x, y, where="pre", color=colour, linewidth=1)
        marks = axes.scatter(x, y, 24, colour, marker=marker, label=family, linewidths=0, zorder=3)
        marks.set_urls([tip(f"{row['view']}: {_command(run, row)}") for row in front])
    logarithmic(axes)
    legend(axes)
