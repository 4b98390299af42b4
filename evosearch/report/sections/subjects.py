"""Each target subject's accuracy."""

from functools import partial

from matplotlib.figure import Figure

from evosearch.report.contents import RunContents
from evosearch.report.drawing import BLUE, GREY, legend, look, name_rows, panel
from evosearch.report.names import SCRATCH, STARTS, TRANSFER, model_name
from evosearch.report.parts import Chart, PageSection, Table
from evosearch.report.rendering import tip
from evosearch.report.tables import grouped
from evosearch.report.words import count, percent, points

MOST_ROWS = 30
Accuracies = dict[str, dict[str, float]]  # by subject, then by model


def subjects(run: RunContents) -> PageSection | None:
    if not (rows := grouped(run.test_table("subjects"), "subject")):
        return None
    scores = {s: {r["network"]: r["accuracy"] for r in own} for s, own in rows.items()}
    if TRANSFER not in run.starts:
        names = list(next(iter(scores.values())))
        titles = [STARTS.get(name) or model_name(name) for name in names]
        cells = [[subject, *(percent(own[n]) for n in names)] for subject, own in scores.items()]
        table = Table("Accuracy, %", ["Subject", *titles], cells, file="subjects.csv")
        return PageSection("Subjects", "test data", parts=[(table,)])
    gains = {subject: own[TRANSFER] - own[SCRATCH] for subject, own in scores.items()}
    text = (
        f"Of {count(len(gains), 'target subject')} in the test set, "
        f"{sum(gain > 0 for gain in gains.values())} scored higher with the winner after "
        "transfer than from scratch, and "
        f"{sum(gain < 0 for gain in gains.values())} lower. A single subject's score "
        "is far less sure than the mean."
    )
    baselines = [name for name in next(iter(scores.values())) if name not in STARTS]
    table = Table(
        "Subjects in numbers, with the ensembles and baselines",
        ["Subject", "Windows", *STARTS.values(), "Gain", *map(model_name, baselines)],
        [
            [
                subject,
                f"{int(rows[subject][0]['windows']):,}",
                *(percent(own[name]) for name in STARTS),
                points(gains[subject]),
                *(percent(own[name]) for name in baselines),
            ]
            for subject, own in scores.items()
        ],
        "Accuracy in per cent, and the gain from transfer in points.",
        file="subjects.csv",
        folded=len(scores) > 1,
    )
    if len(scores) == 1:
        text = "The test set holds one target subject, so it cannot show how people differ."
        return PageSection("Subjects", "test data", [text], [(table,)])
    paired = "A dot for each subject. Above the diagonal, transfer scored higher."
    draw = partial(_draw_against_scratch, scores)
    charts = [Chart("subjects-paired", "Transfer against scratch", paired, draw)]
    if len(scores) <= MOST_ROWS:
        draw = partial(_draw_rows, scores)
        charts.insert(0, Chart("subjects", "Subject by subject", "Means over seeds.", draw))
    return PageSection("Subjects", "test data", [text], [tuple(charts), (table,)])


def _percents(scores: Accuracies, network: str) -> list[float]:
    return [100 * own[network] for own in scores.values()]


def _range(scores: Accuracies) -> tuple[float, float]:
    """Choose axis limits with room to spare, so that a tiny difference looks tiny."""
    both = _percents(scores, SCRATCH) + _percents(scores, TRANSFER)
    return max(min(both) - 5, 0), min(max(both) + 5, 100)


def _draw_rows(scores: Accuracies, figure: Figure) -> None:
    axes = panel(figure, "Test accuracy, %", "Subject", 3.3, 0.3 + 0.19 * len(scores))
    places = range(len(scores))
    axes.hlines(places, _percents(scores, SCRATCH), _percents(scores, TRANSFER), GREY, lw=1)
    for network, size in ((SCRATCH, 6), (TRANSFER, 5)):
        style = look(network, linestyle="", markersize=size, clip_on=False)
        axes.plot(_percents(scores, network), places, **style, label=STARTS[network])
    axes.set_xlim(_range(scores))
    name_rows(axes, list(scores), 20)
    legend(axes)


def _draw_against_scratch(scores: Accuracies, figure: Figure) -> None:
    names = (f"{STARTS[network]}: test accuracy, %" for network in (SCRATCH, TRANSFER))
    axes = panel(figure, next(names), next(names), 2.6, 2.6)
    x, y = _percents(scores, SCRATCH), _percents(scores, TRANSFER)
    ends = _range(scores)
    axes.plot(ends, ends, ":", color=GREY, linewidth=1)
    dots = axes.scatter(x, y, 26, BLUE, edgecolors="white", linewidths=0.5, clip_on=False, zorder=3)
    dots.set_urls([tip(f"Subject {subject}") for subject in scores])
    axes.set(xlim=ends, ylim=ends)
