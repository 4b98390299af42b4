"""Genomes as marks, where a short trial, a full training and a fresh score each look different."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, INK, RED, SKY, dots, legend, logarithmic, panel
from evosearch.report.rendering import tip
from evosearch.report.tables import Row, grouped
from evosearch.report.words import count, percent

MOST_TIPS = 300
Place = Callable[[Row], tuple[float, float]]


def draw_pareto(run: RunContents, everyone: bool, figure: Figure) -> None:
    """Plot source against target scores: of `everyone`, or of the front and finalists."""

    def place(entry: Row) -> tuple[float, float]:
        return 100 * entry["source_accuracy"], 100 * entry["target_accuracy"]

    x, y = (f"{side} validation {run.metric}, %" for side in ("Source", "Target"))
    axes = panel(figure, x, y)
    # With a third objective, the front is no staircase in these two.
    more = run.study.search.minimise_size or run.study.search.minimise_latency
    if not more and (front := sorted(map(place, run.front))):
        axes.step(*zip(*front, strict=True), where="pre", color=BLUE, linewidth=1)
    _mark_genomes(axes, run, place, everyone)


def draw_size(run: RunContents, figure: Figure) -> None:
    axes = panel(figure, "Parameters", "Validation fitness, %")
    _mark_genomes(axes, run, lambda entry: (entry["parameters"], 100 * entry["fitness"]), True)
    logarithmic(axes)


def _mark_genomes(axes: Axes, run: RunContents, place: Place, everyone: bool) -> None:
    def mark(entries: Sequence[Row], label: str, size: float, **style: Any) -> None:
        if entries:
            marks = dots(axes, [place(entry) for entry in entries], size, label=label, **style)
            if len(entries) <= MOST_TIPS:
                marks.set_urls([tip(f"{label}. {_describe(entry)}") for entry in entries])

    full = {entry["id"]: entry for entry in run.fully_trained}
    finalists = run.summary.get("finalists", []) if run.rescored else []
    earlier = [full[entry["id"]] for entry in finalists if entry["id"] in full]
    if everyone:
        budgets = " or ".join(map(str, sorted(grouped(run.cut_short, "epochs"))))
        label = f"Short trial, {budgets} epochs"
        mark(run.cut_short, label, 14, facecolors="none", edgecolors=GREY, linewidths=0.6)
    label = f"In full, up to {count(run.study.training.epochs, 'epoch')}"
    mark(run.fully_trained if everyone else earlier, label, 20, color=SKY, linewidths=0)
    mark(run.front, "On the search's front", 30, color=BLUE, linewidths=0)
    for entry in finalists:
        ends = zip(place(full.get(entry["id"], entry)), place(entry), strict=True)
        axes.plot(*ends, color=RED, linewidth=0.6, zorder=1.5)
    mark(finalists, "Finalist, fresh seeds", 20, marker="D", facecolors="none", edgecolors=RED)
    if run.winner:
        label = "Winner, fresh seeds" if run.rescored else "Winner"
        mark([run.winner], label, 130, marker="*", facecolors=RED, edgecolors=INK, linewidths=0.5)
    legend(axes)


def _describe(entry: Row) -> str:
    genome = entry["genome"]
    return (
        f"{entry['id']}: {genome['family']} on {genome['view']}, "
        f"{count(entry['parameters'], 'parameter')}. Validation: source "
        f"{percent(entry['source_accuracy'])} %, target {percent(entry['target_accuracy'])} %."
    )
