"""Learning curves from scratch and after transfer."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from evosearch.report.contents import RunContents, is_linear
from evosearch.report.drawing import legend, look, panel, whole_numbers
from evosearch.report.names import NETWORKS
from evosearch.report.parts import Chart, PageSection
from evosearch.report.tables import Row, column, grouped

Curves = dict[str, list[Row]]


def learning(run: RunContents) -> PageSection | None:
    if not (curves := grouped(run.test_table("curves"), "network")):
        return None
    if is_linear(run.winner["genome"]):  # it is solved at once
        return None
    scores, losses = [], []
    for side in ("target", "source")[: len(curves)]:
        own = {n: curves[n] for n, title in run.networks.items() if title.lower().startswith(side)}
        caption = (
            f"Lines: validation {run.metric}, with a band of one standard deviation over "
            f"{'subjects' if run.per_subject and side == 'target' else 'seeds'}. "
            "Marks: test accuracy."
        )
        draw = partial(_draw_scores, own, side, run.metric)
        scores.append(Chart(f"learning-{side}", f"On the {side}", caption, draw))
        draw = partial(_draw_loss, own, side)
        losses.append(Chart(f"loss-{side}", f"Training loss on the {side}", "", draw))
    text = (
        "Epoch 0 is before any training on that domain. Curves are means, in which a network that "
        "stopped early keeps its last value. The test scores played no part in stopping."
    )
    return PageSection(
        "Learning", "validation and test data", [text], [tuple(scores), tuple(losses)]
    )


def _start(network: str) -> str:
    return NETWORKS[network].partition(", ")[2].capitalize()


def _draw_scores(curves: Curves, side: str, metric: str, figure: Figure) -> None:
    axes = panel(
        figure, f"Epoch on the {side}", "Accuracy, %" if metric == "accuracy" else "Score, %"
    )
    for network, rows in curves.items():
        epochs, start = column(rows, "epoch"), _start(network)
        mean, sd, test = (
            100 * np.array(column(rows, name)) for name in ("validation", "validation_sd", "test")
        )
        dot = "_" if np.isnan(mean).any() else ""  # a training of fixed length is validated once
        band = np.clip([mean - sd, mean + sd], 0, 100)
        axes.fill_between(epochs, *band, color=look(network)["color"], alpha=0.15, linewidth=0)
        axes.plot(epochs, mean, **look(network, marker=dot), label=f"{start}, validation")
        marks = look(network, linestyle="", markeredgecolor="white", markeredgewidth=0.5)
        axes.plot(epochs, test, **marks, label=f"{start}, test")
    whole_numbers(axes)
    legend(axes)


def _draw_loss(curves: Curves, side: str, figure: Figure) -> None:
    axes = panel(figure, f"Epoch on the {side}", "Training loss", height=1.5)
    for network, rows in curves.items():
        epochs, loss = column(rows, "epoch"), column(rows, "train_loss")
        axes.plot(epochs, loss, **look(network), markersize=2, label=_start(network))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    whole_numbers(axes)
    legend(axes)
