"""The model card: what a model is, how far to trust it, and how to feed it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from evosearch.export.description import (
    DESCRIPTION,
    GRAPH,
    MEMBERS,
    PIPELINE,
    SOURCE,
    ModelDescription,
)
from evosearch.export.runtime import OUTPUT, PROBABILITIES, RAW_INPUT, input_names
from evosearch.networks.user_modules import MODULES
from evosearch.runs.files import FORMAT
from evosearch.views import view_shape

Rows = Iterator[tuple[str, str]]
STARTS = {
    "pretrain": "pre-trained on the source and then trained on the target",
    "both": "pre-trained on the source and then trained on both domains",
    "pool": "trained on the source and the target together",
    "none": "trained on the target alone",
}
CALIBRATE_FIRST = (
    "This model must be calibrated to the person who uses it, with `evosearch calibrate`. Its run "
    "reports scores after calibration to each subject, and without calibration it can do far worse."
)
SIMULATED = "**Trained on simulated data.** Its scores say nothing about real recordings."


def model_card(description: ModelDescription, genome: Mapping[str, Any] | None) -> str:
    """Write a model's card as Markdown. An ensemble has no genome."""
    title = f"# Model {description.id}" + (", calibrated" if description.calibration else "")
    parts = [title, SIMULATED] if description.simulated else [title]
    if description.needs_calibration:
        parts.append(f"**{CALIBRATE_FIRST}**")
    parts += [_what(description, genome), "## Scores", *_scores(description)]
    parts += ["## Input", _table(_input(description))]
    parts += ["## Size and speed", _table(_size(description.measured))]
    parts += ["## Use", *_use(description, bool(genome and genome["family"] in MODULES))]
    parts += ["## Live, and without evosearch", _live(description)]
    parts.append(f"Written by evosearch {description.evosearch}, in format {FORMAT}.")
    return "\n\n".join(parts) + "\n"


def _what(description: ModelDescription, genome: Mapping[str, Any] | None) -> str:
    classes = f"Its classes, in the order of its outputs: {_names(description.classes)}."
    if genome is None:
        members = ", ".join(f"[{name}]({MEMBERS}/{name}/README.md)" for name in description.members)
        if not description.weights:
            return f"An ensemble that averages the probabilities of {members}. {classes}"
        weights = ", ".join(f"{weight:g}" for weight in description.weights)
        return (
            f"An ensemble of {members}, with the weights {weights}. Members, weights and the "
            f"temperatures that calibrate its probabilities come from validation data. {classes}"
        )
    use = genome.get("source_use", "pretrain") if description.measured["transferred"] else "none"
    start = STARTS[use]
    if (user := MODULES.get(genome["family"])) and user.weights:
        start = f"started from your pretrained weights, {start}"
    if genome["plan"] == {"head": "solved"} and not user:
        start = start.replace("trained", "solved")
        return f"A linear model ({genome['head_solver']}), {start}. {classes}"
    plan = ", ".join(f"{_names([block])} {mode}" for block, mode in genome["plan"].items())
    return (
        f"A network of the family {_names([genome['family']])}, {start} for "
        f"{description.measured['epochs']} epochs. {classes}\n\nIts transfer plan: {plan}."
    )


def _scores(description: ModelDescription) -> Iterator[str]:
    if done := description.calibration:
        yield (
            f"Calibrated to one person on {done['windows']:,} windows, for {done['epochs']} "
            "epochs. **It has not been tested since**: score it on other recordings of theirs."
        )
        return
    protocol, scores = description.protocol, description.measured
    if (windows := protocol.get("all_data_windows")) is not None:
        learnt = f"all {windows:,} target windows" if windows else "all of the source"
        yield (
            f"**This model was trained on {learnt}, test data included, and has not been tested.** "
            "The scores below are those of the earlier model, which was trained in the same way "
            "without the test data."
        )
    yield _table(
        [
            ("Accuracy", _estimate(scores, "")),
            ("Balanced accuracy", _estimate(scores, "balanced_")),
            ("Chance, in balanced accuracy", f"{100 / len(description.classes):.1f} %"),
            ("Trained on", f"{protocol['training_windows']:,} target windows"),
            ("Tested on", f"{protocol['test_windows']:,} windows that the search never saw"),
            (
                "Split",
                f"{protocol['protocol']}, by {protocol['group_by']}, seed {protocol['seed']}",
            ),
            ("Intervals", f"over {protocol['groups']} groups, each a {protocol['unit']}"),
        ]
    )
    if not description.weights:
        yield "These are the scores of this one model, where the report averages several seeds."
    if description.needs_calibration and "uncalibrated_accuracy" in scores:
        yield (
            "**These are its scores after calibration to each test subject.** Without calibration "
            f"its accuracy was {100 * scores['uncalibrated_accuracy']:.1f} %, on people whose "
            "calibration data it had learnt from. Expect less on a new person."
        )
    elif description.needs_calibration:
        yield (
            "These are its scores without calibration, on people whose calibration data it had "
            "learnt from. Expect less on a new person."
        )
    elif protocol["test_subjects_seen"]:
        yield "It has trained on people in the test set. Expect less on a new person, or calibrate."
    elif protocol["unit"] != "subject":
        yield "The intervals hold for the people tested, and say nothing of how others differ."
    if protocol.get("chosen_on_later_labels"):
        yield (
            "It was chosen with labels that the tested people gave after their calibration, as the "
            "run had no rehearsals. A new person gives none such, so the scores may run high."
        )
    if protocol["group_by"] == "none":
        yield "**Windows were shuffled before the split**, so these scores run high."
    if protocol["align_on"] == "unlabelled":
        yield "Where the model aligns, it has read the test signal, though never its labels."


