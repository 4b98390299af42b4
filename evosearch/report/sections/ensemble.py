"""The ensemble's members."""

from evosearch.report.contents import RunContents
from evosearch.report.parts import PageSection, Table
from evosearch.report.words import count, percent

USES = {
    "pretrain": "pre-training",
    "pool": "pooled",
    "both": "pre-training, pooled",
    "none": "none",
}
COLUMNS = ["Genome", "Family", "View", "Band", "Alignment", "Source", "Head", "Weight, %"]


def ensemble(run: RunContents) -> PageSection | None:
    if not run.tested or "weights" not in run.summary.get("ensemble", ()):
        return None
    text = (
        f"The folder ensemble/ holds {count(len(run.summary['ensemble']['ids']), 'model')}, chosen "
        "on validation data from all fully trained genomes. It is the model to use."
    )
    if run.per_subject and run.study.validation.calibrates:
        text += (
            " Its scores are those after calibration to each subject, so calibrate it to a new "
            "person with evosearch calibrate before you use it."
        )
    return PageSection("Ensemble", text=[text], parts=[(_members(run, n),) for n in run.ensembles])


def _members(run: RunContents, name: str) -> Table:
    own = run.summary[name]
    rows = [
        [
            member,
            *(genome[gene] for gene in ("family", "view", "band", "alignment")),
            USES[genome["source_use"]],
            genome["head_solver"] if genome["plan"]["head"] == "solved" else "trained",
            percent(weight),
        ]
        for member, genome, weight in zip(own["ids"], own["genomes"], own["weights"], strict=True)
    ]
    title = "Members" if name == "ensemble" else f"{run.ensembles[name]}: members"
    return Table(title, COLUMNS, rows, left=7, file="summary.json", folded=name != "ensemble")
