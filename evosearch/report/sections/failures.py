"""Genomes that failed, and the run's notices."""

from evosearch.report.contents import RunContents
from evosearch.report.parts import PageSection, Table
from evosearch.report.tables import grouped
from evosearch.report.words import count
from evosearch.runs import Event

MOST_REASONS, MOST_IDS = 20, 4


def failures(run: RunContents) -> PageSection | None:
    text, tables = [], []
    if failed := [e for e in run.events("evaluation") if e["failure"]]:
        tried = count(len(run.events("evaluation")), "genome")
        text.append(f"{len(failed):,} of {tried} failed to train. The search went on.")
        tables.append(_commonest("Failed genomes", ["Reason", "Genomes"], failed, "failure"))
    if notices := run.events("notice"):
        tables.append(_commonest("Notices", ["Notice"], notices, "message"))
    title = "Failures" if failed else "Notices"
    return PageSection(title, text=text, parts=[(table,) for table in tables]) if tables else None


def _commonest(title: str, columns: list[str], events: list[Event], key: str) -> Table:
    """Count events by their text under `key`, with the ids of those that are about a genome."""
    rows = []
    for text, alike in sorted(grouped(events, key).items(), key=lambda item: -len(item[1])):
        ids = [event["id"] for event in alike if "id" in event]
        shown = ", ".join(ids[:MOST_IDS]) + (", …" if len(ids) > MOST_IDS else "")
        rows.append([text, shown, f"{len(alike):,}"] if ids else [text, f"{len(alike):,}"])
    caption = f"The {MOST_REASONS} commonest of {len(rows):,}." if rows[MOST_REASONS:] else ""
    rows, left = rows[:MOST_REASONS], len(columns)
    return Table(title, [*columns, "Count"], rows, caption, left, "journal.jsonl")
