"""The folder of figures, kept in step with the page."""

import re
from collections.abc import Iterable
from pathlib import Path

from evosearch.report.parts import Chart
from evosearch.report.rendering import RenderedChart, render
from evosearch.runs import write_file
from evosearch.runs.files import writing

_ON_A_PAGE = re.compile(rb'<figure id="figure-([a-z-]+)"')


def write_figures(
    charts: Iterable[Chart], page: Path, simulated: bool, pdf: bool
) -> dict[str, RenderedChart]:
    """Write each chart into figures/, so that no figure there is older than its numbers.

    A PDF that is there is drawn again, and the figures that only the earlier page had are removed.
    The user's own files are left alone.
    """
    folder, drawn = page.with_name("figures"), {}
    for chart in charts:
        paper = folder / f"{chart.name}.pdf"
        drawn[chart.name] = figure = render(chart, simulated, pdf or paper.exists())
        write_file(paper.with_suffix(".svg"), figure.svg)
        if figure.pdf:
            write_file(paper, figure.pdf)
    with writing(folder):
        earlier = _ON_A_PAGE.findall(page.read_bytes()) if page.is_file() else []
        for name in {name.decode() for name in earlier} - set(drawn):
            for kind in ("svg", "pdf"):
                (folder / f"{name}.{kind}").unlink(missing_ok=True)
    return drawn
