"""Means over seeds, and differences from a reference that are paired by seed."""

import json

import pandas as pd
from scipy.stats import t


def contest(rows: pd.DataFrame) -> pd.DataFrame:
    """`slower` is a tool's total time over ours; `test` is the mean of both domains' accuracies."""
    rows = rows.assign(test=(rows["source_test"] + rows["target_test"]) / 2)
    seconds = rows.pivot(index="seed", columns="tool", values="seconds")
    ratios = seconds.div(seconds["evosearch"], axis=0)
    times = {
        "seconds": seconds.mean(),
        "slower": seconds.sum() / seconds["evosearch"].sum(),
        "least": ratios.min(),
        "most": ratios.max(),
    }
    scores = (_paired(rows, "tool", column, "evosearch") for column in ("target_test", "test"))
    return pd.concat([pd.DataFrame(times), *scores], axis=1)


def strategies(rows: pd.DataFrame) -> pd.DataFrame:
    """`at_equal_time` is the best fitness so far when the seed's quickest search had ended."""
    ends = rows.groupby("seed")["cpu_seconds"].transform("min")
    reached = [
        max((fitness for second, fitness in json.loads(curve) if second <= end), default=None)
        for curve, end in zip(rows["curve"], ends, strict=True)
    ]
    rows = rows.assign(at_equal_time=reached, test=(rows["source_test"] + rows["target_test"]) / 2)
    scores = (_paired(rows, "strategy", c, "random") for c in ("fitness", "at_equal_time", "test"))
    return pd.concat([rows.groupby("strategy")["cpu_seconds"].mean(), *scores], axis=1)


def _paired(rows: pd.DataFrame, by: str, column: str, reference: str) -> pd.DataFrame:
    """The mean, its gain over the reference, and half the width of that gain's 95 % interval."""
    values = rows.pivot(index="seed", columns=by, values=column)
    gains = values.sub(values[reference], axis=0)
    margin = t.ppf(0.975, len(gains) - 1) * gains.sem()
    return pd.DataFrame({column: values.mean(), "gain": gains.mean(), "margin": margin})
