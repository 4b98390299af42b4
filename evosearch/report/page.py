"""Puts the sections on one page, and their figures in files."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from evosearch.report.contents import RunContents
from evosearch.report.figures import write_figures
from evosearch.report.headline import headline
from evosearch.report.parts import Chart, Score
from evosearch.report.sections import page_sections
from evosearch.runs import RunFolder, write_file


def write_report(folder: RunFolder, pdf: bool = False) -> Path:
    """Write report.html, and each figure as SVG and, if asked, as PDF. Gives the page's path."""
    run = RunContents(folder)
    sections = page_sections(run)
    parts = (part for section in sections for row in section.parts for part in row)
    charts = [part for part in parts if isinstance(part, Chart)]
    path = folder.path / "report.html"
    drawn = write_figures(charts, path, run.about["simulated"], pdf)

    templates = Environment(
        loader=PackageLoader("evosearch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["chart"] = lambda part: isinstance(part, Chart)
    templates.tests["score"] = lambda cell: isinstance(cell, Score)
    page = templates.get_template("page.html").render(
        name=folder.path.resolve().name,
        simulated=run.about["simulated"],
        headline=headline(run),
        sections=sections,
        drawn=drawn,
    )
    write_file(path, page.encode(errors="replace"))
    return path
