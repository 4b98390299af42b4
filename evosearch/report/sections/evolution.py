"""What evolution found: each family's best, and the steps that led to the best network."""

from collections.abc import Iterator, Mapping

from evosearch.genomes.genome import LATER_GENES, defaults
from evosearch.report.contents import RunContents, is_linear
from evosearch.report.parts import Cells, Chart, PageSection, Table
from evosearch.report.sections.topology import topology
from evosearch.report.tables import Row, grouped
from evosearch.report.words import count, percent, written

BEGINNINGS = {
    "given": "Given in search.start_from",
    "portfolio": "Taken from the portfolio",
    "random": "Drawn at random",
    "tpe": "Proposed by TPE",
}
SCORES = ["Fitness, %", "Target, %", "Gain, %"]
GAIN = " The gain is the share of the loss of the screen's ensemble that the genome takes away."
MOST_OPEN_STEPS = 12


def evolution(run: RunContents) -> PageSection | None:
    networks = [entry for entry in run.fully_trained if not is_linear(entry["genome"])]
    if not networks:
        return None
    by_id = {entry["id"]: entry for entry in run.events("evaluation")}
    best = max(networks, key=lambda entry: entry["fitness"])
    wins = bool(run.winner) and not is_linear(run.winner["genome"])
    best = by_id.get((run.winner if wins else run.summary.get("best_network", best))["id"], best)
    tried = [entry for entry in run.evolved if not is_linear(entry["genome"])]
    text = f"The search trained {count(len({*map(_topology, tried)}), 'distinct network')}."
    if inherited := len({_topology(entry) for entry in tried if "donor" in entry}):
        text += f" {inherited:,} of them began from a parent's weights."
    parts: list[tuple[Chart | Table, ...]] = [(_families(run),)]
    if "operator" in best:  # earlier versions kept no ancestry
        parts.append((_ancestry("the winner" if wins else "the best network", best, by_id, run),))
    if not wins and (own := run.summary.get("best_network")):
        title = f"The best network, {own['id']}"
        parts.append((topology("best-network", title, run, own["genome"], own["blocks"]),))
    return PageSection("Evolution", "validation data", [text], parts)


def _topology(entry: Row) -> str:
    layers = ("family", "view", "options", "blocks", "branches")
    return repr([entry["genome"].get(name) for name in layers])


def _scores(entry: Row, run: RunContents) -> list[str]:
    scores = [entry.get(key) for key in ("fitness", "target_accuracy", "gain")]
    return ["–" if own is None else percent(own) for own in scores[: len(_columns(run))]]


def _columns(run: RunContents) -> list[str]:
    return SCORES[: 2 + any("gain" in entry for entry in run.evolved)]


def _families(run: RunContents) -> Table:
    entries = ({**entry, "family": entry["genome"]["family"]} for entry in run.fully_trained)
    leaders = [max(own, key=lambda e: e["fitness"]) for own in grouped(entries, "family").values()]
    rows = [
        [
            entry["family"],
            entry["id"],
            entry["genome"]["view"],
            *_scores(entry, run),
            f"{entry['parameters']:,}",
            f"{entry['generation']:,}",
        ]
        for entry in sorted(leaders, key=lambda entry: -entry["fitness"])
    ]
    columns = ["Family", "Genome", "View", *_columns(run), "Parameters", "Generation"]
    caption = "The fittest of each. A linear model is a solved head alone."
    return Table(
        "The best of each family", columns, rows, caption + GAIN * (SCORES[-1] in columns), left=3
    )


def _ancestry(whose: str, entry: Row, by_id: Mapping[str, Row], run: RunContents) -> Table:
    rows = [*_steps(entry, by_id, run)][::-1]
    return Table(
        f"The ancestry of {whose}",
        ["Genome", "What changed", "Generation", *_columns(run)],
        rows,
        "Each genome is a child of the one above it.",
        left=2,
        file="journal.jsonl",
        folded=len(rows) > MOST_OPEN_STEPS,
    )


def _steps(entry: Row | None, by_id: Mapping[str, Row], run: RunContents) -> Iterator[Cells]:
    """Go back along first parents."""
    while entry:
        parent, *mates = [by_id[name] for name in entry.get("parents", ())] or [{}]
        change = BEGINNINGS.get(entry.get("operator", ""), "No parent is on record")
        if parent:
            change = "; ".join(_changes(parent["genome"], entry["genome"]))
            change = "".join(f"With {mate['id']}: " for mate in mates) + change
        yield [entry["id"], change, f"{entry['generation']:,}", *_scores(entry, run)]
        entry = parent


def _changes(parent: Row, child: Row) -> Iterator[str]:
    before, after = dict(_genes(parent)), dict(_genes(child))
    for name in before | after:
        old, new = before.get(name), after.get(name)
        if isinstance(old, dict) and isinstance(new, dict):
            changed = (key for key in old if old[key] != new.get(key, old[key]))
            yield from (
                f"{name} {key} {written(old[key])} → {written(new[key])}" for key in changed
            )
        elif old is None or new is None:
            yield f"{name} removed" if new is None else f"{name} added ({written(new)})"
        elif old != new:
            yield f"{name} {written(old)} → {written(new)}"


def _genes(genome: Row) -> Iterator[tuple[str, object]]:
    for name, value in (defaults(*LATER_GENES) | dict(genome)).items():
        if name == "options":
            yield from value.items()
        elif name == "blocks":
            yield from ((f"block {i}", block) for i, block in enumerate(value, 1))
        elif name == "branches":
            for number, own in enumerate(value, 2):
                yield f"branch {number}", f"{own['family']} on {own['view']}"
        else:
            yield name, value
