"""Installed fonts for letters that the figures' own font lacks."""

from collections.abc import Iterator
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

OWN = "sans-serif"


def families_for(text: str) -> tuple[list[str], set[str]]:
    """Find the font families that can set this text, and the letters that none has."""
    families, missing = [], set(text)
    for family, path in _candidates():
        if (found := missing & _letters(path)) or family == OWN:
            families.append(family)
            missing -= found
        if not missing:
            break
    return families, missing


def _candidates() -> Iterator[tuple[str, str]]:
    yield OWN, findfont(FontProperties(family=[OWN]))
    upright = (font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        # Last Resort claims every letter, and draws a box for each.
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            yield font.name, font.fname


@cache
def _letters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # removed since Matplotlib listed it, or damaged
        return frozenset()
