"""PhysioNet's EEG Motor Movement/Imagery: the left fist against the right."""

from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.layouts.layout import Layout, condition
from evosearch.study.data import DomainSettings

RUNS = {"executed": ("03", "07", "11"), "imagined": ("04", "08", "12")}


def find(root: Path, settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the runs of the left and right fist, each as a session of its own."""
    runs = condition(settings, RUNS)
    entries = [
        replace(entry, session=f"R{entry.session}", alias=entry.subject[1:])
        for entry in match_pattern("{subject}/{subject}R{session}.edf", root)
        if entry.session in runs
    ]
    if not entries:
        raise InputError(f"{root} has none of the runs {', '.join(runs)}. Download them.")
    return entries, []


LAYOUT = Layout(
    folder="eegmmidb",
    marker="S[0-9]*/S*R*.edf",
    find=find,
    credit="Schalk et al. 2004, physionet.org/content/eegmmidb.",
    defaults={"events": {"T1": "left", "T2": "right"}, "trial": (0.0, 3.0)},
)
