"""Genomes, search spaces and variation. Nothing here needs PyTorch."""

from evosearch.genomes.design import Constraints, Design
from evosearch.genomes.families import FAMILIES, register_family
from evosearch.genomes.families.family import Family
from evosearch.genomes.families.user import register_module
from evosearch.genomes.files import load_genome, load_space, parse_genome
from evosearch.genomes.genome import Genome
from evosearch.genomes.sketch import Sketch
from evosearch.genomes.space import Space
from evosearch.networks.blueprint import DoesNotFit

__all__ = [
    "FAMILIES",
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
    "register_module",
]
