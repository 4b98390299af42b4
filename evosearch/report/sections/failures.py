"""Genomes that failed, and what befell the workers."""

from collections.abc import Sequence

from evosearch.report.parts import Section, Table
from evosearch.report.run import Run
from evosearch.report.tables import grouped
from evosearch.report.words import count

MOST_REASONS, MOST_IDS = 20, 4


def failures(run: Run) -> Section | None:
    text, tables = [], []
    if failed := [e for e in run.events("evaluation") if e["failure"]]:
        tried = count(len(run.events("evaluation")), "genome")
        text.append(f"{len(failed):,} of {tried} failed to train. The search went on.")
        reasons = sorted(grouped(failed, "failure").items(), key=lambda item: -len(item[1]))
        rows = [
            (
                reason,
                ", ".join(e["id"] for e in own[:MOST_IDS]) + ", …" * (len(own) > MOST_IDS),
                f"{len(own):,}",
            )
            for reason, own in reasons
        ]
        tables.append(_commonest("Failed genomes", ["Reason", "Genomes", "Count"], rows))
    if notices := grouped(run.events("notice"), "message"):
        ranked = sorted(notices.items(), key=lambda item: -len(item[1]))
        counts = [(message, f"{len(own):,}") for message, own in ranked]
        tables.append(_commonest("Notices about the workers", ["Notice", "Count"], counts))
    title = "Failures" if failed else "Notices"
    return Section(title, text=text, parts=[(table,) for table in tables]) if tables else None


def _commonest(title: str, columns: list[str], rows: Sequence[Sequence[str]]) -> Table:
    caption = f"The {MOST_REASONS} commonest of {len(rows):,}." * (len(rows) > MOST_REASONS)
    return Table(title, columns, rows[:MOST_REASONS], caption, len(columns) - 1, "journal.jsonl")