def _input(description: ModelDescription) -> Rows:
    own, reading = description.preprocessing, description.preprocessing.reading
    yield "Columns" if own.tabular else "Channels", _names(own.channels)
    if not own.tabular:
        size = f"{own.samples} samples at {own.rate:g} Hz"
        yield (
            ("Windows", f"{size}, every {own.windows.step:g} s")
            if own.windows and own.windowed
            else ("Whole trials", size)
        )
    if reading.events and reading.trial:
        yield "Trials", "{:g} to {:g} s from ".format(*reading.trial) + _names(reading.events)
    if reading.bandpass:
        yield "Band-pass", "{:g} to {:g} Hz".format(*reading.bandpass)
    if reading.notch:
        yield "Notch", ", ".join(f"{hertz:g} Hz" for hertz in reading.notch)
    if reading.ica:
        yield "ICA", f"{own.cleaning.removed} components removed"
    if reading.scale != "none":
        yield "Scaling", reading.scale
    for number, view in enumerate(() if description.members else description.transforms, 1):
        of = f" of branch {number}" if description.branches else ""
        yield f"Band{of}", "all" if view.band == "all" else f"{view.band} Hz"
        yield f"View{of}", _names([view.name])
        aligned = "none" if view.alignment == "none" else f"{view.alignment}, for each person"
        yield f"Alignment{of}", aligned


def _size(measured: Mapping[str, Any]) -> Rows:
    yield "Parameters", f"{measured['parameters']:,}"
    yield "Multiply-adds a window", f"{measured['operations']:,}"
    yield "ONNX", f"{measured['bytes'] / 1000:,.1f} kB"
    steps = "filters, cleaning, alignment, views and networks"
    yield "From raw window to label", f"{measured['window_to_label_ms']:.3g} ms, for {steps}"
    if "pipeline_ms" in measured:
        yield f"The same in {PIPELINE}", f"{measured['pipeline_ms']:.3g} ms"
        yield "Its largest difference from predict", f"{measured['pipeline_error']:g}"
    yield "Latency of the networks alone", f"{measured['latency_ms']:.3g} ms a window"
    yield "Timed", "as medians for a single window, on one thread of the exporting machine"
    if "export_error" in measured:
        yield "Largest difference from the trained network", f"{measured['export_error']:g}"


def _use(description: ModelDescription, own_module: bool) -> Iterator[str]:
    commands = "evosearch predict THIS_FOLDER RECORDING --out labels.csv"
    if description.needs_calibration:
        commands = (
            "evosearch calibrate THIS_FOLDER 'new/{label}-*.csv' --out PERSONAL\n"
            "evosearch predict PERSONAL RECORDING --out labels.csv"
        )
    yield f"```sh\n{commands}\n```"
    if description.members:
        yield "Each member's card gives its view, and says whether it needs to know the person."
        return
    if (
        any(own.alignment != "none" for own in description.transforms)
        and not description.calibration
    ):
        yield (
            "Alignment needs to know the person: add `--subject` for one from the study, or "
            "`--reference` with recordings of theirs that cover all classes."
        )
    shapes = (view_shape(own.name, description.geometry) for own in description.transforms)
    inputs = " and ".join(
        f"`{name}`, float32 shaped (windows, {', '.join(map(str, shape))}),"
        for name, shape in zip(input_names(len(description.transforms)), shapes, strict=True)
    )
    load = "`load(build)`, with your module's function," if own_module else "`load()`"
    yield (
        f"Without evosearch, `{GRAPH}` takes {inputs} and gives `{OUTPUT}`; {load} in `{SOURCE}` "
        "gives the same network in PyTorch. Both select and standardise their input. The steps "
        f"under Input come first; `{DESCRIPTION}` has their numbers."
    )
    if own_module:
        yield "It predicts without your module's code. To calibrate it, give that with `--module`."


def _live(description: ModelDescription) -> str:
    own, context = description.preprocessing, description.context or 0
    live = (
        "It is causal: `evosearch live` and `Model.stream()` give the labels that it is scored by."
    )
    if description.no_pipeline:
        lacking = f"There is no `{PIPELINE}`, because {description.no_pipeline}."
        return f"{live} {lacking}" if own.causal else f"It cannot label a stream. {lacking}"
    unit = own.reading.unit or "the training files' unit, which is µV for any stated voltage"
    text = (
        f"{live}\n\n`{PIPELINE}` holds every step, and needs only ONNX Runtime. It takes "
        f"`{RAW_INPUT}`, float32 shaped (windows, {len(own.channels)}, {context + own.samples}), "
        f"and gives `{PROBABILITIES}`. The samples are at {own.rate:g} Hz, in {unit}."
    )
    if context:
        text += (
            f" The first {context} are the context that the filters need before a window. At a "
            "recording's start, repeat its first sample to fill them."
        )
    if own.reading.resample:
        text += " It does not resample, as a stream does: set the device to that rate."
    if description.protocol["align_on"] != "nothing" and not description.calibration:
        text += " Where it aligns, it takes the mean of the people that it knows."
    return text


def _estimate(scores: Mapping[str, float], prefix: str) -> str:
    value, low, high = (100 * scores[prefix + key] for key in ("accuracy", "low", "high"))
    return f"{value:.1f} % (95 % interval {low:.1f} to {high:.1f})"


def _table(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(["| | |", "|---|---|", *(f"| {name} | {value} |" for name, value in rows)])


def _names(names: Iterable[str]) -> str:
    """The user's words, with all that Markdown or HTML could act on as character references."""
    escaped = (re.sub(r"[^\w \-]|_", lambda sign: f"&#{ord(sign[0])};", name) for name in names)
    return ", ".join(name.replace("&#95;", r"\_") for name in escaped)
