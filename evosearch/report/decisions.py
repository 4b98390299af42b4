"""The four things that a user must decide, each answered in a sentence or two."""

from dataclasses import dataclass

from evosearch.report.contents import RunContents, is_linear
from evosearch.report.names import model_name
from evosearch.report.words import count, listed, points

NOT_COMPARED = "Not compared"
STANDINGS = {"helped": "Better", "hurt": "Worse", "none": "No measurable difference"}


@dataclass(frozen=True)
class Decision:
    """A question with its short `answer`. `effect` is helped or hurt where a test has shown it."""

    question: str
    answer: str
    detail: str
    effect: str = ""


def decisions(run: RunContents) -> list[Decision]:
    """Answer as far as the run allows. It must have been tested."""
    return [_model(run), _against_baselines(run), _source(run), *_layers(run)]


def _model(run: RunContents) -> Decision:
    genome = run.winner["genome"]
    winner = f"the winner, {genome['family']} on the {genome['view']} view"
    answer, detail = "The winner, in model/", f"It is {winner.removeprefix('the winner, ')}."
    if "weights" in run.summary.get("ensemble", ()):
        answer = "The ensemble, in ensemble/"
        detail = (
            f"It has {count(len(run.summary['ensemble']['ids']), 'member')}, chosen on validation "
            f"data. If you need one network, model/ holds {winner}."
        )
    if run.per_subject and run.study.validation.calibrates:
        detail += (
            " It must be calibrated to each new person, with evosearch calibrate: these scores "
            "are those after calibration."
        )
    return Decision("Which model should I take?", answer, detail)


def _against_baselines(run: RunContents) -> Decision:
    question, name = "Does it beat a standard pipeline?", run.best_baseline
    rival = f"{model_name(name)}, the best baseline on the test set"
    left_out = [model_name(own) for own in run.summary.get("baselines_left_out", ())]
    mend = " Run evosearch benchmark on this folder to fit them."
    if not run.summary["baselines"].keys() - {"chance", "majority"}:
        why = "The deadline left no time for the baselines." + mend
        return Decision(question, NOT_COMPARED, why if left_out else "No baseline fits this study.")
    if gain := run.summary.get("baseline_gain"):
        detail = (
            f"{points(gain['difference'])} points of {run.metric} (95 % interval "
            f"{points(gain['low'])} to {points(gain['high'])}) against {rival}."
        )
        if left_out:
            detail = f"The deadline left out {'; '.join(left_out)}.{mend} So far: {detail}"
            return Decision(question, f"{NOT_COMPARED} in full", detail)
        return Decision(question, STANDINGS[gain["effect"]], detail, gain["effect"])
    metric = run.study.search.metric
    ours = run.summary["test"][next(iter(run.starts))][metric]
    lead = ours - run.summary["baselines"][name][metric]
    detail = f"That is the winner against {rival}. This run has no interval for the difference."
    return Decision(question, f"{points(lead)} points", detail)


def _source(run: RunContents) -> Decision:
    gain = run.summary.get("source_gain") or run.summary["transfer"] or {"effect": "none"}
    answer, _, detail = run.summary["verdict"].partition(": ")
    return Decision("Did the source help?", answer, detail[:1].upper() + detail[1:], gain["effect"])


def _layers(run: RunContents) -> list[Decision]:
    question = "Which layers should I tune?"
    if run.ablation:
        advice = run.ablation["recommendations"][-1]
        genome = run.ablation["genome"]
        whose = "the winner" if run.ablation["id"] == run.winner["id"] else "not the winner"
        detail = (
            f"{advice['sentence']} That is for genome {run.ablation['id']} "
            f"({genome['family']}, {whose})."
        ) + (" With this plan it is in advised-genome.json." if "genome" in advice else "")
        return [Decision(question, advice["plan"].capitalize(), detail)]
    if not (run.study.transfers and run.study.validation.calibrates):
        return []
    networks = [e for e in (run.winner, *run.fully_trained) if not is_linear(e["genome"])]
    if not networks:
        return [Decision(question, "Only a head", "The search trained no network with layers.")]
    best = networks[0] if networks[0] is run.winner else max(networks, key=lambda e: e["fitness"])
    whose = "the winner" if best is run.winner else "the fittest network"
    detail = (
        f"That is the plan that the search found for {whose} ({best['genome']['family']}). "
        "Run evosearch ablate on this folder to compare it with every other plan."
    )
    return [Decision(question, _plan_in_words(best["genome"]).capitalize(), detail)]


def _plan_in_words(genome: dict[str, dict[str, str]]) -> str:
    plan = genome["plan"]
    if genome.get("source_use") in ("none", "pool") and {*plan.values()} <= {"reset", "solved"}:
        return "all, with no pre-training"
    learning = [block for block, mode in plan.items() if mode in ("tuned", "reset")]
    if "solved" in plan.values():
        return f"{listed(learning)}, then solve the head" if learning else "none: solve the head"
    return "all" if len(learning) == len(plan) else listed(learning) if learning else "none"
