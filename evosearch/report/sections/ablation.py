"""Which layers to fine-tune: plans by amounts of target data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from evosearch.report.contents import RunContents
from evosearch.report.drawing import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    RED,
    heat_map,
    legend,
    name_rows,
    panel,
)
from evosearch.report.parts import Cells, Chart, PageSection, Score, Table
from evosearch.report.tables import Row, grouped, read_rows
from evosearch.report.words import amount, count, percent, points, score
from evosearch.transfer.plan_comparison import EQUAL_WITHIN

LOSS = ("loss", "loss_low", "loss_high")
STANDINGS = {
    "advised": ("", RED),
    "equal": ("= ", BLUE),
    "undecided": ("? ", ORANGE),
    "worse": ("", GREY),
}
LEAST_RANGE = 0.05  # lest the colours make much of a tiny difference


@dataclass(frozen=True)
class AmountColumn:
    """The results with one amount of data: its recommendation, and each plan's row."""

    advice: Row
    rows: dict[str, Row]

    def standing(self, plan: str) -> str:
        if plan == self.advice["plan"]:
            return "advised"
        if plan in self.advice.get("equal", ()):
            return "equal"
        return "undecided" if plan in self.advice["ties"] else "worse"


def ablation(run: RunContents) -> PageSection | None:
    if not run.ablation:
        return None
    has_losses = "equal" in run.ablation["recommendations"][0]  # earlier versions measured none
    rows = read_rows(run.folder, "ablation", "loss loss_low loss_high seeds" * has_losses)
    columns = [
        AmountColumn(advice, {r["plan"]: r for r in rows if r["amount"] == advice["amount"]})
        for advice in run.ablation["recommendations"]
    ]
    fullest = max(columns, key=lambda column: len(column.rows))
    plans = list(fullest.rows | grouped(rows, "plan"))
    name = run.ablation["id"]
    whose = ""
    if run.winner:
        whose = " (the winner)" if name == run.winner["id"] else " (not the winner)"
    text = [
        f"Which blocks of genome {name}{whose} should learn on the target? Every plan had the same "
        "splits, and each loss is measured on the same seeds.",
        *(column.advice["sentence"] for column in columns),
    ]
    validation = Chart(
        "ablation",
        "Which plan to choose",
        "The framed plan is advised. = marks its equals, and ? those on which the data cannot "
        "decide. Within a column, darker is better.",
        partial(_draw_validation, plans, columns, run.metric),
    )
    test = Chart(
        "ablation-test",
        "What each gains over training from scratch",
        "Blue is a gain and red a loss; * marks a 95 % interval that leaves out zero, uncorrected "
        "for the number of plans. These scores played no part in the advice.",
        partial(_draw_gain, plans, columns, run.metric),
    )
    tables = [(_table(column),) for column in columns]
    parts: list[tuple[Chart | Table, ...]] = [(validation, test), *tables]
    if has_losses:
        title = f"What each plan loses, with {amount(columns[-1].advice['amount'])} of the data"
        caption = "The intervals allow for the number of plans. The shaded band counts as equal."
        draw = partial(_draw_losses, columns[-1], run.metric)
        parts.insert(0, (Chart("ablation-losses", title, caption, draw),))
    return PageSection("Ablation", "validation and test data", text, parts)


def _draw_losses(column: AmountColumn, metric: str, figure: Figure) -> None:
    rows = sorted(
        column.rows.values(), key=lambda row: (row["plan"] != column.advice["plan"], row["loss"])
    )
    label = f"Loss of validation {metric} against the advised plan, points"
    axes = panel(figure, label, "", 5, 0.3 + 0.19 * len(rows))
    axes.axvspan(0, 100 * EQUAL_WITHIN, color=PALE, linewidth=0)
    for standing, (_, colour) in STANDINGS.items():
        if places := [i for i, row in enumerate(rows) if column.standing(row["plan"]) == standing]:
            loss, low, high = ([100 * rows[i][key] for i in places] for key in LOSS)
            axes.hlines(places, low, high, colour, linewidth=1.2)
            axes.plot(loss, places, "o", color=colour, markersize=4, label=standing.capitalize())
    name_rows(axes, [row["plan"] for row in rows], 40)
    legend(axes)


