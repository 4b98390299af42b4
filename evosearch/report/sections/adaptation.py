"""Adaptation: each method's score by the amount of target labels, between floor and ceiling."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, INK, ORANGE, RED, SKY, name_rows, panel
from evosearch.report.parts import Cells, Chart, PageSection, Table
from evosearch.report.tables import Row, column, grouped, read_rows
from evosearch.report.words import amount, count, percent, score

# The colour says how the signal was aligned, and the marks how the labels were used.
ALIGNMENTS = {
    "": ("", INK),
    "standardise": ("Standardising", ORANGE),
    "subspace": ("Subspace alignment", BLUE),
    "geodesic": ("Geodesic flow kernel", RED),
    "coral": ("CORAL", "#009e73"),
    "euclidean": ("Euclidean alignment", SKY),
}
USES = {"pooling": ("o", "-"), "weighting": ("s", "--"), "fine-tuning": ("^", "-.")}
Curves = dict[str, list[Row]]


def adaptation(run: RunContents) -> PageSection | None:
    if not run.adaptation:
        return None
    curves = grouped(read_rows(run.folder, "adaptation"), "method")
    bounds = {name: row for name in ("floor", "ceiling") for row in curves.pop(name, ())}
    amounts = run.adaptation["amounts"]
    most, intervals = amount(amounts[-1]), run.adaptation["intervals"]
    lines = Chart(
        "adaptation",
        "Score by the amount of target labels",
        "At 0 %, an alignment acts alone and the other methods equal the floor.",
        partial(_draw_curves, curves, bounds, run.metric),
    )
    last = Chart(
        "adaptation-intervals",
        f"With {most} of the labels",
        f"95 % intervals over {count(intervals['groups'], intervals['unit'])}.",
        partial(_draw_intervals, curves, bounds, run.metric),
    )
    rows: list[Cells] = [[_title(name), *map(score, own)] for name, own in curves.items()]
    table = Table(
        "Every method",
        ["Method", *map(amount, amounts)],
        rows,
        f"Test {run.metric} in per cent, with 95 % intervals, by the share of the target's "
        "training windows that had labels. The file also has the paired gain over the floor.",
        file="adaptation.csv",
    )
    parts: list[tuple[Chart | Table, ...]] = [(lines,), (last,), (table,)]
    return PageSection("Adaptation", "test data", list(_text(run, bounds)), parts)


def _text(run: RunContents, bounds: dict[str, Row]) -> Iterator[str]:
    about = run.adaptation
    whose = "each target subject" if run.per_subject else "the target"
    scores = {name: f"{percent(row['accuracy'])} %" for name, row in bounds.items()}
    yield (
        f"How few labels of {whose} does genome {about['id']} need? The floor learnt from the "
        f"source alone, and scored {scores.get('floor')}. The ceiling learnt from all the training "
        f"windows of {whose} and from no source, and scored {scores.get('ceiling')}. A method can "
        "fall outside them."
    )
    how = f"{count(about['epochs'], 'epoch')} of AdamW"
    if about["optimiser"] == "scg":
        how = f"at most {count(about['epochs'], 'iteration')} of scaled conjugate gradient"
    read = "the target's training windows without their labels, and no test window"
    if run.study.validation.align_on == "unlabelled":
        read = "the target's signal without its labels, test windows included"
    denoised = f"The signal was denoised with {count(about['denoise'], 'level')} of db4 wavelets. "
    yield (
        f"{denoised if about['denoise'] else ''}Networks trained for {how}, with "
        f"{count(run.study.benchmark.seeds, 'seed')}; fine-tuning took "
        f"{count(run.study.training.epochs, 'epoch')} of AdamW under the genome's plan. Weighting "
        f"counted a target window {count(about['weight'], 'time')}. Alignments read {read}. "
        "No score chose anything, but the highest of many test scores is optimistic."
    )


def _title(method: str) -> str:
    alignment, _, use = method.rpartition("+")
    return f"{ALIGNMENTS[alignment][0]} + {use}" if alignment else use.capitalize()


def _look(method: str) -> dict[str, Any]:
    alignment, _, use = method.rpartition("+")
    return {"color": ALIGNMENTS[alignment][1], "marker": USES[use][0], "linestyle": USES[use][1]}


def _draw_curves(curves: Curves, bounds: dict[str, Row], metric: str, figure: Figure) -> None:
    axes = panel(figure, "Target training windows with labels, %", f"Test {metric}, %", 4.4, 3.1)
    for method, rows in curves.items():
        x, y = ([100 * value for value in column(rows, name)] for name in ("amount", "accuracy"))
        axes.plot(x, y, **_look(method), markersize=4, linewidth=1.2, label=_title(method))
    for (name, row), dashes in zip(bounds.items(), ((1, 1.5), (6, 2)), strict=False):
        level = 100 * row["accuracy"]
        axes.axhline(level, color=GREY, dashes=dashes, zorder=1, label=name.capitalize())
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), handlelength=3)


def _draw_intervals(curves: Curves, bounds: dict[str, Row], metric: str, figure: Figure) -> None:
    rows = [(_title(name), own[-1], _look(name)) for name, own in curves.items()]
    rows += [(name.capitalize(), r, {"color": GREY, "marker": "D"}) for name, r in bounds.items()]
    axes = panel(figure, f"Test {metric}, %", "", 3.7, 0.22 * len(rows))
    for place, (_, row, look) in enumerate(rows):
        axes.hlines(place, 100 * row["low"], 100 * row["high"], look["color"])
        axes.plot(100 * row["accuracy"], place, **look)
    name_rows(axes, [title for title, _, _ in rows], 36)
