"""Nested evaluation: a whole search in each outer fold, and their test answers pooled."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evosearch.errors import InputError
from evosearch.fits import Pair
from evosearch.genomes import parse_genome
from evosearch.runs import Listener, write_json, write_table
from evosearch.signals import load_pair
from evosearch.splits import SIDES, make_split
from evosearch.study import Study
from evosearch.transfer.baselines import baselines
from evosearch.transfer.benchmark import effect_of, verdict
from evosearch.transfer.ensemble import together
from evosearch.transfer.intervals import Answers, Scorer
from evosearch.transfer.tables import scores
from evosearch.workflow import stages
from evosearch.workflow.answering import ON_TARGET, answer_table, train_networks
from evosearch.workflow.session import Session, open_session
from evosearch.workflow.setup import Domains, Setup, lay

MOST_FOLDS = 1000
_OURS = re.compile(r"fold-\d+|nested\.json|folds\.csv|recordings\.csv|\..*")
Row = dict[str, Any]


@dataclass(frozen=True)
class _Outer:
    """One outer fold's winner, and the answers of its networks and of the baselines."""

    winner: Row
    answers: Mapping[str, list[Answers]]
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
        setup = Setup.of(own, domains=domains)
        with open_session(setup, out / f"fold-{number}", address, listener) as session:
            done.append(_search_and_test(session))
    result = _pooled(setup.pair, done)
    write_table(out / "folds.csv", result["folds"])
    write_table(out / "recordings.csv", _recording_rows(setup.pair, done))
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


def _search_and_test(session: Session) -> _Outer:
    best, *others = stages.search(session)["finalists"][: session.pair.study.benchmark.genomes]
    design, *rivals = (
        lay(parse_genome(entry["genome"], "a finalist"), session.pair.frame)
        for entry in (best, *others)
    )
    session.stage("benchmark")
    session.tested(design.id)
    (networks,) = train_networks([design], ON_TARGET, session.scheduler)
    answers = {name: tested.checked().answers() for name, tested in networks.items()}
    more = train_networks(rivals, ["source_to_target"], session.scheduler)
    members = (own["source_to_target"] for own in (networks, *more))
    answers["ensemble"] = together(tested for tested in members if not tested.outcome.failure)
    session.stage("baselines")
    winner = {
        "id": best["id"],
        "family": best["genome"]["family"],
        "view": best["genome"]["view"],
        "parameters": best["parameters"],
        "validation": best["target_accuracy"],
    }
    return _Outer(winner, answers | baselines(session.pair), session.setup.warnings)


def _pooled(pair: Pair, done: Sequence[_Outer]) -> Row:
    balanced = pair.balanced
    every = {name: [a for fold in done for a in fold.answers[name]] for name in done[0].answers}
    scorer = Scorer(pair, "target", np.concatenate([a.rows for a in every["target_scratch"]]))
    gain = scorer.difference(every["source_to_target"], every["target_scratch"], balanced)

    def score(answers: Sequence[Answers]) -> float:
        return round(scorer.accuracy(answers, balanced).value, 6)

    searched = ("source_to_target", "ensemble")
    simple = {name: own for name, own in every.items() if name not in (*ON_TARGET, "ensemble")}
    rival = max(simple, key=lambda name: score(simple[name]))
    return {
        "simulated": pair.simulated,
        "metric": pair.study.search.metric,
        "verdict": verdict(gain, balanced),
        "transfer": {"effect": effect_of(gain), **gain.entry("difference")},
        "test": {name: scores(every[name], scorer) for name in ON_TARGET},
        "ensemble": scores(every["ensemble"], scorer),
        "baselines": {name: scores(own, scorer) for name, own in simple.items()},
        "over_best_baseline": {"baseline": rival}
        | {
            name: scorer.difference(every[name], simple[rival], balanced).as_gain()
            for name in searched
        },
        "intervals": {"unit": scorer.unit, "groups": scorer.groups},
        "folds": [
            {"fold": number, **fold.winner, **{n: score(own) for n, own in fold.answers.items()}}
            for number, fold in enumerate(done, 1)
        ],
        "warnings": list(dict.fromkeys(warning for fold in done for warning in fold.warnings)),
    }


def _recording_rows(pair: Pair, done: Sequence[_Outer]) -> Iterator[Row]:
    """Which fold tested each recording, and each model's accuracy on it."""
    for number, fold in enumerate(done, 1):
        table = pd.concat(
            answer_table(pair, "target", answers).assign(model=name)
            for name, own in fold.answers.items()
            for answers in own
        )
        table["right"] = table["label"] == table["predicted"]
        for (subject, recording), own in table.groupby(["subject", "recording"]):
            about = {"fold": number, "subject": subject, "recording": recording}
            shares = own.groupby("model", sort=False)["right"].mean().round(6)
            yield about | {"windows": own["window"].nunique()} | shares.to_dict()
