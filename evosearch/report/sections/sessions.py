"""The accuracy in each session of the test set."""

from collections.abc import Sequence

from evosearch.report.contents import RunContents
from evosearch.report.names import STARTS, model_name
from evosearch.report.parts import PageSection, Table
from evosearch.report.tables import Row, grouped
from evosearch.report.words import percent
from evosearch.signals.names import natural

MOST_OPEN_ROWS = 12


def sessions(run: RunContents) -> PageSection | None:
    if not (rows := run.optional_test_table("sessions")):
        return None
    models = [*run.ensembles][:1] + [*run.starts][:1] + [run.best_baseline]
    titles = [f"Winner, {STARTS[n].lower()}" if n in STARTS else model_name(n) for n in models]

    def table(title: str, keys: Sequence[str], caption: str) -> Table:
        each = grouped(({**row, "keys": tuple(row[key] for key in keys)} for row in rows), "keys")
        cells = [
            [*names, *_scores(grouped(each[names], "network"), models)]
            for names in sorted(each, key=lambda names: [*map(natural, names)])
        ]
        columns = [*map(str.capitalize, keys), "Windows", *titles]
        folded = len(cells) > MOST_OPEN_ROWS
        return Table(title, columns, cells, caption, len(keys), "sessions.csv", folded)

    caption = "Accuracy in per cent, over all the test windows of sessions with that name."
    parts = [(table("Session by session", ["session"], caption),)]
    if len(grouped(rows, "subject")) > 1:
        parts.append((table("Each subject's sessions", ["subject", "session"], ""),))
    return PageSection("Sessions", "test data", parts=parts)


def _scores(rows: dict[str, list[Row]], models: Sequence[str]) -> list[str]:
    windows = sum(row["windows"] for row in rows[models[0]])
    right = (sum(row["windows"] * row["accuracy"] for row in rows[name]) for name in models)
    return [f"{int(windows):,}", *(percent(own / windows) for own in right)]
