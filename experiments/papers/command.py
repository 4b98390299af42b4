"""What the commands share: their arguments, their settings and their output."""

import argparse
import json
import sys
import tomllib
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import evosearch

STUDIES = Path(__file__).resolve().with_name("studies")
Row = dict[str, Any]


def parser_for(
    paper: str, description: str | None, budgets: Sequence[str] = ("small", "full", "quick")
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m experiments.papers.{paper}", None, description)
    parser.add_argument(
        "--out", type=Path, default=Path("out", paper), help="new, or to be resumed (%(default)s)"
    )
    parser.add_argument(
        "--budget",
        choices=budgets,
        default=budgets[0],
        help="full has the study's own settings, and quick is a smoke test (%(default)s)",
    )
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="SECTION.KEY=VALUE",
        help="override a study key, after the budget",
    )
    return parser


def recipe(study: Path, sections: Sequence[str]) -> list[str]:
    """These sections of a paper's study as overrides, which carry them over to any other study."""
    tables = tomllib.loads(study.read_text(encoding="utf-8"))
    return [f"{s}.{key}={json.dumps(value)}" for s in sections for key, value in tables[s].items()]


def baseline_rows(run: evosearch.Run, answers: pd.DataFrame) -> list[Row]:
    return [{"model": name, **_plain(run.score(own))} for name, own in answers.groupby("model")]


def score_row(run: evosearch.Run, answers: pd.DataFrame, against: pd.DataFrame | None) -> Row:
    return {"seeds": answers["seed"].nunique(), **_plain(run.score(answers, against))}


def write_tables(out: Path, tables: Mapping[str, pd.DataFrame], shown: Sequence[str]) -> None:
    for name, table in tables.items():
        table.to_csv(out / f"{name}.csv", index=False, float_format="%.4g")
    for name in shown:
        print(f"\n{name}.csv\n{tables[name].round(3).to_string(index=False, na_rep='')}")
    print(f"\nScores are fractions, on test data. Tables, figures and runs are in {out}.")


def exit_with(main: Callable[[], None]) -> None:
    """As the evosearch command does: plain warnings, and a message in place of a traceback."""
    warnings.showwarning = lambda message, *_, **__: _warn_once(str(message))
    try:
        main()
    except (evosearch.InputError, evosearch.RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, evosearch.InputError) else 1)


@cache
def _warn_once(message: str) -> None:
    """Every run of an experiment reads the same data, and has the same to say of it."""
    print(f"Warning: {message}", file=sys.stderr)


def _plain(scores: Mapping[str, float]) -> Row:
    return {key: value for key, value in scores.items() if not key.startswith("balanced")}
