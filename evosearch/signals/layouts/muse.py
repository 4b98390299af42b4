"""Bird's Muse recordings: four people, three mental states, two sessions."""

from pathlib import Path

from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.layouts.layout import Layout
from evosearch.study.data import DomainSettings

STRAY = "name-concentrating-1.csv"


def find(root: Path, settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the recordings, without the authors' example file, which copies one of them."""
    note = f"{STRAY} is left out: it is a near copy of subjecta-concentrating-1.csv."
    entries = match_pattern("subject{subject}-{label}-{session}.csv", root)
    return entries, [note] if (root / STRAY).exists() else []


LAYOUT = Layout(
    folder="muse",
    marker="subject*-*-*.csv",
    find=find,
    credit="Bird, Manso, Ribeiro, Ekárt and Faria 2018, "
    "github.com/jordan-bird/eeg-feature-generation. No licence is stated.",
)