def _values(plans: list[str], columns: list[AmountColumn], name: str) -> np.ndarray:
    return np.array([[c.rows.get(p, {}).get(name, np.nan) for c in columns] for p in plans])


def _draw_map(
    figure: Figure,
    plans: list[str],
    columns: list[AmountColumn],
    title: str,
    shades: np.ndarray,
    write: Callable[[AmountColumn, Row], str],
    colours: str,
) -> Axes:
    width = max(2.7, 0.6 * len(columns))
    axes = panel(figure, "Share of the target's training data", "", width, 0.23 * len(plans))
    texts = [[write(c, c.rows[p]) if p in c.rows else "failed" for c in columns] for p in plans]
    heat_map(axes, shades, texts, colours)
    name_rows(axes, plans)
    axes.set_xticks(range(len(columns)), [amount(c.advice["amount"]) for c in columns])
    axes.set_title(title)
    return axes


def _draw_validation(
    plans: list[str], columns: list[AmountColumn], metric: str, figure: Figure
) -> None:
    def write(column: AmountColumn, row: Row) -> str:
        return STANDINGS[column.standing(row["plan"])][0] + percent(row["validation"])

    scores = _values(plans, columns, "validation")
    behind = np.nanmax(scores, 0) - scores
    shades = 0.5 * (1 - behind / np.maximum(np.nanmax(behind, 0), LEAST_RANGE))
    axes = _draw_map(figure, plans, columns, f"Validation {metric}, %", shades, write, "Blues")
    for place, column in enumerate(columns):
        corner = (place - 0.5, plans.index(column.advice["plan"]) - 0.5)
        axes.add_patch(Rectangle(corner, 1, 1, fill=False, ec=RED, lw=2, clip_on=False))


def _draw_gain(plans: list[str], columns: list[AmountColumn], metric: str, figure: Figure) -> None:
    def write(_: AmountColumn, row: Row) -> str:
        return points(row["gain"]) + ("*" if row["gain_low"] * row["gain_high"] > 0 else "")

    gains = _values(plans, columns, "gain")
    shades = 0.5 + 0.4 * gains / max(np.nanmax(abs(gains)), LEAST_RANGE)
    _draw_map(figure, plans, columns, f"Gain in test {metric}, points", shades, write, "RdBu")


def _loss(row: Row) -> str | Score:
    if np.isnan(row["p_value"]):
        return ""
    if "loss" not in row:
        return f"p = {row['p_value']:.3g}"
    loss, low, high = (points(row[key]).removeprefix("+") for key in LOSS)
    return Score(loss, f"{low} to {high}, {count(int(row['seeds']), 'seed')}")


def _table(column: AmountColumn) -> Table:
    rows: list[Cells] = [
        [
            plan + (f" (also: {row['also']})" if row["also"] else ""),
            column.standing(plan),
            f"{int(row['parameters']):,}",
            percent(row["validation"]),
            _loss(row),
            score(row),
            Score(points(row["gain"]), f"{points(row['gain_low'])} to {points(row['gain_high'])}"),
        ]
        for plan, row in sorted(column.rows.items(), key=lambda p: -p[1]["validation"])
    ]
    return Table(
        f"Every plan with {amount(column.advice['amount'])} of the target data",
        [
            "Plan",
            "Standing",
            "Parameters that learn",
            "Validation, %",
            "Loss",
            "Test, %",
            "Test gain",
        ],
        rows,
        "The loss is in points, against the advised plan on validation data.",
        left=2,
        file="ablation.csv",
        folded=True,
    )
