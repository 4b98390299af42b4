"""Public data sets whose names are codes, which their authors have explained."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from evosearch.signals.files.patterns import DataFile


@dataclass(frozen=True)
class Convention:
    """A way to name files. In `pattern`, \\1 stands for the first group of `name`."""

    title: str
    name: str  # a regular expression for every file's name
    pattern: str
    events_file: str = ""
    unlabelled: str = ""  # the files that lack their classes
    trial: tuple[float, float] | None = None  # where the events come before the cues


CONVENTIONS = (
    Convention(
        "Sleep-EDF",
        r"(SC4|ST7)\d{3}[A-Z]0-PSG\.edf",
        r"\1{subject:2}{session:1}*-PSG.edf",
        events_file=r"\1{subject}{session}*-Hypnogram.edf",
    ),
    Convention(
        "BCI Competition IV 2a", r"A0\d[TE]\.gdf", "A{subject:2}{session}.gdf", unlabelled="*E.gdf"
    ),
    Convention(
        "BCI Competition IV 2b",
        r"B0\d0\d[TE]\.gdf",
        "B{subject:2}{session:2}*.gdf",
        unlabelled="*E.gdf",
    ),
    Convention("BNCI 2014-001", r"A0\d[TE]\.mat", "A{subject:2}{session}.mat", trial=(2.0, 6.0)),
    Convention("BNCI 2014-004", r"B0\d[TE]\.mat", "B{subject:2}{session}.mat", trial=(3.0, 7.5)),
)


def convention_of(files: Sequence[DataFile]) -> tuple[Convention, re.Match[str]] | None:
    """Find the convention that all these files follow, with the match of the first."""
    for convention in CONVENTIONS:
        matches = [re.fullmatch(convention.name, file.path.name) for file in files]
        if matches[0] and all(match and match.groups() == matches[0].groups() for match in matches):
            return convention, matches[0]
    return None
