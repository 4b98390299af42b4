"""The search stage, and what it leaves in the folder."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from evosearch.errors import RunError
from evosearch.genomes import Design
from evosearch.runs import read_events, write_table
from evosearch.search.evaluation import Evaluator
from evosearch.search.pareto import by_merit, hypervolume, pareto_front
from evosearch.search.resuming import read_search
from evosearch.search.search import SearchResult, search
from evosearch.workflow.open_run import OpenRun

SCORES = ("fitness", "source_accuracy", "target_accuracy", "parameters")


def search_stage(run: OpenRun) -> tuple[SearchResult, dict[str, Any]]:
    """Fix the winner, and give the search's part of the summary.

    `evaluations` counts the genomes that the strategy proposed, and `screened` those of the screen.
    `evidence` counts the own folds and rehearsals that validated. `blocks` describes the winner on
    the target, and `best_network` the fittest network where the winner is linear.
    """
    run.stage("search")
    journal, folder = run.journal, run.folder
    if run.setup.space:
        found = search(
            run.setup.proposer()[0], Evaluator(run.scheduler, run.latency), journal, run.budget
        )
    else:
        found = _rank_known(run)
    best = found.front[0]
    key = f"winner after {found.evaluations}"
    journal.add("winner", key, **best.entry(), front=[e.design.id for e in found.front])
    journal.sync()

    write_table(folder.table("evaluations"), _evaluation_rows(run))
    write_table(folder.table("generations"), _generation_rows(run))
    write_table(folder.table("front"), (_row(e.entry()) for e in found.front))
    return found, {
        "evaluations": found.evaluations,
        "screened": sum(not e["generation"] for e in read_events(folder.journal, "evaluation")),
        "evidence": run.data.split.evidence(),
        "metric": run.data.study.search.metric,
        "best": best.entry(),
        "front": [evaluation.entry() for evaluation in found.front],
        "finalists": [evaluation.entry() for evaluation in found.finalists],
        "hypervolume": round(hypervolume(found.front), 6),
        "blocks": _blocks(best.design),
        **_best_network(run, best.design),
        "seconds": {"search": journal.get_all([key])[key]["elapsed"]},
    }


def _blocks(design: Design) -> list[dict[str, Any]]:
    blocks = design.blueprints["target"].blocks
    return [
        {
            "name": block.name,
            "mode": mode,
            "layers": [layer.module for layer in block.layers],
            "shape": block.shape,
            "parameters": block.parameters,
        }
        for block, (_, mode) in zip(blocks, design.genome.plan, strict=True)
    ]


def _best_network(run: OpenRun, winner: Design) -> dict[str, Any]:
    """Where the winner is a solved head alone, describe the fittest network too."""
    scored = read_search(run.journal, run.setup.constraints)[0] if winner.linear else []
    networks = by_merit([e for e in scored if not (e.design.linear or e.failure)])
    if not networks:
        return {}
    return {"best_network": networks[0].entry() | {"blocks": _blocks(networks[0].design)}}


def _rank_known(run: OpenRun) -> SearchResult:
    study, known, budget = run.data.study, run.setup.known, run.budget
    budget.winners, budget.members, budget.to_come = known, known, sum(map(budget.untrained, known))
    ranked = by_merit(Evaluator(run.scheduler, run.latency).run(known, study.training.epochs))
    for evaluation in ranked:
        if evaluation.failure:
            raise RunError(
                f"Genome {evaluation.design.id} failed to train: {evaluation.failure}. "
                "Lower its learning rate or its size."
            )
    front = pareto_front(ranked, study.search.minimise_size)
    return SearchResult(front, [front[0], *(e for e in ranked if e is not front[0])], len(ranked))


def _row(entry: Mapping[str, Any], **more: Any) -> dict[str, Any]:
    genome = entry["genome"]
    about = {"id": entry["id"], "family": genome["family"], "view": genome["view"]}
    return {**about, **{key: entry[key] for key in SCORES}, **more, "genome": json.dumps(genome)}


def _evaluation_rows(run: OpenRun) -> Iterator[dict[str, Any]]:
    for event in read_events(run.folder.journal, "evaluation"):
        yield _row(event, **{key: event[key] for key in ("generation", "epochs", "failure")})


def _generation_rows(run: OpenRun) -> Iterator[dict[str, Any]]:
    latest = {e["generation"]: e for e in read_events(run.folder.journal, "generation")}
    for event in latest.values():
        best = event["best"] or {}
        progress = {key: event[key] for key in ("generation", "evaluations", "hypervolume")}
        yield (
            progress
            | {key: best.get(key) for key in ("id", *SCORES)}
            | {"seconds": event["elapsed"]}
        )
