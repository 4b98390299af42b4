"""Best fitness against wall time: a panel for each space, and a line for each search."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

STYLES = {
    "evosearch": ("evosearch", "#0072b2", "-"),
    "optuna": ("Optuna NSGA-II, plain loop", "#d55e00", "--"),
    "tune": ("Ray Tune ASHA, plain loop", "#009e73", ":"),
}


def plot(rows: Sequence[dict[str, str]], path: Path) -> None:
    spaces = list(dict.fromkeys(row["space"] for row in rows))
    figure = Figure((4.6 * len(spaces), 3.6), layout="constrained")
    for space, axes in zip(spaces, figure.subplots(1, len(spaces), squeeze=False)[0], strict=True):
        lines = {}
        for row in (row for row in rows if row["space"] == space):
            label, colour, dashes = STYLES[row["tool"]]
            seconds, fitness = np.array(sorted(json.loads(row["curve"]))).T
            best = 100 * np.maximum.accumulate([*fitness, fitness[-1]])
            seconds = [*seconds, float(row["seconds"])]
            (lines[label],) = axes.step(
                seconds, best, dashes, where="post", color=colour, marker="o", markevery=[-1]
            )
        top = axes.get_ylim()[1]
        axes.set(xscale="log", xlabel="Wall time, s", ylabel="Best validation fitness, %")
        axes.set(title=f"The space {space}", ylim=(top - 25, top))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.legend(lines.values(), lines, frameon=False, loc="lower right", fontsize="small")
    figure.savefig(path, dpi=110)
