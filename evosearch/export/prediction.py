"""From windows to labels, with the person aligned where the model asks for it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from evosearch.errors import InputError, suggest
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import one_person
from evosearch.signals.checks.dead import dead_warnings
from evosearch.signals.domain import Domain, Floats
from evosearch.views.view import Doubles

LEAST_WINDOWS_A_CLASS = 5
ON_ITSELF = (
    "The recording was aligned on itself, which is right only if it holds all classes in about "
    "the shares that the training recordings did. If not, give a reference."
)
ON_AVERAGE = (
    "The model aligns each person's signal, and took this for its average person. Name a subject, "
    "give a reference, or calibrate the model."
)
ONE_PERSON = "It is one person's: name no subject."


@dataclass(frozen=True)
class Person:
    """Whose recording it is: a `subject` of the study, or someone with `reference` recordings."""

    subject: str | None = None
    reference: Sequence[Domain] = ()

    def __post_init__(self) -> None:
        if self.subject is not None and self.reference:
            raise InputError("A subject and a reference both say how to align. Give one of them.")


def predict(model: ModelFolder, domain: Domain, person: Person) -> tuple[dict[str, Any], list[str]]:
    """Give the columns `start`, `label` and a probability for each class; and warnings."""
    each = {
        one.description.id: probabilities(one.graph, inputs(one, domain, person))
        for one in model.networks
    }
    chances, classes = model.description.ensemble.combine(each), model.description.classes
    warnings = [warning for own in (domain, *person.reference) for warning in own.warnings]
    warnings += dead_warnings(domain) + alignment_warnings(model, person)
    columns = as_columns(
        classes, domain.seconds, model.description.labels[chances.argmax(1)], chances
    )
    return columns, list(dict.fromkeys(warnings))


def as_columns(
    classes: Sequence[str], seconds: Doubles, labels: Any, chances: np.ndarray
) -> dict[str, Any]:
    """Lay predictions out as the columns of a table.

    If a class is called `start` or `label`, every class's column begins with `p_`.
    """
    columns: dict[str, Any] = {"start": seconds.round(6), "label": labels}
    prefix = "p_" if columns.keys() & set(classes) else ""
    return columns | dict(zip((prefix + name for name in classes), chances.T.round(7), strict=True))


def probabilities(network: Callable[..., Floats], batches: Iterable[Sequence[Floats]]) -> Floats:
    """Turn batches of a network's views into probabilities, shaped (windows, classes)."""
    return np.asarray(softmax(np.vstack([network(*views) for views in batches]), axis=1))


def inputs(network: ModelFolder, domain: Domain, person: Person) -> Iterator[Sequence[Floats]]:
    """Batches for one network's graph."""
    if _is_stranger(network, person) and not network.description.preprocessing.causal:
        _check_alignable(network, domain)
        return network.inputs(domain)
    subjects, alignments = {o.subject for o in domain.origins}, alignment_of(network, person)
    known = [{} if own is None else dict.fromkeys(subjects, own) for own in alignments]
    return network.inputs(domain, known)


def alignment_of(network: ModelFolder, person: Person) -> list[Doubles | None]:
    """Give a person's alignment for each branch. An unnamed one gets the mean of all it knows."""
    alignments, names = network.alignments, network.people
    if network.aligns and person.reference:
        alignments = [viewed.alignment for viewed in network.views(one_person(*person.reference))]
        names = [""]
    elif network.aligns and person.subject is not None:
        if person.subject not in names:
            named = [name for name in names if name]
            hint = suggest(person.subject, named) if named else ONE_PERSON
            raise InputError(f"The model knows no subject '{person.subject}'. {hint}")
        names = [person.subject]
    return [np.mean([own[name] for name in names], 0) if own else None for own in alignments]


def alignment_warnings(model: ModelFolder, person: Person) -> list[str]:
    """Say how a person is aligned whom the model cannot place."""
    if not any(_is_stranger(network, person) for network in model.networks):
        return []
    return [ON_AVERAGE if model.description.preprocessing.causal else ON_ITSELF]


def _is_stranger(network: ModelFolder, person: Person) -> bool:
    """A model that knows one person only is that person's."""
    unnamed = person.subject is None and not person.reference
    return network.aligns and unnamed and len(network.people) > 1


def _check_alignable(network: ModelFolder, domain: Domain) -> None:
    least = LEAST_WINDOWS_A_CLASS * len(network.description.classes)
    if not network.description.preprocessing.files_mix_classes:
        reason = "Aligning a recording of one class on itself would erase the class"
    elif min(Counter(domain.subjects).values()) < least:
        reason = f"Aligning a recording on itself takes at least {least} windows a person"
    else:
        return
    raise InputError(
        f"This model aligns each person's signal, and must know whose this is. {reason}. "
        "Give --reference with recordings of the person that cover all classes (no labels needed), "
        "or --subject for someone from the study, or use `evosearch calibrate`."
    )
