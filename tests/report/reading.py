"""A report's parts as plain values."""

from xml.etree import ElementTree

from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.parts import Chart, Score, Table
from evosearch.report.sections import SECTIONS


def sections(folder):
    run = RunContents(folder)
    return {section.title: section for build in SECTIONS if (section := build(run))}


def parts(section, kind):
    return [part for row in section.parts for part in row if isinstance(part, kind)]


def table(section, title):
    """Each row's other cells by its first, in the one table whose title starts so."""
    (found,) = (part for part in parts(section, Table) if part.title.startswith(title))
    rows = [
        [f"{c.value} ({c.interval})" if isinstance(c, Score) else c for c in row]
        for row in found.rows
    ]
    return {first: rest for first, *rest in rows}


def axes_of(section, name):
    (chart,) = (part for part in parts(section, Chart) if part.name == name)
    figure = Figure()
    chart.draw(figure)
    return figure.axes[0]


def words_in(svg, tag="text"):
    """Fails on a file that is not well-formed XML."""
    return [e.text for e in ElementTree.parse(svg).iter(f"{{http://www.w3.org/2000/svg}}{tag}")]
