"""Nested evaluation: a whole search in each outer fold, and their test predictions joined.

nested.json has the test scores and gains of a run's summary, for the target alone and over all
folds, and `over_best_baseline`. folds.csv has each fold's winner and scores, and recordings.csv
each recording's accuracy under every model.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evosearch.errors import InputError
from evosearch.fits import StudyData
from evosearch.genomes import parse_genome
from evosearch.runs import Listener, write_json, write_table
from evosearch.signals import load_pair
from evosearch.splits import SIDES, make_split
from evosearch.study import Study
from evosearch.transfer.baselines import baselines
from evosearch.transfer.benchmark import ON_TARGET, benchmark, networks_of
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.transfer.tables import scores
from evosearch.transfer.verdicts import NO_SOURCE, gain_entry, source_verdict, verdict
from evosearch.workflow import stages
from evosearch.workflow.combining import combine_stage
from evosearch.workflow.open_run import OpenRun, open_run
from evosearch.workflow.predictions import prediction_table
from evosearch.workflow.setup import Domains, Setup, resolve

MOST_FOLDS = 1000
ENSEMBLES = ("ensemble", "without_source")
_OURS = re.compile(r"fold-\d+|nested\.json|folds\.csv|recordings\.csv|\..*")
Row = dict[str, Any]


@dataclass(frozen=True)
class _Outer:
    """One outer fold's winner, and the predictions of its networks and of the baselines."""

    winner: Row
    predictions: Mapping[str, list[Predictions]]
    warnings: tuple[str, ...]


def nested_evaluation(
    study: Study,
    out: Path,
    outer: int,
    domains: Domains | None = None,
    address: str | None = None,
    listener: Listener = lambda event: None,
) -> Row:
    """Each fold is an ordinary run folder in `out`, and so resumes. Gives nested.json."""
    _check(study, out, outer)
    domains = domains or load_pair(study)
    studies = [_in_fold(study, number, outer) for number in range(1, outer + 1)]
    for own in studies:  # a fold that cannot be split must not turn up after hours of search
        make_split(dict(zip(SIDES, domains, strict=True)), own.validation, own.seed)
    done = []
    for number, own in enumerate(studies, 1):
        listener({"event": "notice", "message": f"Outer fold {number} of {outer}"})
        setup = Setup.of(own, domains=domains, out=out / f"fold-{number}")
        with open_run(setup, out / f"fold-{number}", address, listener) as run:
            done.append(_search_and_test(run))
    result = _overall(setup.data, done)
    write_table(out / "folds.csv", result["folds"])
    write_table(out / "recordings.csv", _recording_rows(setup.data, done))
    write_json(out / "nested.json", result)
    return result


def _check(study: Study, out: Path, outer: int) -> None:
    if outer not in range(2, MOST_FOLDS + 1):
        raise InputError(f"Nested evaluation needs 2 to {MOST_FOLDS} outer folds, not {outer!r}.")
    if study.validation.outer_fold:
        raise InputError("Nested evaluation sets validation.outer_fold itself. Remove the key.")
    if out.exists() and not (out.is_dir() and all(_OURS.fullmatch(p.name) for p in out.iterdir())):
        raise InputError(
            f"{out} exists, and is neither empty nor a nested evaluation. "
            "Choose a new folder for --out. Nothing was changed."
        )


def _in_fold(study: Study, number: int, outer: int) -> Study:
    validation = study.validation.model_copy(update={"outer_fold": (number, outer)})
    return study.model_copy(update={"validation": validation})


def _search_and_test(run: OpenRun) -> _Outer:
    study = run.data.study
    finalists = stages.search(run)["finalists"][: study.benchmark.genomes]
    best, constraints = finalists[0], run.data.constraints
    designs = [resolve(parse_genome(one["genome"], "a finalist"), constraints) for one in finalists]
    run.tested(designs[0].id)
    ensembles = combine_stage(run, designs)
    run.stage("benchmark")
    names = [name for name in ON_TARGET if name in networks_of(study)]
    (networks,) = benchmark(designs[:1], run.scheduler, names).values()
    predictions = {name: own.checked().predictions() for name, own in networks.items()}
    predictions |= {n: ensembles[n].predictions for n in ENSEMBLES if n in ensembles}
    run.stage("baselines")
    winner = {
        "id": best["id"],
        "family": best["genome"]["family"],
        "view": best["genome"]["view"],
        "parameters": best["parameters"],
        "validation": best["target_accuracy"],
    }
    return _Outer(winner, predictions | baselines(run.scheduler), run.setup.warnings)


def _overall(data: StudyData, done: Sequence[_Outer]) -> Row:
    balanced = data.balanced
    names = [name for name in done[0].predictions if all(name in f.predictions for f in done)]
    every = {name: [own for fold in done for own in fold.predictions[name]] for name in names}
    scorer = Scorer(data, "target", np.concatenate([a.rows for a in every["target_scratch"]]))

    def score(predictions: Sequence[Predictions]) -> float:
        return round(scorer.accuracy(predictions, balanced).value, 6)

    verdicts: Row = {"verdict": NO_SOURCE, "transfer": None, "source_gain": None}
    if data.study.transfers:
        gain = scorer.difference(every["source_to_target"], every["target_scratch"], balanced)
        verdicts |= {"verdict": verdict(gain, balanced), "transfer": gain_entry(gain)}
    if "without_source" in every:
        gain = scorer.difference(every["ensemble"], every["without_source"], balanced)
        verdicts |= {"verdict": source_verdict(gain, balanced), "source_gain": gain_entry(gain)}
    searched = [name for name in ("source_to_target", "ensemble") if name in every]
    simple = {name: own for name, own in every.items() if name not in (*ON_TARGET, *ENSEMBLES)}
    rival = max(simple, key=lambda name: score(simple[name]))
    return {
        "simulated": data.simulated,
        "metric": data.study.search.metric,
        **verdicts,
        "test": {name: scores(every[name], scorer) for name in ON_TARGET if name in every},
        **{name: scores(every[name], scorer) for name in ENSEMBLES if name in every},
        "baselines": {name: scores(own, scorer) for name, own in simple.items()},
        "over_best_baseline": {"baseline": rival}
        | {
            name: scorer.difference(every[name], simple[rival], balanced).as_gain()
            for name in searched
        },
        "intervals": {"unit": scorer.unit, "groups": scorer.groups},
        "folds": [
            {
                "fold": number,
                **fold.winner,
                **{n: score(own) for n, own in fold.predictions.items() if n in every},
            }
            for number, fold in enumerate(done, 1)
        ],
        "warnings": list(dict.fromkeys(warning for fold in done for warning in fold.warnings)),
    }


def _recording_rows(data: StudyData, done: Sequence[_Outer]) -> Iterator[Row]:
    """Which fold tested each recording, and each model's accuracy on it."""
    for number, fold in enumerate(done, 1):
        table = pd.concat(
            prediction_table(data, "target", predictions).assign(model=name)
            for name, own in fold.predictions.items()
            for predictions in own
        )
        table["right"] = table["label"] == table["predicted"]
        for (subject, recording), own in table.groupby(["subject", "recording"]):
            about = {"fold": number, "subject": subject, "recording": recording}
            shares = own.groupby("model", sort=False)["right"].mean().round(6)
            yield about | {"windows": own["window"].nunique()} | shares.to_dict()
