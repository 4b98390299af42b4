"""Whole searches by each tool, and the test scores of what they found."""

import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import torch
from sklearn.metrics import accuracy_score, balanced_accuracy_score

import evosearch
from evosearch.compute import granted_cpus
from evosearch.genomes import parse_genome
from evosearch.workflow.setup import Setup
from experiments.speed.candidate import Candidate
from experiments.speed.launching import Launch, Row, launch_ours, launch_peer

OURS = "evosearch"


def search(tool: str, study: Path, overrides: Sequence[str], every_leader: bool = False) -> Row:
    """Time one search. `curve` holds the second at which a genome took the lead, and its score.

    It has the winner alone, unless ours is asked for `every_leader`. `by_recording` holds the
    winner's accuracy on each test recording. Testing is not timed.
    """
    with TemporaryDirectory() as scratch:
        if tool == OURS:
            launch = launch_ours(scratch, ["search", study], overrides)
            leaders, more = _our_leaders(launch)[0 if every_leader else -1 :], _our_counts(launch)
            answers, metric = _test_ours(launch, leaders)
        else:
            launch = launch_peer(scratch, tool, study, overrides)
            leaders = [best := launch.peers_best()]
            answers, metric = _test_theirs(study, overrides, best)
            more = {"genomes": best["genomes"]}
    score = accuracy_score if metric == "accuracy" else balanced_accuracy_score
    scores = [float(score(own["label"], own["predicted"])) for own in answers]
    right = (answers[-1]["label"] == answers[-1]["predicted"]).groupby(answers[-1]["recording"])
    curve = [(round(e["second"], 1), round(s, 4)) for e, s in zip(leaders, scores, strict=True)]
    return {
        "seconds": round(launch.seconds, 1),
        "test": curve[-1][1],
        "curve": json.dumps(curve),
        **dict.fromkeys(("genomes", "seconds_in_fits", "seconds_in_finalists")),
        **more,
        **(
            {} if every_leader else {"by_recording": right.mean().round(2).to_json(orient="values")}
        ),
    }


def _our_leaders(launch: Launch) -> list[Row]:
    """List the genomes that `status` would have shown as the best, and then the winner."""
    leaders: list[Row] = []
    for event in launch.events("evaluation", "winner"):
        if event["event"] == "winner":
            leaders += [event] if event["id"] != leaders[-1]["id"] else []
        elif not event["failure"] and (not leaders or _merit(event) > _merit(leaders[-1])):
            if leaders and event["second"] - leaders[-1]["second"] < 0.05:  # scored as one batch
                leaders.pop()
            leaders.append(event)
    return leaders


def _merit(evaluation: Row) -> tuple[int, float]:
    return evaluation["epochs"], evaluation["fitness"]


def _our_counts(launch: Launch) -> Row:
    """A fit counts as its share of the cores."""
    starts = {event["name"]: event["second"] for event in launch.events("stage")}
    ended = launch.events("winner")[-1]["second"]
    in_fits = sum(event["seconds"] for event in launch.events("fit", "refit")) / granted_cpus()
    return {
        "genomes": len(launch.events("evaluation")),
        "seconds_in_fits": round(in_fits, 1),
        "seconds_in_finalists": round(ended - starts.get("finalists", ended), 1),
    }


def _test_ours(launch: Launch, leaders: Sequence[Row]) -> tuple[list[pd.DataFrame], str]:
    run = evosearch.Run(launch.out, overrides=["compute.workers=0"], verbose=False)
    table = run.test({e["id"]: e["genome"] for e in leaders}, ["source_to_target"])
    return [table[table["model"] == leader["id"]] for leader in leaders], run.summary["metric"]


def _test_theirs(
    study: Path, overrides: Sequence[str], winner: Row
) -> tuple[list[pd.DataFrame], str]:
    """The peer's own loop trains its winner again."""
    setup = Setup.find(study, [parse_genome(winner["genome"], "the winner")], overrides)
    torch.set_num_threads(1)
    torch.manual_seed(setup.data.study.seed)
    candidate = Candidate(setup.data, setup.known[0])
    candidate.train(setup.data.study.training.epochs)
    return [candidate.test()], setup.data.study.search.metric
