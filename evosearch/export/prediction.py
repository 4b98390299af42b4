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
from evosearch.signals.domain import Domain, Floats
from evosearch.views import Alignment

LEAST_WINDOWS_A_CLASS = 5
ON_ITSELF = (
    "The recording was aligned on itself, which is right only if it holds all classes in about "
    "the shares that the training recordings did. If not, give a reference."
)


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
    columns: dict[str, Any] = {
        "start": domain.seconds.round(6),
        "label": [classes[i] for i in chances.argmax(1)],
    }
    prefix = "p_" if columns.keys() & set(classes) else ""
    columns |= {prefix + name: chances[:, i].round(7) for i, name in enumerate(classes)}
    warnings = [warning for own in (domain, *person.reference) for warning in own.warnings]
    warnings += [ON_ITSELF for network in model.networks if _on_itself(network, person)]
    return columns, list(dict.fromkeys(warnings))


def probabilities(network: Callable[..., Floats], batches: Iterable[Sequence[Floats]]) -> Floats:
    """Turn batches of a network's views into probabilities, shaped (windows, classes)."""
    return np.asarray(softmax(np.vstack([network(*views) for views in batches]), axis=1))


def inputs(network: ModelFolder, domain: Domain, person: Person) -> Iterator[Sequence[Floats]]:
    """Batches for one network's graph."""
    known = []
    if _on_itself(network, person):
        _check_alignable(network, domain)
    elif network.aligns:
        name, alignments = _whose(network, person)
        subjects = {origin.subject for origin in domain.origins}
        known = [dict.fromkeys(subjects, own[name]) if own else {} for own in alignments]
    return network.inputs(domain, known)


def _on_itself(network: ModelFolder, person: Person) -> bool:
    """A model that knows one person only is that person's."""
    unnamed = person.subject is None and not person.reference
    return network.aligns and unnamed and len(network.people) > 1


def _whose(network: ModelFolder, person: Person) -> tuple[str, Sequence[Alignment]]:
    """Give each branch's alignments, and the name that the person has among them."""
    if person.reference:
        return "", [viewed.alignment for viewed in network.views(one_person(*person.reference))]
    if person.subject is not None and person.subject not in network.people:
        named = [name for name in network.people if name]
        hint = suggest(person.subject, named) if named else "It is one person's: name no subject."
        raise InputError(f"The model knows no subject '{person.subject}'. {hint}")
    return network.people[0] if person.subject is None else person.subject, network.alignments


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
