"""A search's genomes and scores, read back from its journal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

from evosearch.errors import InputError
from evosearch.genomes import Constraints, Design, parse_genome
from evosearch.runs import Journal, read_events
from evosearch.search.evaluation import Evaluation


def read_search(
    journal: Journal, constraints: Constraints
) -> tuple[list[Evaluation], list[Design]]:
    """Give the scored genomes in their order, and those that must run their race again.

    Nothing is proposed a second time, so a search goes on from these whatever has changed in the
    strategies or the defaults. A generation races as a whole, so all of an unfinished one is given.
    """
    constraints = replace(constraints, max_parameters=None, max_operations=None)

    def design_of(name: str, genome: dict[str, object], lineage: Mapping[str, Any]) -> Design:
        design = constraints.design(parse_genome(genome, str(journal.path)))
        if design.id != name:
            raise InputError(
                f"The genome {name} in {journal.path} no longer gives the network that was scored. "
                f"Restore its family '{design.genome.family}' as it was, or choose another --out."
            )
        donor = scored[lineage["donor"]].design if "donor" in lineage else None
        operator, parents = lineage.get("operator", ""), tuple(lineage.get("parents", ()))
        return replace(design, operator=operator, parents=parents, donor=donor)

    scored, batches = dict[str, Evaluation](), list[dict[str, Any]]()
    for event in read_events(journal.path, "proposals", "proposal", "evaluation"):
        if event["event"] == "evaluation":
            scores = (
                event[key] or 0.0 for key in ("source_accuracy", "target_accuracy", "fitness")
            )
            source, target, fitness = scores
            design = design_of(event["id"], event["genome"], event)
            scored[design.id] = Evaluation(
                design,
                event["epochs"],
                source,
                target,
                fitness,
                0,
                event["failure"],
                not event["generation"],
                event.get("gain"),
                event.get("window_to_label_ms"),
            )
        elif event["event"] == "proposal":
            batches.append({event["id"]: (event["genome"], {})})
        else:  # format 1 kept only the ids, and so its unscored proposals are made anew
            entries = zip(event.get("genomes", ()), event.get("lineages", repeat({})), strict=False)
            batches.append(dict(zip(event["ids"], entries, strict=False)))
    unfinished = (batch for batch in batches if batch.keys() - scored.keys())
    designs = [design_of(name, *entry) for batch in unfinished for name, entry in batch.items()]
    again = {design.id for design in designs}
    return [evaluation for name, evaluation in scored.items() if name not in again], designs


def as_told(
    journal: Journal, scored: Sequence[Evaluation], population: int, in_step: bool
) -> Iterator[list[Evaluation]]:
    """Group scores as the strategy first learnt them, since who survives depends on that."""
    firsts = {event["ids"][0] for event in read_events(journal.path, "proposals") if event["ids"]}
    batch: list[Evaluation] = []
    for evaluation in scored:
        if len(batch) == population or (batch and in_step and evaluation.design.id in firsts):
            yield batch
            batch = []
        batch.append(evaluation)
    if batch:
        yield batch
