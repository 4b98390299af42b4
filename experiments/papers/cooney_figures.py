"""Cooney's figures, drawn from the experiment's tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = ("#e69f00", "#0072b2", "#009e73")
Tables = Mapping[str, pd.DataFrame]


def draw_subjects(tables: Tables, path: Path) -> None:
    """A bar for each subject and method."""
    wide = 100 * tables["subjects"].pivot(index="subject", columns="model", values="accuracy")
    figure = Figure((max(6, 0.75 * len(wide)), 3.6), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(wide))
    for i, (model, colour) in enumerate(zip(tables["measures"]["model"], COLOURS, strict=True)):
        axes.bar(places + 0.27 * (i - 1), wide[model], 0.27, color=colour, label=model)
    axes.axhline(100 / tables["classes"]["label"].nunique(), color="k", ls=":", label="chance")
    axes.set_xticks(places, wide.index, rotation=30, ha="right")
    axes.set(xlabel="Subject", ylabel="Test accuracy, %")
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=130)


def draw_classes(tables: Tables, path: Path) -> None:
    """Each method's confusion matrix, above its ROC curves."""
    models = tables["measures"]["model"]
    figure = Figure((3.6 * len(models), 6.6), layout="constrained")
    for (above, below), model in zip(figure.subplots(2, len(models)).T, models, strict=True):
        own = {n: tables[n][tables[n]["model"] == model] for n in ("confusion", "classes", "roc")}
        _confusion(above, own["confusion"], list(tables["classes"]["label"].unique()))
        above.set_title(f"{model}, % of each class")
        areas = own["classes"].set_index("label")["roc_area"]
        for label, curve in own["roc"].groupby("label"):
            rates = (curve[f"{kind}_positive_rate"] for kind in ("false", "true"))
            below.plot(*rates, label=f"{label}, area {areas[label]:.2f}")
        below.plot([0, 1], [0, 1], "k:")
        below.set(xlabel="False positive rate", ylabel="True positive rate", aspect=1)
        below.legend(loc="lower right", fontsize=8)
    figure.savefig(path, dpi=130)


def _confusion(axes: Axes, counts: pd.DataFrame, labels: list[str]) -> None:
    wide = counts.pivot(index="label", columns="predicted", values="count")
    matrix = wide.reindex(index=labels, columns=labels).fillna(0).to_numpy()
    shares = 100 * matrix / matrix.sum(1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    for (row, column), share in np.ndenumerate(shares):
        ink = "white" if share > 60 else "black"
        axes.text(column, row, f"{share:.0f}", ha="center", va="center", color=ink)
    axes.set_xticks(range(len(labels)), labels)
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel="Predicted", ylabel="True")
