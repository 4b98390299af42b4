"""The benchmark stage, and what it leaves in the folder."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from evosearch.genomes import Design
from evosearch.runs import read_events, write_table
from evosearch.splits import SIDES
from evosearch.transfer import tables
from evosearch.transfer.baselines import tested_baselines
from evosearch.transfer.benchmark import ON_TARGET, benchmark
from evosearch.transfer.intervals import Scorer
from evosearch.transfer.verdicts import NO_SOURCE, gain_entry, verdict
from evosearch.workflow.combining import Ensembles, ensemble_summary
from evosearch.workflow.comparing import ANSWERS, answer_rows, id_of_test_set
from evosearch.workflow.label_amounts import amounts_stage
from evosearch.workflow.open_run import OpenRun

BY_CLASS = {
    "confusion": tables.confusion_rows,
    "classes": tables.class_rows,
    "roc": tables.roc_rows,
}
BY_SUBJECT: dict[str, Any] = {
    "subjects": tables.subject_rows,
    "sessions": partial(tables.subject_rows, by=("subject", "session")),
    "class_counts": tables.count_rows,
}


def benchmark_stage(
    run: OpenRun, designs: Sequence[Design], ensembles: Ensembles
) -> dict[str, Any]:
    """Score genomes on the test set, the winner first, and give this part of the summary.

    A gain is None where there is nothing to compare: `transfer` without a source, `source_gain`
    also without calibration, and `baseline_gain` if only the commonest class was fitted. `test_set`
    is a hash of the target's test windows, by which `compare` pairs runs.
    """
    run.stage("benchmark")
    data, folder = run.data, run.folder
    results = benchmark(designs, run.scheduler)
    winner = {name: tested.checked() for name, tested in results[designs[0].id].items()}
    failed = [i for i, own in results.items() if any(t.outcome.failure for t in own.values())]
    results = {name: networks for name, networks in results.items() if name not in failed}
    run.stage("baselines")
    warnings = _warnings(run, failed)
    in_time = run.budget.baselines_in_time()
    if left_out := [name for name in run.budget.baselines if name not in in_time]:
        warnings.append(
            f"The deadline left no time for these baselines: {', '.join(left_out)}. "
            "Run evosearch benchmark on this folder to add them."
        )
    rivals = tested_baselines(run.scheduler, in_time, warnings.append)
    simple = {name: own.predictions() for name, own in rivals.items()}

    scorers = {side: Scorer(data, side) for side in SIDES}
    rows = [
        {"id": genome, "network": name, "moment": moment}
        | tables.scores(predictions, scorers[tested.fit.scored_side])
        for genome, networks in results.items()
        for name, tested in networks.items()
        for moment, when in tables.MOMENTS.items()
        if (predictions := tested.predictions(when))
    ]
    write_table(folder.table("benchmark"), rows)
    curves = (
        {"network": name, **row}
        for name, tested in winner.items()
        for row in tables.curve_rows(tested, data.domains[tested.fit.scored_side])
    )
    write_table(folder.table("curves"), curves)
    on_target = {name: winner[name].predictions() for name in ON_TARGET if name in winner}
    on_target |= {name: own.predictions for name, own in ensembles.items()}
    target = data.domains["target"]
    reliability = {"reliability": partial(tables.reliability_rows, balanced=data.balanced)}
    for table, rows_of in (BY_CLASS | BY_SUBJECT | reliability).items():
        models = on_target | simple
        if table not in BY_SUBJECT:
            models = {name: models[name] for name in (*ON_TARGET, "ensemble") if name in models}
        named = ({"network": n, **row} for n, a in models.items() for row in rows_of(a, target))
        write_table(folder.table(table), named)

    scorer = scorers["target"]
    floors = {"chance": {"accuracy": round(1 / len(target.classes), 6)}}
    floors |= {name: tables.scores(predictions, scorer) for name, predictions in simple.items()}
    columns = dict.fromkeys(floors["majority"])
    write_table(
        folder.table("baselines"), ({"baseline": n} | columns | s for n, s in floors.items())
    )

    baseline_gain = None
    folder.table("amounts").unlink(missing_ok=True)  # an earlier winner's
    if "ensemble" in ensembles:
        best = max(simple, key=lambda name: floors[name][data.study.search.metric])
        lead = scorer.difference(on_target["ensemble"], simple[best], data.balanced)
        if simple.keys() - {"majority"}:
            baseline_gain = {"baseline": best, **gain_entry(lead)}
        amounts_stage(run, ensembles["ensemble"], {best: rivals[best]})
        write_table(folder.table(ANSWERS), answer_rows(on_target["ensemble"], data, scorer))

    said, transfer = NO_SOURCE, None
    if data.study.transfers:
        ours, theirs = on_target["source_to_target"], on_target["target_scratch"]
        gain, design = scorer.difference(ours, theirs, data.balanced), designs[0]
        said = verdict(gain, data.balanced, design.uses_source, not design.linear)
        transfer = gain_entry(gain) | {"verdict": said}
    return {
        "verdict": said,
        "transfer": transfer,
        "test": {
            n: tables.scores(t.predictions(), scorers[t.fit.scored_side]) for n, t in winner.items()
        },
        **ensemble_summary(run, ensembles, scorer),
        "baselines": floors,
        "baseline_gain": baseline_gain,
        "baselines_left_out": left_out,
        "test_set": id_of_test_set(data) if "ensemble" in ensembles else None,
        "intervals": {side: {"unit": s.unit, "groups": s.groups} for side, s in scorers.items()},
        "warnings": warnings,
    }


def _warnings(run: OpenRun, failed: Sequence[str]) -> list[str]:
    found = list(run.setup.warnings)
    found += [f"Genome {name} failed when it was retrained, and has no scores." for name in failed]
    if (looks := len(list(read_events(run.folder.journal, "tested")))) > 1:
        found.append(
            f"This search was extended, and {looks} winners have been scored on the same test set. "
            "If a test score led to the extension, the scores here run high."
        )
    return found
