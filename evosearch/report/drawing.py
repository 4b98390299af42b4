"""The look that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from evosearch.report.words import labels

# Okabe and Ito's colours. Shape or dashes repeat whatever a colour says.
BLUE, ORANGE, RED, SKY = "#0072b2", "#e69f00", "#d55e00", "#56b4e9"
INK, GREY, PALE = "#1c2430", "#6b7480", "#e6e9ed"
WIDTH, HEIGHT = 3.7, 2.5  # inches of plotting area, for about one column of a paper
MOST_VECTOR_POINTS = 1000
MOST_TEXT_CELLS = 400

STYLE: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


def look(network: str, **changes: Any) -> dict[str, Any]:
    """Give a network's style: orange squares from scratch, and blue discs after transfer."""
    if network.endswith("scratch"):
        return {"color": ORANGE, "marker": "s", "linestyle": "--", **changes}
    return {"color": BLUE, "marker": "o", "linestyle": "-", **changes}


def panel(
    figure: Figure, x: str = "", y: str = "", width: float = WIDTH, height: float = HEIGHT
) -> Axes:
    """Add a plotting area of a fixed size. The figure grows around it to hold the labels."""
    figure.set_size_inches(width, height)
    axes = figure.add_axes((0, 0, 1, 1), xlabel=x, ylabel=y)
    axes.locator_params(nbins=6)
    axes.grid(True)
    return axes


def legend(axes: Axes, above: float = 1.02) -> None:
    """Put the legend above the plotting area, where it hides nothing."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, above),
        ncols=2,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.2,
        handletextpad=0.5,
    )


def dots(
    axes: Axes, places: Sequence[tuple[float, float]], size: float, **style: Any
) -> PathCollection:
    """Draw a scatter plot. Many points are drawn smaller and rasterised, to keep the file light."""
    crowd = len(places) > MOST_VECTOR_POINTS
    x, y = zip(*places, strict=True)
    style |= {"s": size / 4, "alpha": 0.6, "rasterized": True} if crowd else {"s": size}
    return axes.scatter(x, y, zorder=2, **style)


def whole_numbers(axes: Axes) -> None:
    """Put the ticks of the x axis at whole numbers only."""
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def name_rows(axes: Axes, names: Sequence[str], most: int = 28) -> None:
    """Label the rows of a plot, with row 0 on top."""
    axes.set_yticks(range(len(names)), labels(names, most))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def heat_map(axes: Axes, shades: np.ndarray, texts: Sequence[Sequence[str]], colours: str) -> None:
    """Draw a matrix of `shades`, from 0 to 1 or NaN, with a text in each cell.

    Each cell is centred on its column and row number.
    """
    palette = colormaps[colours].with_extremes(bad=PALE)
    edges = (np.arange(n + 1) - 0.5 for n in shades.shape[::-1])
    crowded = shades.size > MOST_TEXT_CELLS
    lines: dict[str, Any] = {"rasterized": True} if crowded else {"ec": "white", "lw": 0.5}
    axes.grid(False)
    axes.pcolormesh(*edges, shades, cmap=palette, vmin=0, vmax=1, **lines)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (row, place), shade in np.ndenumerate(shades):
        if texts[row][place] and not crowded:
            dark = np.dot(palette(shade)[:3], (0.3, 0.59, 0.11)) < 0.5
            ink = "white" if dark else INK
            text = axes.text(place, row, texts[row][place], ha="center", va="center", color=ink)
            text.set(in_layout=False, fontsize=8.5)


def logarithmic(axes: Axes) -> None:
    """Make the x axis logarithmic, labelled with plain numbers in place of mathtext."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 200 * low else (1, 3)))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.minorticks_off()
