"""How much calibration data the ensemble needs, and how far its probabilities can be trusted."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, ORANGE, legend, panel
from evosearch.report.names import TRANSFER, model_name
from evosearch.report.parts import Chart
from evosearch.report.tables import Row, column, grouped
from evosearch.report.words import estimate, percent

ENSEMBLE = {"color": BLUE, "marker": "o", "linestyle": "-"}
FEWEST_WINDOWS = 10  # in a bin that is drawn
ByModel = dict[str, list[Row]]


def amounts_chart(run: RunContents) -> list[Chart]:
    by_model = grouped(run.optional_test_table("amounts"), "network")
    if len(by_model.get("ensemble", ())) < 2:
        return []
    caption = (
        "Means over the target's subjects, with 95 % intervals. Each learns from the first quarter "
        "or half of every class. The members, their weights and each subject's alignment are "
        "those found with all the calibration data, which flatters the smaller amounts."
    )
    draw = partial(_draw_amounts, by_model, run.study.search.metric, run.metric)
    return [Chart("amounts", "With less calibration data", caption, draw)]


def reliability_chart(run: RunContents) -> list[Chart]:
    by_model = grouped(run.optional_test_table("reliability"), "network")
    winner = next(iter(run.starts), TRANSFER)
    if not {"ensemble", winner} <= by_model.keys():
        return []
    errors = [percent(_calibration_error(by_model[name])) for name in ("ensemble", winner)]
    caption = (
        "On the diagonal, a stated probability is as often right as it says; below it, the model "
        f"is too sure. The mean gap is {errors[0]} points for the ensemble, and {errors[1]} for "
        f"the winner, which has no fitted temperature. Bins of under {FEWEST_WINDOWS} windows are "
        "not drawn."
    )
    if run.study.search.metric == "balanced_accuracy":
        caption += " Every class counts equally, as it did in training."
    draw = partial(_draw_reliability, by_model["ensemble"], by_model[winner])
    return [Chart("reliability", "Reliability of the probabilities", caption, draw)]


def _calibration_error(rows: list[Row]) -> float:
    return sum(row["share"] * abs(row["accuracy"] - row["confidence"]) for row in rows)


def _draw_amounts(by_model: ByModel, metric: str, words: str, figure: Figure) -> None:
    axes = panel(figure, "Labelled windows of each subject", f"Test {words}, %", 3.3, 2.6)
    for name, rows in by_model.items():
        style = ENSEMBLE if name == "ensemble" else {"color": GREY, "marker": "D", "ls": "--"}
        value, low, high = 100 * np.array([estimate(row, metric) for row in rows]).T
        windows = column(rows, "labelled")
        axes.fill_between(windows, low, high, color=style["color"], alpha=0.13, linewidth=0)
        axes.plot(windows, value, label=model_name(name))[0].set(**style)
    axes.set_xlim(left=0)
    legend(axes)


def _draw_reliability(ensemble: list[Row], winner: list[Row], figure: Figure) -> None:
    axes = panel(figure, "Probability of the predicted class, %", "Right, %", 2.6, 2.6)
    axes.plot((0, 100), (0, 100), ":", color=GREY, linewidth=1)
    other = {"color": ORANGE, "marker": "s", "linestyle": "--"}
    for title, rows, style in (("Ensemble", ensemble, ENSEMBLE), ("Winner", winner, other)):
        drawn = [row for row in rows if row["windows"] >= FEWEST_WINDOWS]
        x, y = (100 * np.array(column(drawn, name)) for name in ("confidence", "accuracy"))
        axes.plot(x, y, label=title, clip_on=False)[0].set(**style)
    axes.set(xlim=(0, 100), ylim=(0, 100))
    legend(axes)
