"""The two domains, in words and as a table, for the methods."""

from collections.abc import Iterator, Sequence
from unicodedata import bidirectional

from evosearch.report.contents import RunContents
from evosearch.report.parts import Table
from evosearch.report.words import count, listed
from evosearch.study import DomainSettings

SIDES = ("source", "target")
MOST_IN_A_SENTENCE, MOST_IN_A_CELL = 8, 128


def describe_data(run: RunContents) -> Iterator[str]:
    for side in SIDES if run.study.has_source else SIDES[1:]:
        data, settings = run.about["data"][side], run.study.domain(side)
        simulated = "simulated" if settings.simulated else ""
        origin = [settings.dataset, settings.part, settings.condition, simulated]
        named = f" ({', '.join(filter(None, origin))})" if any(origin) else ""
        people = f" from {count(len(data['subjects']), 'subject')}" if data["subjects"] else ""
        kinds = f"in {count(len(data['classes']), 'class')}{people}"
        if data["samples"] == 1:  # a table of ready-made features
            features = count(len(data["channels"]), "feature")
            yield f"The {side}{named} had {count(data['windows'], 'row')} of {features} {kinds}."
            continue
        channels = count(len(data["channels"]), "channel")
        if len(data["channels"]) <= MOST_IN_A_SENTENCE:
            channels += f" ({_names(data['channels'])})"
        yield (
            f"The {side}{named} had {count(data['windows'], 'window')} of "
            f"{data['samples'] / data['rate']:.3g} s {kinds}, on {channels} at {data['rate']:g} Hz."
        )
        if steps := list(_preparation(settings)):
            yield f"It was {listed(steps)}."
    if run.study.windows and run.study.windows.cuts_trials:
        yield f"A window began every {run.study.windows.step:g} s."
    if run.study.causal:
        yield "Every step was causal: none read a sample later than the end of its window."


def _preparation(settings: DomainSettings) -> Iterator[str]:
    if settings.bandpass:
        yield "band-passed from {:g} to {:g} Hz".format(*settings.bandpass)
    if settings.notch:
        yield f"notched at {listed(f'{hertz:g}' for hertz in settings.notch)} Hz"
    if settings.resample:
        yield "resampled to that rate"
    if settings.ica:
        yield "cleaned by ICA fitted without the test set"
    if settings.scale == "robust":
        yield "robustly scaled"


def data_table(run: RunContents) -> Table:
    sides = [run.about["data"][side] for side in SIDES]
    names = ("classes", "channels", "subjects")
    rows = [[key.capitalize(), *(_names(side[key]) for side in sides)] for key in names]
    for key in ("windows", "training_windows", "test_windows"):
        rows.append([key.replace("_", " ").capitalize(), *(f"{side[key]:,}" for side in sides)])
    return Table("Data", ["Domain", "Source", "Target"], rows, left=3, file="run.json")


def _names(names: Sequence[str]) -> str:
    more = len(names) - MOST_IN_A_CELL
    shown = ", ".join(map(_isolated, names[:MOST_IN_A_CELL]))
    return f"{shown} and {more:,} more" if more > 0 else shown or "not named"


def _isolated(name: str) -> str:
    """Keep a name that is written from right to left from swapping with its neighbours."""
    backwards = any(bidirectional(letter) in ("R", "AL", "RLO") for letter in name)
    return f"\u2068{name}\u2069" if backwards else name
