"""Splits windows into training, validation and test sets. Splitters return indices only."""

from evosearch.splits.protocol import make_split
from evosearch.splits.split import SIDES, Domains, Fold, Part, Split

__all__ = ["SIDES", "Domains", "Fold", "Part", "Split", "make_split"]
