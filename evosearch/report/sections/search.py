"""What the search tried, and how it got on. Every score here is from validation data."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evosearch.report import drawing
from evosearch.report.drawing import BLUE, GREEN, GREY, INK, RED, SKY, legend, panel
from evosearch.report.parts import Chart, Section, Table
from evosearch.report.rendering import tip
from evosearch.report.run import Row, Run, column, grouped
from evosearch.report.words import count, percent

SCORES = ("fitness", "source_accuracy", "target_accuracy")
MOST_TIPS = 300
MOST_MARKED_GENERATIONS = 30
Place = Callable[[Row], tuple[float, float]]


def search(run: Run) -> Section | None:
    parts: list[tuple[Chart | Table, ...]] = []
    if any(not e["failure"] for e in run.events("evaluation")):
        fresh = " A line joins each finalist to its score from fresh seeds, which picks the winner."
        pareto = (
            "No genome beats one on the front in every objective. Scores from a short trial run "
            "low, and are not compared with full ones." + fresh * bool(_finalists(run))
        )
        size = "Fitness against the number of parameters, with the same marks."
        parts.append(
            (
                Chart("pareto", "The Pareto front", pareto, partial(_draw_pareto, run)),
                Chart("size", "What size buys", size, partial(_draw_size, run)),
            )
        )
    if _generations(run):
        fitness = "Each fully trained genome at the generation that proposed it."
        volume = "The share of the square of source and target scores that the front dominates."
        parts.append(
            (
                Chart("fitness", "Fitness by generation", fitness, partial(_draw_fitness, run)),
                Chart("hypervolume", "Hypervolume", volume, partial(_draw_hypervolume, run)),
            )
        )
    if table := _leaders(run):
        parts.append((table,))
    if not parts:
        return None
    weight = run.study.search.source_weight
    text = (
        f"Fitness is {weight:g} × source + {1 - weight:g} × target {run.metric} on validation "
        "data. These scores chose the winner, so they run high: quote the test scores instead."
    )
    if tried := len(run.events("evaluation")):
        full = len(run.fully_trained)
        text = f"Of {count(tried, 'genome')} tried, {full:,} trained in full. {text}"
    return Section("Search" if tried else "Genomes", "validation data", [text], parts)


def _finalists(run: Run) -> list[Row]:
    return run.summary.get("finalists", []) if run.rescored else []


def _front(run: Run) -> list[Row]:
    """As the search last recorded it."""
    ids = set(run.latest("generation").get("front", ()))
    return [e for e in run.fully_trained if e["id"] in ids]


def _generations(run: Run) -> list[Row]:
    """An extended search closes its last generation twice."""
    return list({e["generation"]: e for e in run.events("generation") if e["best"]}.values())


def _draw_pareto(run: Run, figure: Figure) -> None:
    def place(entry: Row) -> tuple[float, float]:
        return 100 * entry["source_accuracy"], 100 * entry["target_accuracy"]

    axes = panel(figure, *(f"{side} validation {run.metric}, %" for side in ("Source", "Target")))
    # With size as a third objective, the front is no staircase in these two.
    if not run.study.search.minimise_size and (front := sorted(map(place, _front(run)))):
        axes.step(*zip(*front, strict=True), where="pre", color=BLUE, linewidth=1)
    _genomes(axes, run, place)


def _draw_size(run: Run, figure: Figure) -> None:
    axes = panel(figure, "Parameters", "Validation fitness, %")
    _genomes(axes, run, lambda entry: (entry["parameters"], 100 * entry["fitness"]))
    drawing.logarithmic(axes)


def _genomes(axes: Axes, run: Run, place: Place) -> None:
    def mark(entries: Sequence[Row], label: str, size: float, **style: object) -> None:
        if entries:
            many = len(entries) > drawing.MOST_VECTOR_POINTS
            dots = axes.scatter(*zip(*map(place, entries), strict=True), size / (1 + 2 * many))
            dots.set(label=label, rasterized=many, zorder=2, **style)
            if len(entries) <= MOST_TIPS:
                dots.set_urls([tip(f"{label}. {_describe(entry)}") for entry in entries])

    epochs = run.study.training.epochs
    short = [e for e in run.events("evaluation") if e["epochs"] < epochs and not e["failure"]]
    budgets = " or ".join(map(str, sorted(grouped(short, "epochs"))))
    mark(short, f"Short trial, {budgets} epochs", 14, facecolor="none", edgecolor=GREY, lw=0.6)
    mark(run.fully_trained, f"In full, up to {count(epochs, 'epoch')}", 20, color=SKY, lw=0)
    mark(_front(run), "On the search's front", 30, color=BLUE, lw=0)
    before = {e["id"]: e for e in run.fully_trained}
    for entry in _finalists(run):
        if entry["id"] in before:
            ends = zip(place(before[entry["id"]]), place(entry), strict=True)
            axes.plot(*ends, color=RED, linewidth=0.6, zorder=1.5)
    diamond = {"paths": [drawing.shape("D")], "facecolor": "white", "edgecolor": RED}
    mark(_finalists(run), "Finalist, fresh seeds", 20, **diamond)
    star = {"paths": [drawing.shape("*")], "facecolor": RED, "edgecolor": INK, "lw": 0.5}
    mark([run.winner] if run.winner else [], "Winner" + ", fresh seeds" * run.rescored, 130, **star)
    legend(axes)


def _describe(entry: Row) -> str:
    name, family, view, fitness, source, target, parameters = _cells(entry)
    return (
        f"{name}: {family} on {view}, {parameters} parameters. "
        f"Validation: source {source} %, target {target} %, fitness {fitness} %."
    )


def _cells(entry: Row) -> list[str]:
    about = (entry["id"], entry["genome"]["family"], entry["genome"]["view"])
    return [*about, *(percent(entry[key]) for key in SCORES), f"{entry['parameters']:,}"]


def _draw_fitness(run: Run, figure: Figure) -> None:
    axes, full = panel(figure, "Generation", "Validation fitness, %"), run.fully_trained
    many = len(full) > drawing.MOST_VECTOR_POINTS
    scores = [100 * e["fitness"] for e in full]
    dots = axes.scatter(column(full, "generation"), scores, 5 if many else 20, SKY, linewidths=0)
    dots.set(label="Trained in full", rasterized=many)
    _progress(axes, run, lambda event: event["best"]["fitness"], color=BLUE, label="Best so far")
    legend(axes)


def _draw_hypervolume(run: Run, figure: Figure) -> None:
    axes = panel(figure, "Generation", "Validation hypervolume, %")
    _progress(axes, run, lambda event: event["hypervolume"], color=GREEN, label="The front so far")
    legend(axes)


def _progress(axes: Axes, run: Run, measure: Callable[[Row], float], **style: str) -> None:
    events = _generations(run)
    marker = "o" if len(events) <= MOST_MARKED_GENERATIONS else ""
    (line,) = axes.plot(column(events, "generation"), [100 * measure(e) for e in events])
    line.set(marker=marker, **style)
    drawing.whole_numbers(axes)


def _leaders(run: Run) -> Table | None:
    entries = run.summary.get("finalists") or sorted(_front(run), key=lambda e: -e["fitness"])
    if not entries:
        return None
    front = {entry["id"] for entry in run.summary.get("front", entries)}
    rows = []
    for entry in entries:
        name, *cells = _cells(entry)
        standing = "winner" if name == run.winner.get("id") else "front" * (name in front)
        rows.append([name, standing, *cells])
    title = "Finalists" + ", scored again with fresh seeds" * run.rescored
    return Table(
        title if run.summary else "The front so far",
        [
            "Genome",
            "Standing",
            "Family",
            "View",
            "Fitness, %",
            "Source, %",
            "Target, %",
            "Parameters",
        ],
        rows,
        left=4,
        file="summary.json" if run.summary else "journal.jsonl",
        folded=len(rows) > 12,
    )
