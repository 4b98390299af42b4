"""The page's sections, in order. Each gives None where the run has nothing for it."""

from collections.abc import Callable
from dataclasses import replace

from evosearch.report.contents import RunContents
from evosearch.report.parts import PageSection
from evosearch.report.sections.ablation import ablation
from evosearch.report.sections.adaptation import adaptation
from evosearch.report.sections.choices import choices
from evosearch.report.sections.classes import classes
from evosearch.report.sections.ensemble import ensemble
from evosearch.report.sections.evolution import evolution
from evosearch.report.sections.explanation import explanation
from evosearch.report.sections.failures import failures
from evosearch.report.sections.learning import learning
from evosearch.report.sections.methods import methods
from evosearch.report.sections.model import model
from evosearch.report.sections.scores import scores
from evosearch.report.sections.search import search
from evosearch.report.sections.sessions import sessions
from evosearch.report.sections.subjects import subjects
from evosearch.report.sections.winner import winner

SECTIONS: tuple[Callable[[RunContents], PageSection | None], ...] = (
    ensemble,
    scores,
    ablation,
    explanation,
    adaptation,
    subjects,
    sessions,
    classes,
    winner,
    evolution,
    choices,
    model,
    search,
    learning,
    failures,
    methods,
)
# Once a run has test scores, these start closed, behind these words.
DETAIL: dict[object, str] = {
    search: "Show the front, and how the search went",
    learning: "Show the learning curves",
    methods: "Show the data and the methods, in words for a paper",
}


def page_sections(run: RunContents) -> list[PageSection]:
    """Build the sections that this run has."""
    return [
        replace(section, folded=DETAIL.get(build, "")) if run.tested else section
        for build in SECTIONS
        if (section := build(run))
    ]
