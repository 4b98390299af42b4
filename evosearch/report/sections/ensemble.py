"""The ensemble's members, its need for calibration data, and its reliability."""

from evosearch.report.contents import RunContents
from evosearch.report.parts import Chart, PageSection, Table
from evosearch.report.sections.trust import amounts_chart, reliability_chart
from evosearch.report.words import percent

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
    members, *others = (_members(run, name) for name in run.ensembles)
    charts = (*amounts_chart(run), *reliability_chart(run))
    parts: list[tuple[Chart | Table, ...]] = [(members,), *((table,) for table in others), charts]
    text = []
    if not run.explanation:
        text.append(
            "A model can score well by reading eye movements, muscle or mains hum. To see what "
            "these read, run evosearch explain on this folder."
        )
    return PageSection("Ensemble", "test data" if charts else "", text, parts)


def _members(run: RunContents, name: str) -> Table:
    own = run.summary[name]
    rows = [
        [
            member,
            *(
                " + ".join(own[gene] for own in (genome, *genome.get("branches", ())))
                for gene in ("family", "view", "band", "alignment")
            ),
            USES[genome["source_use"]],
            genome["head_solver"] if "solved" in genome["plan"].values() else "trained",
            percent(weight),
        ]
        for member, genome, weight in zip(own["ids"], own["genomes"], own["weights"], strict=True)
    ]
    title = "Members" if name == "ensemble" else f"{run.ensembles[name]}: members"
    return Table(
        title,
        COLUMNS,
        rows,
        "Chosen on validation data.",
        left=7,
        file="summary.json",
        folded=name != "ensemble",
    )
