"""Côté-Allard's Myo armband dataset: seven gestures, in four cycles a round."""

from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.files.selection import matches_subject
from evosearch.signals.layouts.layout import Layout
from evosearch.signals.names import listing
from evosearch.study.data import DomainSettings

GESTURES = (
    "neutral",
    "radial-deviation",
    "wrist-flexion",
    "ulnar-deviation",
    "wrist-extension",
    "hand-close",
    "hand-open",
)
PARTS = {"evaluation": "EvaluationDataset", "pretraining": "PreTrainingDataset"}
COPIES = ("pretraining-Female7", "pretraining-Female8", "pretraining-Female9")


def find(root: Path, settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    """List the recordings. Subjects get their part as a prefix, since the parts share names."""
    parts = [settings.part] if settings.part else [p for p in PARTS if (root / PARTS[p]).is_dir()]
    entries, copies = [], set()
    for part in parts:
        pattern = PARTS[part] + "/{subject}/{session}/classe_{label}.dat"
        for entry in match_pattern(pattern, root):
            if not entry.label.isdecimal():
                raise InputError(f"{entry.path} is not part of the dataset. Move it away.")
            subject, alias = f"{part}-{entry.subject}", entry.subject
            named = (*(settings.subjects or ()), *settings.exclude_subjects)
            if subject in COPIES and not matches_subject(named, subject, alias):
                copies.add(subject)
                continue
            label = GESTURES[int(entry.label) % len(GESTURES)]
            entries.append(replace(entry, subject=subject, alias=alias, label=label))
    note = f"Left out as copies of evaluation-Female0: {listing(sorted(copies))}."
    return entries, [note] if copies and not settings.subjects else []


LAYOUT = Layout(
    folder="myo",
    marker="*Dataset/*/*/classe_0.dat",
    find=find,
    credit="Côté-Allard et al. 2019, github.com/UlysseCoteAllard/MyoArmbandDataset. GPL-3.0.",
)
