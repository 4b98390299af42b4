"""The ratios between the tools."""

import json
import math

import numpy as np
import pandas as pd
from scipy import stats

from experiments.speed.searches import OURS

PEER_MINUTES = 10


def same_genomes(rows: pd.DataFrame) -> pd.DataFrame:
    """Give means over seeds. `slower` is a tool's total time over ours, and `test` in per cent.

    `lead` is its winner's over ours, paired by test recording, and `margin` half a 95 % interval.
    """
    tools = rows.groupby(["space", "tool"], sort=False)
    means = tools[["seconds", "test"]].mean()
    ours = means["seconds"].xs(OURS, level="tool")
    right = {key: 100 * np.mean([*map(json.loads, own["by_recording"])], 0) for key, own in tools}
    leads = [right[space, tool] - right[space, OURS] for space, tool in means.index]
    return means.assign(
        slower=means["seconds"].div(ours, level="space"),
        test=100 * means["test"],
        lead=[own.mean() for own in leads],
        margin=[stats.sem(own) * stats.t.ppf(0.975, len(own) - 1) for own in leads],
    )


def time_to_accuracy(rows: pd.DataFrame) -> pd.DataFrame:
    """Say how soon our best genome reached each peer's last test score, and kept to it.

    `sooner` sets that against the peer's search, without the time for which its last genomes
    overran, and `sooner_than_found` against the moment at which its winner came. A score that we
    never reached counts as 0.
    """
    ours = rows[rows["tool"] == OURS].set_index("task")
    table = rows[rows["tool"] != OURS].join(ours[["curve", "test"]].add_suffix("_ours"), on="task")
    reached = [*map(_reached, table["curve_ours"], table["test"])]
    found = pd.Series([json.loads(curve)[-1][0] for curve in table["curve"]], table.index)
    allowed = table["seconds"].clip(upper=60 * PEER_MINUTES)
    table = table.assign(
        reached=reached, sooner=allowed / reached, sooner_than_found=found / reached
    )
    shown = ["genomes", "seconds", "test", "test_ours", "reached", "sooner", "sooner_than_found"]
    medians = table.groupby("tool")[shown].median().reset_index().assign(task="median")
    return (
        pd.concat([table, medians])
        .set_index(["tool", "task"])[shown]
        .sort_index(level=0, sort_remaining=False)
    )


def _reached(curve: str | float, score: float) -> float:
    since = math.inf
    for second, own in json.loads(curve) if isinstance(curve, str) else ():
        since = min(since, second) if own >= score else math.inf
    return since
