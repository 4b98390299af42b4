"""Which layers to fine-tune: plans by amounts of target data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from evosearch.report.contents import RunContents
from evosearch.report.drawing import RED, heat_map, name_rows, panel
from evosearch.report.parts import Cells, Chart, PageSection, Score, Table
from evosearch.report.tables import Row, grouped, read_rows
from evosearch.report.words import amount, percent, points, score

LEAST_RANGE = 0.05  # lest the colours make much of a tiny difference


@dataclass(frozen=True)
class AmountColumn:
    """The results with one amount of data: its recommendation, and each plan's row."""

    advice: Row
    rows: dict[str, Row]

    def standing(self, plan: str) -> str:
        if plan == self.advice["plan"]:
            return "recommended"
        return "not told apart" if plan in self.advice["ties"] else "worse"


def ablation(run: RunContents) -> PageSection | None:
    if not run.ablation:
        return None
    rows = read_rows(run.folder, "ablation")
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
        "splits and seeds.",
        *(column.advice["sentence"] for column in columns),
    ]
    validation = Chart(
        "ablation",
        "Which plan to choose",
        "The framed plan is recommended; ≈ marks those that cannot be told apart from it. "
        "Within a column, darker is better.",
        partial(_draw_validation, plans, columns, run.metric),
    )
    test = Chart(
        "ablation-test",
        "What each gains over training from scratch",
        "Blue is a gain and red a loss; * marks a 95 % interval that leaves out zero, uncorrected "
        "for the number of plans. These scores played no part in the recommendation.",
        partial(_draw_gain, plans, columns, run.metric),
    )
    tables = [(_table(column),) for column in columns]
    return PageSection("Ablation", "validation and test data", text, [(validation, test), *tables])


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
        return ("≈ " if row["plan"] in column.advice["ties"] else "") + percent(row["validation"])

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


def _table(column: AmountColumn) -> Table:
    rows: list[Cells] = [
        [
            plan + (f" (also: {row['also']})" if row["also"] else ""),
            column.standing(plan),
            f"{int(row['parameters']):,}",
            percent(row["validation"]),
            "" if np.isnan(row["p_value"]) else f"{row['p_value']:.3g}",
            score(row),
            Score(points(row["gain"]), f"{points(row['gain_low'])} to {points(row['gain_high'])}"),
        ]
        for plan, row in sorted(column.rows.items(), key=lambda p: -p[1]["validation"])
    ]
    return Table(
        f"Every plan with {amount(column.advice['amount'])} of the target data",
        ["Plan", "Standing", "Parameters that learn", "Validation, %", "p", "Test, %", "Test gain"],
        rows,
        "p is from a paired t-test against the recommended plan on validation data, with Holm's "
        "correction. Plans that cannot be told apart may still differ.",
        left=2,
        file="ablation.csv",
        folded=True,
    )
