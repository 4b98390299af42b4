"""A chart as SVG, for the page and for a paper alike, and as PDF."""

import html
import io
import logging
import re
import warnings
from dataclasses import dataclass
from urllib.parse import quote, unquote

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from evosearch.report.drawing import GREY, STYLE
from evosearch.report.fonts import families_for
from evosearch.report.parts import Chart
from evosearch.report.words import printable

MARGIN = 0.06  # inches
RASTER_DPI = 300
_TIP = re.compile(r'<a xlink:href="tip:([^"]*)"[^>]*>(.*?)</a>', re.S)
_GROUP_ID = re.compile(r'<g id="[^"]*"')
_MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"


@dataclass(frozen=True)
class RenderedChart:
    """A finished figure. `svg` is one element: both a whole file and a part of the page."""

    svg: str
    inches: float
    pdf: bytes | None


def tip(text: str) -> str:
    """Encode text as a marker's `url`, which becomes its tooltip."""
    return "tip:" + quote(printable(text))


def render(chart: Chart, simulated: bool, pdf: bool) -> RenderedChart:
    """Draw a chart as SVG and, if asked, as PDF.

    The caller's Matplotlib settings neither apply nor change, and pyplot is never involved.
    """
    # The salt keeps the ids of figures on one page apart, and the same from run to run.
    style = STYLE | {"svg.hashsalt": chart.name}
    with matplotlib.style.context(style, after_reset=True), warnings.catch_warnings():
        # An SVG holds text, which its viewer sets in any font that has the letters.
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        figure = Figure(dpi=72)
        FigureCanvasSVG(figure)
        chart.draw(figure)
        box = figure.get_tightbbox()
        if simulated:  # a figure travels without its page
            x, y = np.array([box.x1, box.y0 - 0.04]) / figure.get_size_inches()
            figure.text(x, y, "Simulated data", ha="right", va="top", size=7, color=GREY)
            box = Bbox.from_extents(box.x0, box.y0 - 0.15, box.x1, box.y1)
        box = box.padded(MARGIN)

        def saved(kind: str, *omitted: str) -> bytes:
            file, metadata = io.BytesIO(), dict.fromkeys(omitted)
            figure.savefig(file, format=kind, bbox_inches=box, dpi=RASTER_DPI, metadata=metadata)
            return file.getvalue()

        svg = saved("svg", "Creator", "Date", "Format", "Type").decode()
        if pdf:
            _embed_fonts(figure, chart.name)
        return RenderedChart(_tidy(svg), box.width, saved("pdf", "CreationDate") if pdf else None)


def _embed_fonts(figure: Figure, name: str) -> None:
    """Choose an installed font for each text, since a PDF carries its own letters."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            families, missing = families_for(text.get_text())
            text.set_fontfamily(families)
            lacking |= missing
    if lacking:
        logging.getLogger(__name__).warning(
            "No installed font has %s, so figures/%s.pdf shows boxes. Use the SVG instead.",
            " ".join(sorted(lacking)[:8]),
            name,
        )


def _tidy(svg: str) -> str:
    svg = _GROUP_ID.sub("<g", svg[svg.index("<svg") :])
    return _TIP.sub(lambda m: f"<g><title>{html.escape(unquote(m[1]))}</title>{m[2]}</g>", svg)
