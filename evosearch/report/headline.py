"""The top of the page: the answers, or how far the run has come, and what to beware of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from evosearch.report.contents import RunContents
from evosearch.report.decisions import Decision, decisions
from evosearch.report.names import model_name
from evosearch.report.parts import Score
from evosearch.report.words import amount, count, percent, score


@dataclass(frozen=True)
class Headline:
    """The top of the page. Only a tested run has `decisions` and `scores`."""

    title: str
    detail: str
    warnings: Sequence[str]
    decisions: Sequence[Decision] = ()
    scores: Sequence[tuple[str, Score]] = ()
    caption: str = ""


def headline(run: RunContents) -> Headline:
    """Word the result of a tested run, or else how far the run has come."""
    warnings = list(dict.fromkeys(_warnings(run)))
    if not run.tested:
        return Headline(*_progress(run), warnings)
    summary, metric = run.summary, run.study.search.metric
    simple, rival = summary["baselines"], run.best_baseline
    ours = {f"Winner, {title.lower()}": summary["test"][n] for n, title in run.starts.items()}
    if "weights" in summary.get("ensemble", ()):
        ensembles = {t: summary[n] for n, t in run.ensembles.items() if n != "screen_ensemble"}
        ours = ensembles | {"Winner alone": next(iter(ours.values()))}
    scores = [(title, score(row, metric)) for title, row in ours.items()]
    scores.append((f"Baseline: {model_name(rival)}", score(simple[rival], metric)))
    groups = summary["intervals"]["target"]
    caption = (
        f"{run.metric.capitalize()} on the target's test set, with 95 % intervals over "
        f"{count(groups['groups'], groups['unit'])}. "
        f"Chance is {percent(summary['baselines']['chance']['accuracy'])} %."
    )
    if all(simple[rival][metric] >= row[metric] for row in ours.values()):
        caption += " No model of the search scored above the best baseline."
    model = "ensemble" if "Ensemble" in ours else "winner"
    title = f"The {model} scores {scores[0][1].value} % on the test set"
    return Headline(title, summary["verdict"], warnings, decisions(run), scores, caption)


def _progress(run: RunContents) -> tuple[str, str]:
    if run.ablation and (run.summary or not run.about["searches"]):
        sentence = run.ablation["recommendations"][-1]["sentence"]
        return "Which layers to fine-tune", sentence
    if run.adaptation and (run.summary or not run.about["searches"]):
        return "How to adapt to a new target", (
            f"{count(len(run.adaptation['methods']), 'method')} met the test set, with up to "
            f"{amount(run.adaptation['amounts'][-1])} of the target's training labels."
        )
    if run.summary:
        return "No verdict yet: the search is done", (
            f"It compared {count(run.summary['evaluations'], 'genome')}, and every score below is "
            "from validation data. Run evosearch benchmark on this folder for test scores."
        )
    done, planned = len(run.evolved), run.latest("start").get("planned")
    scored = f"{done:,} of {planned:,} genomes have been scored. " if planned else ""
    stage = f"The last stage begun is “{s['name']}”. " if (s := run.latest("stage")) else ""
    return "No verdict yet: the run is unfinished", (
        f"{_best_so_far(run)}{scored}{stage}If the run has stopped, repeat its command to resume."
    )


def _best_so_far(run: RunContents) -> str:
    if not (best := run.winner or run.leader):
        return ""
    return (
        f"The best so far is {best['genome']['family']} on the {best['genome']['view']} view, with "
        f"{percent(best['target_accuracy'])} % validation {run.metric} on the target. "
    )


def _warnings(run: RunContents) -> Iterator[str]:
    if run.summary and len(run.evolved) > run.summary["evaluations"]:
        yield (
            f"The search is being extended. The winner and its scores date from when it had "
            f"compared {count(run.summary['evaluations'], 'genome')}."
        )
    yield from run.explanation.get("warnings", ())
    yield from run.summary.get("warnings", ())
    yield from run.latest("start").get("warnings", ())
