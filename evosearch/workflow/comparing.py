"""Finished runs side by side, from their folders alone."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from evosearch.digest import digest
from evosearch.errors import InputError
from evosearch.fits import StudyData
from evosearch.runs import RunFolder, read_json, read_table
from evosearch.transfer.intervals import Predictions, Scorer

ANSWERS = "answers"
Row = dict[str, Any]


def id_of_test_set(data: StudyData) -> str:
    """Name the test windows by their recordings as read, their places and their labels."""
    domain, rows = data.domains["target"], np.sort(data.split.whole.target.test)
    recordings = np.array([origin.identity for origin in domain.origins])[domain.recording[rows]]
    places = (domain.seconds[rows].round(3), round(domain.length / domain.rate, 3))
    return digest(
        recordings.tolist(), places, np.array(domain.classes)[domain.labels[rows]].tolist()
    )


def answer_rows(
    predictions: Sequence[Predictions], data: StudyData, scorer: Scorer
) -> Iterator[Row]:
    """List each test window with its independent group, its label and one model's answer."""
    domain = data.domains["target"]
    answers = {
        r: said for own in predictions for r, said in zip(own.rows, own.predicted, strict=True)
    }
    for row in sorted(answers):
        origin = domain.origins[domain.recording[row]]
        yield {
            "window": row,
            "subject": origin.subject,
            "session": origin.session,
            "start": round(domain.seconds[row], 6),
            "group": scorer.group[row],
            "label": domain.classes[domain.labels[row]],
            "predicted": domain.classes[answers[row]],
        }


def comparison_rows(folders: Sequence[RunFolder]) -> list[Row]:
    """Give a row for each run, paired with the first run that has the same test set, if any."""
    if len(folders) < 2:
        raise InputError("compare needs at least two run folders.")
    rows, firsts = [], dict[str, tuple[RunFolder, Row]]()
    for folder in folders:
        summary = read_json(folder.summary) if folder.summary.exists() else {}
        if "test" not in summary:
            raise InputError(
                f"The run in {folder.path} has no test scores yet. Finish it with evosearch run, "
                "or with evosearch benchmark."
            )
        row = _row(folder, summary)
        if (test_set := summary.get("test_set")) in firsts:
            first, balanced = firsts[test_set][0], firsts[test_set][1]["metric"] != "accuracy"
            row |= {"against": str(first.path), **_gain(folder, first, balanced)}
            row["gain_in"] = firsts[test_set][1]["metric"]
        elif test_set:
            firsts[test_set] = folder, row
        rows.append(row)
    return rows


def _row(folder: RunFolder, summary: Row) -> Row:
    metric, test = summary.get("metric", "accuracy"), summary["test"]
    winner, prefix = (
        test.get("source_to_target") or test["target_scratch"],
        metric.removesuffix("accuracy"),
    )
    model = summary["ensemble"] if "weights" in summary.get("ensemble", {}) else winner
    standard = {n: s for n, s in summary["baselines"].items() if n not in ("chance", "majority")}
    rival = max(standard, key=lambda name: standard[name][metric], default=None)
    return {
        "run": str(folder.path),
        "model": "winner" if model is winner else "ensemble",
        "metric": metric,
        "score": model[metric],
        "low": model[f"{prefix}low"],
        "high": model[f"{prefix}high"],
        "winner": winner[metric],
        "family": summary["best"]["genome"]["family"],
        "parameters": summary["best"]["parameters"],
        "baseline": rival,
        "baseline_score": standard[rival][metric] if rival else None,
        "genomes": summary["evaluations"],
        "seconds": summary["seconds"].get("total"),
        "simulated": summary["simulated"],
        **dict.fromkeys(("against", "gain", "gain_low", "gain_high", "gain_in")),
    }


def _gain(ours: RunFolder, theirs: RunFolder, balanced: bool) -> dict[str, float]:
    tables = [read_table(folder.table(ANSWERS)) for folder in (ours, theirs)]
    try:
        labels = [[row["label"] for row in table] for table in tables]
        if not labels[0] or labels[0] != labels[1]:
            raise ValueError
        answers = [[row["predicted"] for row in table] for table in tables]
        groups = np.array([int(row["group"]) for row in tables[1]])
    except (KeyError, ValueError):
        raise InputError(
            f"{ANSWERS}.csv is missing or changed in {ours.path} or {theirs.path}. Write it again "
            "with evosearch benchmark on that folder."
        ) from None
    true, *said = np.unique([labels[0], *answers], return_inverse=True)[1].reshape(3, -1)
    first, second = ([Predictions("", np.arange(len(true)), own)] for own in said)
    return Scorer.of(groups, true).difference(first, second, balanced).as_gain()
