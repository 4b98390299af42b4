"""Measures each model's loss of accuracy without each part of the signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evosearch.fits import StudyData
from evosearch.occlusion.artefacts import artefact_warnings, unchecked
from evosearch.occlusion.models import Labeller, TestedModel
from evosearch.occlusion.parts import signal_parts
from evosearch.occlusion.removal import Remover
from evosearch.signals.channels.positions import scalp_positions
from evosearch.signals.domain import Domain
from evosearch.signals.layouts import with_defaults
from evosearch.threads import fixed_sums
from evosearch.training.hardware import one_thread
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.views.rows import restrict

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Explanation:
    """The table of losses, and what is known beside it."""

    rows: list[dict[str, Any]]
    about: dict[str, Any]


def explain(data: StudyData, models: Mapping[str, TestedModel], progress: Progress) -> Explanation:
    """Label the test windows once as they are, and once without each part of the signal."""
    study, whole = data.study, data.domains["target"]
    test = np.sort(data.split.whole.target.test)
    rows = np.union1d(test, whole.previous[test])  # some views also read the window before
    domain, mains = restrict(whole, rows), study.features.mains
    positions = {} if domain.tabular else scalp_positions(domain.channels)
    trial = with_defaults(study.target).trial
    parts = signal_parts(domain, positions, mains, trial[0] if trial else 0.0)

    def answers(signal: Domain) -> dict[str, Predictions]:
        labeller = Labeller(signal, rows, mains)
        return {n: Predictions("", test, labeller.labels(m, test)) for n, m in models.items()}

    with fixed_sums(), one_thread():
        remover, intact, lacking = Remover(domain, study.seed), answers(domain), {}
        for done, part in enumerate(parts):
            progress(done, len(parts))
            lacking[part] = answers(remover.without(part))

    scorer, table, scores, warnings = Scorer(data, "target"), [], {}, list[str]()
    for name, own in intact.items():
        scores[name] = scorer.accuracy([own], data.balanced).entry()
        for part in parts:
            loss = scorer.difference([own], [lacking[part][name]], data.balanced)
            table.append({"model": name, "kind": part.kind, "part": part.name} | loss.entry("loss"))
        suspects = {part.name: lacking[part][name] for part in parts if part.kind == "artefact"}
        warnings += artefact_warnings(name, own, suspects, data)
    about = {
        "metric": study.search.metric,
        "simulated": data.simulated,
        "scores": scores,
        "intervals": {"unit": scorer.unit, "groups": scorer.groups},
        "windows": len(test),
        "tabular": domain.tabular,
        "patch": max(len(part.channels) for part in parts if part.kind == "channel"),
        "positions": {name: place.round(5).tolist() for name, place in positions.items()},
        "warnings": warnings,
        "unchecked": list(unchecked(domain, parts)),
    }
    return Explanation(table, about)
