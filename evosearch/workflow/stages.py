"""The commands, each a list of stages."""

from collections.abc import Sequence
from typing import Any

from evosearch.adaptation.settings import Adapting
from evosearch.errors import InputError
from evosearch.genomes import Genome
from evosearch.runs import read_json, write_json, write_table
from evosearch.workflow.searching import search_stage
from evosearch.workflow.session import Session
from evosearch.workflow.setup import find_genome, lay

Summary = dict[str, Any]


def run(session: Session) -> Summary:
    """Search, benchmark, export, report."""
    from evosearch.workflow.benchmarking import benchmark_stage  # a search alone starts faster
    from evosearch.workflow.exporting import export_stage

    found, summary = search_stage(session)
    most = session.pair.study.benchmark.genomes if session.setup.space else None
    summary |= benchmark_stage(session, [e.design for e in found.finalists[:most]])
    _write_summary(session, summary)
    summary |= export_stage(session, found.finalists[0].design)
    _write_summary(session, summary)
    _report(session)
    return _write_summary(session, summary)  # again, for the total time


def search(session: Session) -> Summary:
    """The search alone, which leaves the test set locked."""
    summary = search_stage(session)[1]
    before = read_json(session.folder.summary) if session.folder.summary.exists() else {}
    if before.get("best") == summary["best"]:  # then its test scores still hold
        summary = before | summary
    return _write_summary(session, summary)


def ablate(session: Session, genome: str | Genome | None, amounts: Sequence[float]) -> Summary:
    """Compare fine-tuning plans for one genome, by default the winner."""
    from evosearch.transfer import ablation

    design = lay(find_genome(genome, session.folder), session.pair.frame)
    session.stage("ablation")
    found = ablation.ablate(design, session.scheduler, sorted(set(amounts)))
    write_table(session.folder.table("ablation"), found.rows)
    result = {
        "id": design.id,
        "genome": design.genome.model_dump(mode="json"),
        "metric": session.pair.study.search.metric,
        "recommendations": found.recommendations,
    }
    write_json(session.folder.path / "ablation.json", result)
    _report(session)
    return result | {"rows": found.rows}


def adapt(session: Session, genome: str | Genome | None, settings: Adapting) -> Summary:
    """Compare ways to adapt one genome to a new target, by default the winner."""
    from evosearch.workflow.adapting import adaptation_stage

    design = lay(find_genome(genome, session.folder), session.pair.frame)
    result = adaptation_stage(session, design, settings)
    _report(session)
    return result


def check_amounts(amounts: Sequence[float]) -> None:
    if not amounts or not all(0 < amount <= 1 for amount in amounts):
        raise InputError(
            f"Amounts are shares of the target's training data, above 0 and at most 1, such as "
            f"0.1,0.3,1. Got {list(amounts)}."
        )


def _report(session: Session) -> None:
    from evosearch.report import write_report

    session.stage("report")
    write_report(session.folder)


def _write_summary(session: Session, summary: Summary) -> Summary:
    seconds = summary["seconds"] | {"total": round(session.journal.elapsed, 3)}
    summary = {
        "simulated": session.pair.simulated,
        "warnings": list(session.setup.warnings),
        **summary,
    }
    write_json(session.folder.summary, summary | {"seconds": seconds})
    return read_json(session.folder.summary)
