"""The commands, each a list of stages."""

import json
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from evosearch.adaptation.settings import AdaptationSettings
from evosearch.errors import InputError
from evosearch.fits.fit import RULES
from evosearch.genomes import Design, Genome
from evosearch.runs import read_events, read_json, write_file, write_json, write_table
from evosearch.runs.migration import read_run
from evosearch.transfer.baselines import baseline_work, first_fits
from evosearch.workflow.open_run import OpenRun
from evosearch.workflow.searching import search_stage
from evosearch.workflow.setup import find_network, resolve

Summary = dict[str, Any]
# These take seconds, in which the workers had better be training than waiting.
LATER_IMPORTS = (
    "evosearch.workflow.benchmarking",
    "torch",
    "torch.onnx",
    "evosearch.export.final",
    "evosearch.report",
)


def run(run: OpenRun, report: bool = True) -> Summary:
    """Search, combine and benchmark the best genomes, export them and write the `report`."""
    if "model" in (summary := _ended_under_older_rules(run)):
        return summary
    run.budget.baselines = baseline_work(run.data)
    for module in LATER_IMPORTS:
        if run.budget.clock.minutes:  # their time is hard to foresee, so it is spent first
            import_module(module)
        else:
            run.scheduler.meanwhile(partial(import_module, module))
    found, summary = search_stage(run)
    from evosearch.workflow.benchmarking import benchmark_stage
    from evosearch.workflow.combining import combine_stage
    from evosearch.workflow.exporting import export_stage

    most = run.data.study.benchmark.genomes if run.setup.space else None
    designs = [finalist.design for finalist in found.finalists[:most]]
    run.tested(designs[0].id)
    run.budget.winners = designs
    if not run.budget.clock.minutes:  # a deadline may leave baselines out
        run.scheduler.in_spare_time(first_fits(run.data))
    ensembles = combine_stage(run, designs)
    chosen = ensembles["ensemble"].members.values() if "ensemble" in ensembles else ()
    run.budget.members = [member.fit.design for member in chosen]
    summary |= benchmark_stage(run, designs, ensembles)
    _write_summary(run, summary)
    summary |= export_stage(run, designs[0], ensembles.get("ensemble"))
    _write_summary(run, summary)
    if report:
        _report(run)
    return _write_summary(run, summary)  # again, for the total time


def search(run: OpenRun) -> Summary:
    """Run the search alone, which leaves the test set locked."""
    if summary := _ended_under_older_rules(run):
        return summary
    summary = search_stage(run)[1]
    before = read_json(run.folder.summary) if run.folder.summary.exists() else {}
    if before.get("best") == summary["best"]:  # then its test scores still hold
        summary = before | summary
    return _write_summary(run, summary)


def ablate(run: OpenRun, genome: str | Genome | None, amounts: Sequence[float]) -> Summary:
    """Compare fine-tuning plans for one genome, by default the best real network."""
    from evosearch.transfer import ablation

    design = resolve(find_network(genome, run.folder, deep=True), run.data.constraints)
    run.stage("ablation")
    found = ablation.ablate(design, run.scheduler, sorted(set(amounts)))
    write_table(run.folder.table("ablation"), found.rows)
    result = _about(design, run) | {"recommendations": found.recommendations}
    write_json(run.folder.path / "ablation.json", result)
    advised = json.dumps(found.recommendations[-1]["genome"], indent=2)
    write_file(run.folder.path / "advised-genome.json", advised + "\n")
    _report(run)
    return result | {"rows": found.rows}


def adapt(run: OpenRun, genome: str | Genome | None, settings: AdaptationSettings) -> Summary:
    """Compare ways to adapt one genome to a new target, by default the winner."""
    from evosearch.adaptation import comparison

    design = resolve(find_network(genome, run.folder), run.data.constraints)
    run.stage("adaptation")
    found = comparison.adapt(design, run.scheduler, settings)
    write_table(run.folder.table("adaptation"), found.rows)
    write_table(run.folder.table("adaptation_subjects"), found.subjects)
    result = _about(design, run) | {
        "simulated": run.data.simulated,
        "intervals": found.intervals,
        **settings.model_dump(mode="json"),
        "epochs": settings.epochs or run.data.study.training.epochs,
    }
    write_json(run.folder.path / "adaptation.json", result)
    _report(run)
    return result | {"rows": found.rows}


def check_amounts(amounts: Sequence[float]) -> None:
    if not amounts or not all(0 < amount <= 1 for amount in amounts):
        raise InputError(
            f"Amounts are shares of the target's training data, above 0 and at most 1, such as "
            f"0.1,0.3,1. Got {list(amounts)}."
        )


def _about(design: Design, run: OpenRun) -> Summary:
    genome = design.genome.model_dump(mode="json")
    return {"id": design.id, "genome": genome, "metric": run.data.study.search.metric}


def _ended_under_older_rules(run: OpenRun) -> Summary:
    """Give the summary of such a run unless it is extended. Retraining would alter its scores."""
    if read_run(run.folder.identity)["rules"] == RULES or not run.folder.summary.exists():
        return {}
    summary, settings = read_json(run.folder.summary), run.data.study.search
    asked = done = summary["evaluations"]
    for event in read_events(run.folder.journal, "start", "deadline", "winner"):
        if event["event"] == "winner":
            done = max(done, asked)  # a search whose budget ran out is complete with fewer genomes
        else:
            asked = event["planned"] if event["event"] == "start" and not settings.minutes else 0
    return summary if not run.setup.space or done >= settings.planned else {}


def _report(run: OpenRun) -> None:
    from evosearch.report import write_report

    run.stage("report")
    write_report(run.folder)


def _write_summary(run: OpenRun, summary: Summary) -> Summary:
    seconds = summary["seconds"] | {"total": round(run.journal.elapsed, 3)}
    summary = {"simulated": run.data.simulated, "warnings": list(run.setup.warnings), **summary}
    write_json(run.folder.summary, summary | {"seconds": seconds})
    return read_json(run.folder.summary)
