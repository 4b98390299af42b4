"""What a section is made of. Every string is plain text, which the page escapes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """`name` is the file's in figures/. `draw` fills an empty figure."""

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
    """The first `left` columns hold text. `file` has the same in full; `folded` starts closed."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Cells]
    caption: str = ""
    left: int = 1
    file: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Section:
    """`data` says what its numbers were measured on. Parts in one tuple stand side by side."""

    title: str
    data: str = ""
    text: Sequence[str] = ()
    parts: Sequence[tuple[Chart | Table, ...]] = ()
