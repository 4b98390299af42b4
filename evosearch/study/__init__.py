"""Typed, validated settings, and the study file that holds them."""

from evosearch.study.data import DomainSettings, WindowSettings
from evosearch.study.explain import explain
from evosearch.study.file import load_study, read_toml, study_from_dict, study_to_toml
from evosearch.study.section import Section
from evosearch.study.settings import (
    BenchmarkSettings,
    ComputeSettings,
    FeatureSettings,
    SearchSettings,
    Study,
    TrainingSettings,
    ValidationSettings,
)

__all__ = [
    "BenchmarkSettings",
    "ComputeSettings",
    "DomainSettings",
    "FeatureSettings",
    "SearchSettings",
    "Section",
    "Study",
    "TrainingSettings",
    "ValidationSettings",
    "WindowSettings",
    "explain",
    "load_study",
    "read_toml",
    "study_from_dict",
    "study_to_toml",
]
