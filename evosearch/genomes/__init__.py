"""Genomes, search spaces and variation. Nothing here needs PyTorch."""

from evosearch.genomes.blueprint import Blueprint, DoesNotFit
from evosearch.genomes.design import Constraints, Design
from evosearch.genomes.families import FAMILIES, register_family
from evosearch.genomes.families.family import Family
from evosearch.genomes.files import load_genome, load_space, parse_genome
from evosearch.genomes.genome import Genome
from evosearch.genomes.sketch import Sketch
from evosearch.genomes.space import Space

__all__ = [
    "FAMILIES",
    "Blueprint",
    "Constraints",
    "Design",
    "DoesNotFit",
    "Family",
    "Genome",
    "Sketch",
    "Space",
    "load_genome",
    "load_space",
    "parse_genome",
    "register_family",
]
