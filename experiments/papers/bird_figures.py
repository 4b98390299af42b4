"""Bird's figures, drawn from the experiment's tables."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

PROTOCOLS = {"shuffled": ("#e69f00", "s", -0.15), "leak-free": ("#0072b2", "o", 0.15)}
STARTS = {"scratch": "from scratch", "baseline": "baseline"}


def draw_search(generations: pd.DataFrame, path: Path) -> None:
    """The fitness of the best genome in each generation, a line for each search."""
    figure = Figure((9, 3.4), layout="constrained")
    for axes, protocol in zip(figure.subplots(1, 2), PROTOCOLS, strict=True):
        searches = generations[generations["protocol"] == protocol].groupby(["weight", "seed"])
        for (weight, seed), own in searches:
            label = f"weight {weight:g}, seed {seed}"
            axes.plot(own["generation"], own["fitness"], marker="o", label=label)
        axes.set(title=protocol.capitalize(), xlabel="Generation", ylabel="Best validation fitness")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend()
    figure.savefig(path, dpi=130)


def draw_scores(scores: pd.DataFrame, path: Path) -> None:
    """Each network under both protocols, beside the paper's figure."""
    ends = scores["network"].str.split("_")
    side = ends.str[-1].where(ends.str[1] == "to", ends.str[0])
    start = ends.str[-1].map(STARTS).fillna("after transfer")
    start = start.mask(scores["model"] == "ResNet50", "from ImageNet")
    scores = scores.assign(side=side, name=scores["model"] + ", " + start)
    names = list(dict.fromkeys(scores["name"]))
    figure = Figure((11, 1.5 + 0.32 * len(names)), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, both) in zip(panels, scores.groupby("side"), strict=True):
        for protocol, (colour, marker, shift) in PROTOCOLS.items():
            own = both[both["protocol"] == protocol]
            places = own["name"].map(names.index) + shift
            axes.hlines(places, 100 * own["low"], 100 * own["high"], colour)
            axes.plot(
                100 * own["accuracy"], places, marker, color=colour, label=f"Ours, {protocol}"
            )
        axes.plot(100 * both["paper"], both["name"].map(names.index), "kx", label="The paper")
        axes.set(title=title.capitalize(), xlabel="Test accuracy with 95 % interval, %")
        axes.grid(alpha=0.3)
    panels[0].set_yticks(range(len(names)), names)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=130)
