"""Whole searches against the peers, from launch to exit, each with an empty cache."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import torch

from evosearch.compute import granted_cpus
from evosearch.fits import Fit
from evosearch.genomes import parse_genome
from evosearch.runs import read_events, read_json
from evosearch.transfer.arms import one_fold_a_seed, run_fits
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from experiments.speed.peers import STUDY, Candidate

Row = dict[str, Any]
PROFILE = ("outside_fits", "first_rung", "later_rungs", "finalists")
CONTESTS = {"mlp": ("evosearch", "optuna", "tune"), "all": ("evosearch", "optuna")}


def launch(tool: str, out: Path, overrides: Sequence[str], cache: Path) -> float:
    """Run one search to its end, and give its seconds."""
    if tool == "evosearch":
        command = ["evosearch", "search", STUDY, "--out", out, *(f"--set={o}" for o in overrides)]
    else:
        out.mkdir()
        command = ["experiments.speed.peers", tool, out, *overrides]
    environment = os.environ | {"EVOSEARCH_CACHE": str(cache), "PYTHONPATH": str(STUDY.parents[2])}
    began = time.monotonic()
    done = subprocess.run([sys.executable, "-m", *command], env=environment, capture_output=True)
    if done.returncode:
        raise RuntimeError(f"{tool} failed:\n{done.stderr.decode()[-3000:]}")
    return time.monotonic() - began


def contest(space: str, seed: int, overrides: Sequence[str]) -> Iterator[Row]:
    """`curve` holds the second at which each fully trained genome ended, and its fitness."""
    overrides = [*overrides, f"search.space={space}", f"seed={seed}"]
    for tool in CONTESTS[space]:
        with TemporaryDirectory() as scratch:
            out, began = Path(scratch, "run"), time.time()
            seconds = launch(tool, out, overrides, Path(scratch, "cache"))
            if tool == "evosearch":
                winner, curve, profile = _ours(out, seconds)
            else:
                trials = [json.loads(line) for line in (out / "trials.jsonl").open()]
                winner, profile = max(trials, key=lambda trial: trial["fitness"]), {}
                curve = [(trial["time"] - began, trial["fitness"]) for trial in trials]
        yield {
            "space": space,
            "seed": seed,
            "tool": tool,
            "seconds": round(seconds, 1),
            "fitness": round(winner["fitness"], 4),
            **{key: round(profile.get(key, 0), 1) or None for key in PROFILE},
            "genome": json.dumps(winner["genome"]),
            "curve": json.dumps([(round(t, 1), round(f, 4)) for t, f in curve]),
        }


def test_scores(row: Row, overrides: Sequence[str]) -> Row:
    """The winner retrained on each fold by its own tool's trainer, and scored on the test set."""
    genome = parse_genome(json.loads(row["genome"]), "the winner")
    setup = Setup.find(STUDY, [genome], [*overrides, f"seed={row['seed']}", "compute.workers=0"])
    source, target = (_test_ours if row["tool"] == "evosearch" else _test_theirs)(setup)
    return {"source_test": round(source, 4), "target_test": round(target, 4)}


def _ours(out: Path, seconds: float) -> tuple[Row, list[tuple[float, float]], dict[str, float]]:
    """The profile is in seconds of wall time: each fit counts as its share of the cores."""
    events = list(read_events(out / "journal.jsonl"))
    before = seconds - events[-1]["elapsed"]  # imports, which the journal does not see
    curve = [
        (before + e["elapsed"], e["best"]["fitness"]) for e in events if e["event"] == "generation"
    ]
    profile, stage = dict.fromkeys(PROFILE, 0.0), ""
    first = min(event["epochs"] for event in events if event["event"] == "fit")
    for event in events:
        stage = event["name"] if event["event"] == "stage" else stage
        if event["event"] == "fit":
            rung = "first_rung" if event["epochs"] == first else "later_rungs"
            profile[stage if stage == "finalists" else rung] += event["seconds"] / granted_cpus()
    profile["outside_fits"] = seconds - sum(profile.values())
    return read_json(out / "summary.json")["best"], curve, profile


def _test_ours(setup: Setup) -> tuple[float, ...]:
    pair, epochs = setup.data, setup.data.study.training.epochs
    source = Fit(
        pair, setup.known[0], "source", one_fold_a_seed(pair, len(pair.split.folds)), epochs
    )
    fits = [source, source.transferred(epochs)]
    with TemporaryDirectory() as out, open_run(setup, Path(out)) as session:
        tested = run_fits(dict(enumerate(fits)), session.scheduler).values()
    return tuple(
        fmean(
            (a.predicted == pair.domains[t.fit.side].labels[a.rows]).mean() for a in t.predictions()
        )
        for t in tested
    )


def _test_theirs(setup: Setup) -> tuple[float, ...]:
    torch.set_num_threads(1)
    torch.manual_seed(setup.data.study.seed)
    candidate = Candidate(setup, setup.known[0])
    candidate.train(setup.data.study.training.epochs)
    return candidate.test()
