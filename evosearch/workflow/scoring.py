"""Scores of a table of answers, with the benchmark's intervals."""

import pandas as pd

from evosearch.errors import InputError
from evosearch.fits import StudyData
from evosearch.splits import SIDES
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.transfer.tables import scores


def score_predictions(
    data: StudyData, table: pd.DataFrame, against: pd.DataFrame | None
) -> dict[str, float]:
    """A gain is in the study's metric, and needs the same windows, and as many seeds or one."""
    side, ours = _parsed(data, table)
    scorer = Scorer(data, side, table["window"].to_numpy())
    if against is None:
        return scores(ours, scorer)
    their_side, theirs = _parsed(data, against)
    if (side, set(table["window"])) != (their_side, set(against["window"])):
        raise InputError("A gain is paired, so both models must answer the same windows.")
    if 1 != len(ours) != len(theirs) != 1:
        raise InputError(
            f"A gain is paired, and one model has {len(ours)} seeds, the other {len(theirs)}. "
            "Give both as many, or one of them a single seed."
        )
    gain = scorer.difference(ours, theirs, data.balanced)
    return scores(ours, scorer) | gain.as_gain()


def _parsed(data: StudyData, table: pd.DataFrame) -> tuple[str, list[Predictions]]:
    if table.empty or not {"side", "window", "predicted"} <= set(table):
        raise InputError(
            "Answers need at least one row, with the columns side, window and predicted. "
            "Take them from Run.test, or add predicted to rows of Run.windows."
        )
    table = table if "seed" in table else table.assign(seed="")
    side, *others = table["side"].unique()
    if others or side not in SIDES or table.duplicated(["seed", "window"]).any():
        raise InputError(
            "Answers must be of one side, with each window once for each seed. "
            'Score one model at a time, as in groupby(["model", "network"]).'
        )
    domain = data.domains[side]
    if not table["window"].isin(range(len(domain))).all():
        raise InputError(f"The {side} has windows 0 to {len(domain) - 1}. Give this run's answers.")
    said = table["predicted"].astype(str)
    if strangers := sorted(set(said) - set(domain.classes)):
        raise InputError(
            f"predicted holds '{strangers[0]}', which is no class of the {side}. "
            f"Use the names {', '.join(domain.classes)}."
        )
    table = table.assign(predicted=said.map(domain.classes.index))
    return side, [
        Predictions(str(seed), own["window"].to_numpy(int), own["predicted"].to_numpy(int))
        for seed, own in table.groupby("seed", sort=False, dropna=False)
    ]
