"""The stage that chooses and tests the ensembles, and its part of the summary."""

from collections.abc import Mapping, Sequence
from typing import Any

from evosearch.genomes import Design
from evosearch.search.resuming import read_search
from evosearch.transfer import tables
from evosearch.transfer.combining import Combiner, TestedEnsemble
from evosearch.transfer.intervals import Scorer
from evosearch.transfer.verdicts import gain_entry, source_verdict
from evosearch.workflow.open_run import OpenRun

Ensembles = Mapping[str, TestedEnsemble]


def combine_stage(run: OpenRun, finalists: Sequence[Design]) -> Ensembles:
    """Give the `ensemble`, and where they apply `without_source` and `screen_ensemble`."""
    data = run.data
    scored = read_search(run.journal, run.setup.constraints)[0]
    full = [e for e in scored if e.epochs == data.study.training.epochs and not e.failure]
    full.sort(key=lambda evaluation: evaluation.target, reverse=True)
    ranked = run.budget.candidates([evaluation.design for evaluation in full])
    run.stage("ensemble")
    combiner = Combiner(run.scheduler, finalists, ranked, run.latency)
    found = {}
    if data.study.transfers and data.constraints.calibrates:
        combiner.add_twins()
        found["without_source"] = combiner.test(lambda design: not design.uses_source)
    screened = {evaluation.design.id for evaluation in full if evaluation.screened}
    found["screen_ensemble"] = combiner.test(lambda design: design.id in screened)
    chosen, most = combiner.test(), data.study.ensemble.max_ms or data.study.search.max_ms
    if most and not chosen:
        said = f"No genome labels a window within {most:g} ms, so the run has no ensemble."
        run.journal.add("notice", message=said)
    return {name: own for name, own in ({"ensemble": chosen} | found).items() if own}


def ensemble_summary(run: OpenRun, ensembles: Ensembles, scorer: Scorer) -> dict[str, Any]:
    """Give each ensemble's members and test scores, and the verdict on the source."""
    summary: dict[str, Any] = {}
    for name, own in ensembles.items():
        genomes = (member.fit.design.genome for member in own.members.values())
        summary[name] = {
            "ids": list(own.ensemble.members),
            "weights": list(own.ensemble.weights),
            "validation_loss": round(own.validation_loss, 5),
            **tables.scores(own.predictions, scorer),
            "genomes": [genome.model_dump(mode="json") for genome in genomes],
        }
    summary["source_gain"] = None
    if {"ensemble", "without_source"} <= ensembles.keys():
        ours, theirs, balanced = (
            ensembles["ensemble"],
            ensembles["without_source"],
            run.data.balanced,
        )
        gain = scorer.difference(ours.predictions, theirs.predictions, balanced)
        summary["source_gain"] = gain_entry(gain)
        summary["verdict"] = source_verdict(gain, balanced, ours.seeded or theirs.seeded)
    return summary
