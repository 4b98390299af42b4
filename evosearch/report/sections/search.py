"""What the search tried, and how it got on. Every score here is from validation data."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, SKY, dots, legend, panel, whole_numbers
from evosearch.report.parts import Chart, PageSection, Table
from evosearch.report.sections.fronts import draw_pareto, draw_size
from evosearch.report.tables import Row, column
from evosearch.report.words import count, percent

SCORES = {"fitness": "Fitness, %", "source_accuracy": "Source, %", "target_accuracy": "Target, %"}
MOST_MARKED_GENERATIONS, MOST_OPEN_ROWS = 30, 12


def search(run: RunContents) -> PageSection | None:
    parts: list[tuple[Chart | Table, ...]] = [tuple(_fronts(run)), tuple(_leaders(run))]
    # An extended search closes its last generation twice.
    latest = {e["generation"]: e for e in run.events("generation") if e["best"]}
    if ends := list(latest.values()):
        fitness = "Each fully trained genome, at the generation that scored it. Any screen is 0."
        volume = "The share of the square of source and target scores that the front dominates."
        best = Chart("fitness", "Fitness by generation", fitness, partial(_fitness, run, ends))
        parts.append(
            (best, Chart("hypervolume", "Hypervolume", volume, partial(_hypervolume, ends)))
        )
    if run.fully_trained:
        size = "Fitness against the number of parameters."
        parts.append((Chart("size", "What size buys", size, partial(draw_size, run)), _kinds(run)))
    if not any(parts):
        return None
    weight = run.study.search.source_weight
    text = (
        f"Fitness is {weight:g} × source + {1 - weight:g} × target {run.metric} on validation "
        "data. These scores choose the winner, so they are optimistic: quote only test scores."
    )
    if tried := len(run.events("evaluation")):
        full = len(run.fully_trained)
        text = f"Of {count(tried, 'genome')} tried, {full:,} trained in full. {text}"
    return PageSection("Search" if tried else "Genomes", "validation data", [text], parts)


def _fronts(run: RunContents) -> Iterator[Chart]:
    if run.fully_trained or run.cut_short:
        caption = "No fully trained genome beats one on the front in every objective."
        if run.cut_short:
            caption += " Scores from a short trial are not compared with full ones."
        draw = partial(draw_pareto, run, True)
        yield Chart("pareto", "The Pareto front among all genomes", caption, draw)
    if run.front and run.rescored and run.summary:
        caption = (
            "The best of many scores is partly luck. A line joins each finalist's score in the "
            "search to the one from fresh seeds, which picks the winner."
        )
        yield Chart("finalists", "The front, close up", caption, partial(draw_pareto, run, False))


def _fitness(run: RunContents, ends: Sequence[Row], figure: Figure) -> None:
    axes = panel(figure, "Generation", "Validation fitness, %", height=2)
    scores = [(e["generation"], 100 * e["fitness"]) for e in run.fully_trained]
    dots(axes, scores, 20, color=SKY, linewidths=0, label="Trained in full")
    _progress(axes, ends, [event["best"]["fitness"] for event in ends], "Best so far")


def _hypervolume(ends: Sequence[Row], figure: Figure) -> None:
    axes = panel(figure, "Generation", "Validation hypervolume, %", height=2)
    _progress(axes, ends, column(ends, "hypervolume"), "The front so far")


def _progress(axes: Axes, ends: Sequence[Row], shares: Sequence[float], label: str) -> None:
    marker = "o" if len(ends) <= MOST_MARKED_GENERATIONS else ""
    values = [100 * share for share in shares]
    axes.plot(column(ends, "generation"), values, marker=marker, color=BLUE, label=label)
    whole_numbers(axes)
    legend(axes)


def _kind(entry: Row) -> tuple[str, str]:
    return entry["genome"]["family"], entry["genome"]["view"]


def _leaders(run: RunContents) -> Iterator[Table]:
    entries = run.summary.get("finalists") or sorted(run.front, key=lambda e: -e["fitness"])
    standing = {entry["id"]: "front" for entry in run.summary.get("front", entries)}
    standing[run.winner.get("id")] = "winner"
    rows = [
        [
            entry["id"],
            standing.get(entry["id"], ""),
            *_kind(entry),
            *(percent(entry[key]) for key in SCORES),
            f"{entry['parameters']:,}",
        ]
        for entry in entries
    ]
    title = "Finalists" if run.about["searches"] else "The genomes given"
    if run.rescored:
        title += ", scored again with fresh seeds"
    if rows:
        yield Table(
            title if run.summary else "The front so far",
            ["Genome", "Standing", "Family", "View", *SCORES.values(), "Parameters"],
            rows,
            left=4,
            file="summary.json" if run.summary else "journal.jsonl",
            folded=len(rows) > MOST_OPEN_ROWS,
        )


def _kinds(run: RunContents) -> Table:
    tried = Counter(map(_kind, run.events("evaluation")))
    best = {_kind(e): e["fitness"] for e in sorted(run.fully_trained, key=lambda e: e["fitness"])}
    rows = [
        [*kind, f"{tried[kind]:,}", percent(best[kind]) if kind in best else "–"]
        for kind in sorted(tried, key=lambda kind: -best.get(kind, -1))
    ]
    caption = "Fitness in the search, of genomes that trained in full."
    columns = ["Family", "View", "Tried", "Best fitness, %"]
    return Table("Families and views", columns, rows, caption, left=2)
