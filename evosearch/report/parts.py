"""What a section is made of. Every string is plain text, which the page escapes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """A figure of the page. `name` is its file's in figures/, and `draw` fills an empty figure."""

    name: str
    title: str
    caption: str
    draw: Callable[[Figure], None]


@dataclass(frozen=True)
class Score:
    """A number, and its interval in smaller type."""

    value: str
    interval: str = ""


Cells = Sequence[str | Score]


@dataclass(frozen=True)
class Table:
    """A table of the page.

    The first `left` columns hold text. `file` names the file that has the same in full, and a
    `folded` table starts closed.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Cells]
    caption: str = ""
    left: int = 1
    file: str = ""
    folded: bool = False


@dataclass(frozen=True)
class PageSection:
    """A titled part of the page, with its paragraphs, charts and tables.

    `data` says what its numbers were measured on. Parts in one tuple stand side by side. A section
    starts closed if `folded` gives the words that open it.
    """

    title: str
    data: str = ""
    text: Sequence[str] = ()
    parts: Sequence[tuple[Chart | Table, ...]] = ()
    folded: str = ""
