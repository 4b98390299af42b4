"""The exported model's own scores."""

from evosearch.report.contents import RunContents, is_linear
from evosearch.report.names import METRICS
from evosearch.report.parts import PageSection, Score, Table
from evosearch.report.words import count, score


def model(run: RunContents) -> PageSection | None:
    if not run.tested or not (own := run.summary.get("model")):
        return None
    start = "after transfer" if own["transferred"] else "from scratch"
    start = f"trained {start} for {count(own['epochs'], 'epoch')}"
    if is_linear(run.winner["genome"]):
        start = f"solved {'with' if own['transferred'] else 'without'} the source"
    data = "every target subject's calibration data" if run.per_subject else "the target's data"
    text = (
        f"The folder model/ holds one network of genome {own['id']}, {start} on "
        f"{data}, without the test set. Validation data chose how it starts. These scores are its "
        "own, where the winner's others are means over seeds."
    )
    if run.per_subject and run.study.validation.calibrates:
        text += " They are without calibration to a person, which is why they can be far lower."
    cells: dict[str, str | Score] = {
        **{f"{title}, %": score(own, metric) for metric, title in METRICS.items()},
        "Parameters": f"{own['parameters']:,}",
        "ONNX file, KiB": f"{own['bytes'] / 1024:,.0f}",
        "Network's latency, ms": f"{own['latency_ms']:.3g}",
    }
    if "window_to_label_ms" in own:
        cells["Raw window to label, ms"] = f"{own['window_to_label_ms']:.3g}"
    table = Table("On the target", list(cells), [list(cells.values())], left=0, file="model/")
    return PageSection("Exported model", "test data", [text], [(table,)])
