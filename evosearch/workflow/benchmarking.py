"""The benchmark stage, and what it leaves in the folder."""

from collections.abc import Sequence
from typing import Any

from evosearch.genomes import Design
from evosearch.runs import read_events, write_table
from evosearch.splits import SIDES
from evosearch.transfer import tables
from evosearch.transfer.baselines import baselines
from evosearch.transfer.benchmark import benchmark, effect_of, verdict
from evosearch.transfer.ensemble import together
from evosearch.transfer.intervals import Scorer
from evosearch.workflow.session import Session

BY_ANSWERS = {
    "confusion": tables.confusion_rows,
    "classes": tables.class_rows,
    "roc": tables.roc_rows,
}


def benchmark_stage(session: Session, designs: Sequence[Design]) -> dict[str, Any]:
    """Score genomes on the test set, the winner first, and give this part of the summary."""
    session.stage("benchmark")
    pair, folder = session.pair, session.folder
    session.tested(designs[0].id)
    results = benchmark(designs, session.scheduler)
    winner = {name: tested.checked() for name, tested in results[0].networks.items()}
    session.stage("baselines")
    simple = baselines(pair)

    scorers = {side: Scorer(pair, side) for side in SIDES}
    rows = [
        {"id": result.design.id, "network": name, "moment": moment}
        | tables.scores(tested.answers(when), scorers[tested.fit.side])
        for result in results
        if not result.failed
        for name, tested in result.networks.items()
        for moment, when in tables.MOMENTS.items()
    ]
    write_table(folder.table("benchmark"), rows)
    curves = (
        {"network": name, **row}
        for name, tested in winner.items()
        for row in tables.curve_rows(tested, pair.domains[tested.fit.side])
    )
    write_table(folder.table("curves"), curves)
    on_target = {name: winner[name].answers() for name in ("target_scratch", "source_to_target")}
    target = pair.domains["target"]
    for table, rows_of in {**BY_ANSWERS, "subjects": tables.subject_rows}.items():
        models = on_target if table in BY_ANSWERS else on_target | simple
        named = ({"network": n, **row} for n, a in models.items() for row in rows_of(a, target))
        write_table(folder.table(table), named)

    scorer = scorers["target"]
    floors = {"chance": {"accuracy": round(1 / len(target.classes), 6)}}
    floors |= {name: tables.scores(answers, scorer) for name, answers in simple.items()}
    columns = dict.fromkeys(floors["majority"])
    write_table(
        folder.table("baselines"), ({"baseline": n} | columns | s for n, s in floors.items())
    )

    balanced = pair.balanced
    gain = scorer.difference(on_target["source_to_target"], on_target["target_scratch"], balanced)
    carries_over = any(mode != "reset" for _, mode in designs[0].genome.plan)
    members = {r.design.id: r.networks["source_to_target"] for r in results if not r.failed}
    return {
        "verdict": verdict(gain, balanced, carries_over),
        "transfer": {"effect": effect_of(gain), **gain.entry("difference")},
        "test": {n: tables.scores(t.answers(), scorers[t.fit.side]) for n, t in winner.items()},
        "ensemble": {"ids": list(members), **tables.scores(together(members.values()), scorer)},
        "baselines": floors,
        "intervals": {side: {"unit": s.unit, "groups": s.groups} for side, s in scorers.items()},
        "warnings": _warnings(session, [r.design.id for r in results if r.failed]),
    }


def _warnings(session: Session, failed: Sequence[str]) -> list[str]:
    found = list(session.setup.warnings)
    found += [f"Genome {name} failed when it was retrained, and has no scores." for name in failed]
    if (looks := len(list(read_events(session.folder.journal, "tested")))) > 1:
        found.append(
            f"This search was extended, and {looks} winners have been scored on the same test set. "
            "If a test score led to the extension, the scores here run high."
        )
    return found
