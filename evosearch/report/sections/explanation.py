"""What the models read: their loss of accuracy without each channel, band and stretch of time."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, ORANGE, legend, name_rows, panel
from evosearch.report.parts import Chart, PageSection, Score, Table
from evosearch.report.scalp import draw_scalp_maps
from evosearch.report.tables import Row, grouped, read_rows
from evosearch.report.words import count, listed, percent, points

MOST_CHANNELS = 12
ARTEFACTS = "A warning tests over trials, so it can stand where an interval here includes zero. "
LOOKS: dict[str, dict[str, Any]] = {
    "ensemble": {"color": BLUE, "marker": "o"},
    "winner": {"color": ORANGE, "marker": "s"},
}
Losses = Mapping[str, list[Row]]  # for each part of the signal, a row for each model


def explanation(run: RunContents) -> PageSection | None:
    if not (about := run.explanation):
        return None
    rows = read_rows(run.folder, "explanation")
    kinds = {kind: grouped(own, "part") for kind, own in grouped(rows, "kind").items()}
    channels, noun = kinds["channel"], "feature" if about["tabular"] else "channel"
    ranked = sorted(channels, key=lambda name: -max(row["loss"] for row in channels[name]))
    kinds["channel"] = {name: channels[name] for name in ranked[:MOST_CHANNELS]}
    patch = ""
    if about["patch"] > 1:
        patch = f"Each channel went with its {count(about['patch'] - 1, 'nearest neighbour')}. "
    most = f"The {MOST_CHANNELS} largest losses of {len(ranked):,}. " * (
        len(ranked) > MOST_CHANNELS
    )
    muscle = "Scalp signals above 30 Hz hold much muscle activity. "
    texts = {
        "channel": (f"Without each {noun}", patch + most),
        "band": ("Without each band", muscle if about["positions"] else ""),
        "time": ("Without each stretch of time", ""),
        "artefact": ("Without likely artefacts", ARTEFACTS),
    }
    units = count(about["intervals"]["groups"], about["intervals"]["unit"])
    charts = [
        Chart(
            f"explanation-{kind}",
            title,
            f"{caption}Lines are 95 % intervals over {units}.",
            partial(_draw_losses, kinds[kind], run.metric),
        )
        for kind, (title, caption) in texts.items()
        if kind in kinds
    ]
    parts: list[tuple[Chart | Table, ...]] = [tuple(charts[:2]), tuple(charts[2:])]
    if about["positions"]:
        caption = f"{patch}White discs mark losses whose 95 % interval lies above zero."
        draw = partial(draw_scalp_maps, channels, about["positions"], run.metric)
        parts.insert(0, (Chart("explanation-scalp", "On the scalp", caption, draw),))
    parts.append((_table(channels, ranked, noun, list(about["models"])),))
    return PageSection("What the model reads", "test data", list(_text(about, run)), parts)


def _text(about: Row, run: RunContents) -> Iterator[str]:
    yield from (f"Warning: {warning}" for warning in about["warnings"])
    scores = (
        f"{percent(own['accuracy'])} % for the {name}" for name, own in about["scores"].items()
    )
    whose = "Each subject's own calibrated models were examined. "
    yield (
        "Each part of the signal was replaced in turn by the same part of that person's other "
        "test data, whatever its class, and the models labelled the result without training "
        f"again. {whose if run.per_subject and run.study.validation.calibrates else ''}"
        f"With nothing removed, the {run.metric} on {count(about['windows'], 'test window')} was "
        f"{listed(scores)}."
    )
    yield (
        "A large loss means that a model relies on that part. A small one can also mean that other "
        "parts carry the same information. " + " ".join(about["unchecked"])
    ).strip()


def _table(channels: Losses, ranked: list[str], noun: str, models: list[str]) -> Table:
    def cell(row: Row) -> Score:
        return Score(points(row["loss"]), f"{points(row['low'])} to {points(row['high'])}")

    return Table(
        f"Every {noun}",
        [noun.capitalize(), *map(str.capitalize, models)],
        [[name, *map(cell, channels[name])] for name in ranked],
        "The loss in points, with its 95 % interval.",
        file="explanation.csv",
        folded=True,
    )


def _draw_losses(losses: Losses, metric: str, figure: Figure) -> None:
    height = max(1.0, 0.24 * len(losses))
    axes = panel(figure, f"Loss of {metric}, points", width=3.0, height=height)
    axes.grid(False, axis="y")
    axes.axvline(0, color=GREY, linewidth=0.8)
    models = grouped((row for own in losses.values() for row in own), "model")
    for number, (model, rows) in enumerate(models.items()):
        places = np.arange(len(rows)) + 0.3 * (number - (len(models) - 1) / 2)
        loss, low, high = (
            100 * np.array([row[k] for row in rows]) for k in ("loss", "low", "high")
        )
        axes.hlines(places, low, high, color=LOOKS[model]["color"], linewidth=0.9)
        axes.plot(
            loss, places, linestyle="", markersize=4, label=model.capitalize(), **LOOKS[model]
        )
    name_rows(axes, list(losses), 32)
    legend(axes)
