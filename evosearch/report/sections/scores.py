"""The four networks and the baselines on the test set."""

from functools import partial

from matplotlib.figure import Figure

from evosearch.report.contents import RunContents, is_linear
from evosearch.report.drawing import GREY, legend, look, name_rows, panel
from evosearch.report.names import ENSEMBLES, METRICS, NETWORKS, SCRATCH, TRANSFER, model_name
from evosearch.report.parts import Cells, Chart, PageSection, Table
from evosearch.report.tables import Row, grouped
from evosearch.report.words import count, estimate, percent, score

MOMENTS = {
    "before": "Before training",
    "first_epoch": "First epoch",
    "last": "Last epoch",
    "best": "Kept epoch",
}


def scores(run: RunContents) -> PageSection | None:
    if not run.tested:
        return None
    text = f"The winner was retrained with {count(run.study.benchmark.seeds, 'new seed')}"
    if is_linear(run.winner["genome"]):
        text = "The winner, which no seed changes, was solved"
    if transfer := run.summary["transfer"]:
        text += (
            " as four networks: each domain from scratch, and each after transfer from the other. "
            "Gains are taken in pairs, and so may show where two intervals overlap."
        )
        text += f" {transfer['verdict']}" if run.summary.get("source_gain") else ""
    else:
        text += " on all the data that was not locked away."
    if (ensemble := run.summary.get("ensemble")) and "weights" not in ensemble:
        text += (
            f" The ensemble averages the networks after transfer of the "
            f"{count(len(ensemble['ids']), 'best genome')}, over all seeds."
        )
    captions = {
        "accuracy": "Means with 95 % intervals. Baselines, in grey, are scored on the target.",
        "balanced_accuracy": "The mean of the classes' sensitivities, which a common class cannot "
        "inflate.",
    }
    if any("pooled" in name for name in run.summary["baselines"]):
        captions["accuracy"] += " Pooled ones learn from both domains."
    charts = tuple(
        Chart(m.replace("_", "-"), title, captions[m], partial(_draw, run, m))
        for m, title in METRICS.items()
    )
    by_genome = grouped(run.test_table("benchmark"), "id")
    own = by_genome.get(run.winner["id"], [])
    tables = [_moments(run, own, metric) for metric in METRICS]
    tables.sort(key=lambda table: table.folded)
    tables.append(_overview(run))
    if len(by_genome) > 1:
        tables.append(_genomes(run, by_genome))
    return PageSection("Scores", "test data", [text], [charts, *((table,) for table in tables)])


def _entries(run: RunContents) -> list[tuple[str, str, Row]]:
    """List key, title and scores: ensembles, networks and baselines, then the source's."""
    networks = [(key, title, run.summary["test"][key]) for key, title in run.networks.items()]
    simple = run.summary["baselines"].items()
    baselines = [(key, model_name(key), row) for key, row in simple if "low" in row]
    ensembles = [(key, title, run.summary[key]) for key, title in run.ensembles.items()]
    return [*ensembles, *networks[:2], *baselines, *networks[2:]]


def _draw(run: RunContents, metric: str, figure: Figure) -> None:
    entries = _entries(run)
    axes = panel(figure, f"Test {METRICS[metric].lower()}, %", "", 2.5, 0.28 * len(entries))
    for place, (key, _, row) in enumerate(entries):
        value, low, high = (100 * share for share in estimate(row, metric))
        style = look(key) if key in NETWORKS else {"color": GREY, "marker": "D"}
        if key in ENSEMBLES:
            style = look(SCRATCH if key == "without_source" else TRANSFER) | {"marker": "P"}
        axes.plot([low, high], [place, place], color=style["color"])
        axes.plot(value, place, **style, clip_on=False)
        axes.text(116, place, f"{value:.1f}", ha="right", va="center")
    end = len(entries) - 0.5
    divide = end - 2 * (len(run.networks) > 2)
    chances = [100 / len(run.about["data"][side]["classes"]) for side in ("target", "source")]
    axes.vlines(chances, [-0.5, divide], [divide, end], GREY, ":", lw=1, label="Chance")
    axes.axhline(divide, color=GREY, linewidth=0.6)
    axes.set_xlim(0, 100)
    axes.grid(False, axis="y")
    name_rows(axes, [title for _, title, _ in entries])
    legend(axes)


def _overview(run: RunContents) -> Table:
    rows: list[Cells] = [
        [title, *(score(row, m) for m in METRICS)] for _, title, row in _entries(run)
    ]
    chance = percent(run.summary["baselines"]["chance"]["accuracy"])
    return Table(
        "Networks and baselines in numbers",
        ["Model", *(f"{title}, %" for title in METRICS.values())],
        rows,
        f"Chance on the target is {chance} %.",
        file="baselines.csv",
        folded=True,
    )


def _moments(run: RunContents, rows: list[Row], metric: str) -> Table:
    cells = {(row["network"], row["moment"]): score(row, metric) for row in rows}
    return Table(
        f"{METRICS[metric]} as training goes on, %",
        ["Network", *MOMENTS.values()],
        [[title, *(cells.get((n, m), "") for m in MOMENTS)] for n, title in run.networks.items()],
        "After transfer, “before training” is before any fine-tuning, with reset blocks still "
        "random. The last column is the one reported everywhere else.",
        file="benchmark.csv",
        folded=metric != run.study.search.metric or is_linear(run.winner["genome"]),
    )


def _genomes(run: RunContents, by_genome: dict[str, list[Row]]) -> Table:
    rows: list[Cells] = []
    for name, own in by_genome.items():
        best = {row["network"]: row for row in own if row["moment"] == "best"}
        title = f"{name} (winner)" if name == run.winner["id"] else name
        rows.append([title, *(score(best[n], run.study.search.metric) for n in run.networks)])
    return Table(
        f"Every benchmarked genome: {run.metric}, %",
        ["Genome", *run.networks.values()],
        rows,
        "The winner was fixed first. Choosing another by these scores would make them optimistic.",
        file="benchmark.csv",
    )
