"""How the numbers were made, in words that can go into a paper."""

from collections.abc import Iterator
from pathlib import PurePath

from evosearch.ensemble import DEAREST_SHARE, NETWORKS_SHARE, STEPS
from evosearch.report.contents import RunContents, picks_epoch
from evosearch.report.parts import PageSection, Table
from evosearch.report.sections.data import SIDES, data_table, describe_data
from evosearch.report.words import amount, count, listed
from evosearch.study.settings import ValidationSettings

STRATEGIES = {
    "auto": "NSGA-II",
    "nsga2": "NSGA-II",
    "devo": "DEvo",
    "steady-state": "steady-state evolution",
    "tpe": "a tree-structured Parzen estimator",
    "random": "random sampling",
}
FITNESS = {
    "transfer": "the target's score taken after transfer under the genome's plan",
    "independent": "both trained from scratch",
    "mutual": "each taken after transfer from the other domain",
}
ALIGNMENTS = {
    "level": "each subject's level taken from each measure",
    "euclidean": "Euclidean alignment",
    "riemannian": "Riemannian re-centring",
    "centre": "per-subject centring",
    "standardise": "per-subject standardising",
}


def methods(run: RunContents) -> PageSection:
    paragraphs = (describe_data(run), _protocol(run), _search(run), _testing(run))
    text = [paragraph for sentences in paragraphs if (paragraph := " ".join(sentences))]
    return PageSection("Methods", text=text, parts=[(data_table(run),), *_software(run)])


def _protocol(run: RunContents) -> Iterator[str]:
    rules = run.study.validation
    share = amount(rules.test_fraction)
    if rules.outer_fold:
        yield "This run is outer fold {} of {} of a nested evaluation.".format(*rules.outer_fold)
        if run.per_subject:
            yield "Only its own subjects were tested, and only the others took part in the search."
        else:
            share = amount(1 / rules.outer_fold[1])
    if run.per_subject:
        test = f"the last {share} of each class"
        if rules.test_block:
            test = "block {} of {} of each class".format(*rules.test_block)
        if rules.test_sessions:
            test = f"session{'s' if rules.test_sessions[1:] else ''} {listed(rules.test_sessions)}"
        others = "the source's other subjects" if run.study.has_source else "the other subjects"
        if rules.source_subjects == "correlated":
            others += " that correlate with them"
        if rules.own_source:
            others = f"their own source recordings and {others}"
        yield (
            f"Each target subject had a model of their own, which could learn from {others}. Of "
            f"that subject's data, {test} made the test set; {_calibration(rules)}."
        )
        yield from _evidence(run)
    elif rules.group_by == "none":
        yield (
            f"Windows were shuffled, {share} were locked away for testing, and the rest made "
            f"{rules.folds} folds. Windows of one recording thus lie on both sides of every split, "
            "and scores run higher than on new recordings."
        )
    else:
        yield (
            f"Data were split by {rules.group_by}: about {share} was locked away for testing, and "
            f"the rest made {rules.folds} cross-validation folds. No overlapping windows lay on "
            f"both sides of a split. Any class with too few {rules.group_by}s was split into "
            "blocks of time instead, and is named in the warnings."
        )
    if rules.align_on != "nothing":
        read = "training data alone"
        if rules.align_on == "unlabelled":
            read = "all of each subject's signal, unlabelled test data included"
        yield f"Alignment, in the baselines and in genomes that use it, was fitted on {read}."


def _calibration(rules: ValidationSettings) -> str:
    if not rules.calibrates:
        return "nothing was for calibration"
    if rules.calibration_trials:
        return f"each class's first {count(rules.calibration_trials, 'trial')} made the calibration"
    if rules.calibration_seconds:
        return f"each class's first {rules.calibration_seconds:g} s made the calibration"
    share = f"the first {amount(rules.calibration)} of " if rules.calibration < 1 else ""
    return f"{share}the rest was for calibration"


def _evidence(run: RunContents) -> Iterator[str]:
    evidence = run.summary.get("evidence", {"own_folds": 1, "rehearsals": 0})
    if evidence["own_folds"]:
        own = "the data between calibration and test"
        if run.study.validation.calibration == 1:
            own = "the end of the calibration data, held out for it"
        yield f"The search validated on {own}."
    if evidence["rehearsals"]:
        yield (
            f"{'It also' if evidence['own_folds'] else 'The search'} rehearsed: "
            f"{count(evidence['rehearsals'], 'source subject')} were held out, and calibrated and "
            "scored as the target's subjects are tested."
        )
        if evidence["own_folds"]:
            yield "Both kinds of evidence weighed the same."
    elif why := evidence.get("why_no_rehearsal"):
        yield f"There was no rehearsal, because {why}."


