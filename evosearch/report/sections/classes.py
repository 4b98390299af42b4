"""Which classes are confused, and how well each is found."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import GREY, MOST_TEXT_CELLS, heat_map, legend, look, name_rows, panel
from evosearch.report.names import STARTS, TRANSFER
from evosearch.report.parts import Chart, PageSection, Table
from evosearch.report.tables import Row, column, grouped
from evosearch.report.words import labels, percent

MEASURES = {"precision": "Precision", "sensitivity": "Sensitivity", "f_score": "F-score"}
MOST_CURVES, CURVES_A_ROW = 16, 4
TICKS = (0, 0.5, 1)
INCHES_A_LETTER = 0.062
Curves = dict[str, dict[str, list[Row]]]  # by class, then by network


def classes(run: RunContents) -> PageSection | None:
    if not (counts := grouped(run.test_table("confusion"), "network")):
        return None
    measures = grouped(run.test_table("classes"), "network")
    curves = {c: grouped(r, "network") for c, r in grouped(run.test_table("roc"), "label").items()}
    caption = "Per cent of each true class's test windows, over all seeds."
    shown = ({"ensemble": "In the ensemble"} if "ensemble" in counts else {}) | run.starts
    matrices = tuple(
        Chart(
            f"confusion-{title.split()[-1]}",
            f"Confusion {title.lower()}",
            caption,
            partial(_draw_confusion, counts[network], title),
        )
        for network, title in shown.items()
    )
    tables = tuple(_table(name, title, measures[name], curves) for name, title in shown.items())
    first = len(shown) - len(run.starts)  # the ensemble has a row of its own, above the winner's
    parts: list[tuple[Chart | Table, ...]]
    parts = [(*matrices[:first], *tables[:first]), matrices[first:], tables[first:], _roc(curves)]
    return PageSection("Classes", "test data of the target", parts=parts)


def _area(curves: Curves, label: str, network: str) -> float:
    return curves[label][network][0]["area"]


def _table(network: str, title: str, rows: list[Row], curves: Curves) -> Table:
    return Table(
        f"Each class {title.lower()}, %",
        ["Class", *MEASURES.values(), "ROC area"],
        [
            [
                row["label"],
                *(percent(row[measure]) for measure in MEASURES),
                percent(_area(curves, row["label"], network)) if row["label"] in curves else "–",
            ]
            for row in rows
        ],
        file="classes.csv",
    )


def _draw_confusion(rows: list[Row], title: str, figure: Figure) -> None:
    by_label = grouped(rows, "label")
    names = list(by_label)
    counts = np.array([column(own, "count") for own in by_label.values()])
    with np.errstate(invalid="ignore"):  # a class may have no test window
        shares = counts / counts.sum(1, keepdims=True)
    least_cell = 0.14 if shares.size > MOST_TEXT_CELLS else 0.23  # inches: a name, or a number
    side = np.clip(2.6 / len(names), least_cell, 0.85) * len(names)
    axes = panel(figure, f"Predicted {title.lower()}", "True class", side, side)
    least = 0.005 if len(names) > 6 else 0  # a large matrix reads better without its zeros
    texts = [[f"{100 * s:.0f}" if s >= least else "" for s in row] for row in shares]
    heat_map(axes, shares, texts, "Blues")
    name_rows(axes, names, 20)
    short = labels(names, 20)
    axes.set_xticks(range(len(names)), short)
    if max(map(len, short)) * INCHES_A_LETTER > side / len(names):
        for text in axes.get_xticklabels():
            text.set(rotation=45, ha="right", rotation_mode="anchor")


def _roc(curves: Curves) -> tuple[Chart, ...]:
    caption = "Each class against the rest. The dotted diagonal is chance."
    if len(curves) > MOST_CURVES:
        hardest = sorted(curves, key=lambda label: _area(curves, label, TRANSFER))[:MOST_CURVES]
        curves = {label: curves[label] for label in hardest}
        caption += f" These are the {MOST_CURVES} with the least area; roc.csv has all."
    return (Chart("roc", "ROC", caption, partial(_draw_roc, curves)),) if curves else ()


def _draw_roc(curves: Curves, figure: Figure) -> None:
    across = min(len(curves), CURVES_A_ROW)
    down = math.ceil(len(curves) / across)
    figure.set_size_inches(1.55 * across - 0.2, 1.7 * down - 0.35)
    spacing = {"left": 0, "right": 1, "bottom": 0, "top": 1, "wspace": 0.15, "hspace": 0.26}
    grid = figure.add_gridspec(down, across, **spacing)
    for i, (own, name) in enumerate(zip(curves.values(), labels(list(curves), 20), strict=True)):
        axes = figure.add_subplot(grid[i], title=name, xlim=(-0.02, 1), ylim=(0, 1.02))
        axes.plot((0, 1), (0, 1), ":", color=GREY, linewidth=1)
        for network, title in ((n, title) for n, title in STARTS.items() if n in own):
            x, y = (column(own[network], f"{kind}_positive_rate") for kind in ("false", "true"))
            axes.plot([0, *x], [0, *y], **look(network, marker=""), label=title)
        axes.set(xticks=[], yticks=[])
        if i + across >= len(curves):
            axes.set(xlabel="False positive rate", xticks=TICKS, xticklabels=TICKS)
        if i % across == 0:
            axes.set(ylabel="True positive rate", yticks=TICKS, yticklabels=TICKS)
    legend(figure.axes[0], above=1.2)