def _search(run: RunContents) -> Iterator[str]:
    search, training = run.study.search, run.study.training
    if run.about["searches"]:
        scored = count(len(run.evolved), "genome") + ("" if run.winner else " so far")
        if screened := len(run.events("evaluation")) - len(run.evolved):
            yield f"A screen scored {count(screened, 'linear model')}, each solved in closed form."
        yield (
            f"The space “{PurePath(search.space).stem}” was searched by "
            f"{STRATEGIES[search.strategy]} with a population of {search.population:,}, which "
            f"scored {scored}."
        )
        if steady := run.latest("steady"):
            yield f"On {steady['workers']:,} workers, a genome started whenever one ended."
        if search.effort != 1:
            yield f"Its effort was {search.effort:g} times the default."
        if mined := sum(entry.get("operator") == "portfolio" for entry in run.evolved):
            yield f"It began with {count(mined, 'network')} of a fixed portfolio."
        if any("donor" in entry for entry in run.evolved):
            yield (
                "In the search, a child could start from its parent's weights on the same fold. "
                "The tested models did not."
            )
        yield (
            f"Fitness was the validation {run.metric} of source and target, weighted "
            f"{search.source_weight:g} to {1 - search.source_weight:g}, {FITNESS[search.fitness]}."
        )
        if deadline := run.latest("deadline"):
            yield (
                f"A deadline of {deadline['minutes']:g} min left genomes out, so the course of the "
                "search depended on the machine's speed."
            )
        if search.minimise_size:
            yield "The number of parameters was a third objective."
        if search.minimise_latency:
            yield "The time from a raw window to its label was an objective too."
        if search.max_ms:
            yield f"Genomes that took over {search.max_ms:g} ms for a window were not tried."
        if run.cut_short:
            yield "Genomes raced: each had a short trial, and only the most promising trained on."
        if run.rescored and run.winner:
            yield "The finalists were scored again with fresh seeds, and the fittest of them won."
    else:
        given = count(len(run.about["genomes"]), "genome")
        yield f"There was no search: the study was given {given}."
    stop = f", stopping after {count(training.patience, 'epoch')} without a gain on validation data"
    networks = "Outside the adaptation, networks" if run.adaptation else "Networks"
    yield (
        f"{networks} trained with AdamW, in batches of at most {training.batch_size:,}, for up to "
        f"{count(training.epochs, 'epoch')}{stop if training.patience else ''}."
    )
    if any(e["genome"].get("epoch_steps") for e in run.evolved):
        yield (
            "A genome that counts its training in steps ran all its epochs instead, in batches of "
            "at most 32, with a cosine schedule."
        )
    if genome := (run.winner or run.ablation or run.adaptation).get("genome"):
        views = ", and ".join(
            f"the {own['view']} view of {_band(own['band'])}, with "
            + ALIGNMENTS.get(own["alignment"], "no alignment")
            for own in (genome, *genome.get("branches", ()))
        )
        yield f"The {'winner' if run.winner else 'genome'} read {views}."


def _band(band: str) -> str:
    low, _, high = band.partition("-")
    if band == "all":
        return "the whole band"
    return f"the band above {low} Hz" if high == "inf" else f"the band from {low} to {high} Hz"


def _testing(run: RunContents) -> Iterator[str]:
    if run.tested:
        epoch = "the epoch that was best on its validation fold"
        if run.per_subject:
            epoch = "the epoch that was best over all subjects' validation data"
        if not picks_epoch(run.winner["genome"]):
            epoch = "the end of its training"
        yield (
            f"Once fixed, the winner was retrained with {count(run.study.benchmark.seeds, 'seed')} "
            f"and scored on the test set, each network at {epoch}."
        )
        if "weights" in run.summary.get("ensemble", ()):
            yield (
                f"Each ensemble was chosen by {STEPS} greedy steps on the validation log-loss of "
                "temperature-scaled probabilities, and its members were trained once more, with "
                "one seed, before it met the test set."
            )
            if any("operator" in entry for entry in run.evolved):
                yield (
                    "Networks on samples or frames that competed with models on features were also "
                    f"chosen among themselves, for {100 * NETWORKS_SHARE:g} % of the weight, "
                    f"unless that raised the validation loss by over {100 * DEAREST_SHARE:g} %."
                )
        intervals = run.summary["intervals"]
        groups = (
            f"{count(intervals[s]['groups'], intervals[s]['unit'])} in the {s}"
            for s in SIDES[not run.study.transfers :]
        )
        if "evidence" in run.summary:
            yield (
                "The 95 % intervals add the spread over seeds to the jackknife's over test groups "
                f"({listed(groups)}), each with Student's t for its own number."
            )
        else:  # a run of format 1
            yield (
                "The 95 % intervals come from a bootstrap over seeds and test groups "
                f"({listed(groups)}), with Student's t for the number of groups."
            )
        yield (
            "A score's interval is never narrower than Wilson's. Gains were taken in pairs, and "
            "count only if their interval leaves out zero."
        )
    if run.ablation and "equal" in run.ablation["recommendations"][0]:
        units = "subjects" if run.per_subject else "groups, with Nadeau and Bengio's variance"
        yield (
            "In the ablation, each plan's loss against the best on validation data was paired over "
            f"seeds and {units}. Its 95 % interval allows for the number of rivals, and close "
            "plans got further seeds."
        )
    elif run.ablation:
        units = "subjects" if run.per_subject else "folds, with Nadeau and Bengio's variance"
        method = "Holm's method" if run.ablation["format"] == 1 else "the number of pairs of plans"
        yield (
            "In the ablation, each plan was compared with the best on validation data by a "
            f"two-sided paired t-test over {units}, corrected by {method} at the 5 % level."
        )
    yield f"Splits, search and training all derive from seed {run.study.seed}."


def _software(run: RunContents) -> Iterator[tuple[Table]]:
    """Tabulate the versions of each start, since a run may be resumed under other ones."""
    starts: dict[str, str] = {}
    for event in run.events("start"):
        versions = ", ".join(f"{name} {number}" for name, number in event["versions"].items())
        starts.setdefault(versions, event["time"][:16].replace("T", " "))
    if starts:
        rows = [(time, versions) for versions, time in starts.items()]
        yield (Table("Software", ["From (UTC)", "Versions"], rows, left=2),)
