"""Which of a run's scored genomes to export."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from evosearch.errors import InputError, suggest
from evosearch.genomes import Design
from evosearch.runs import RunFolder, read_events, read_json
from evosearch.workflow.latency import Latency

Entry = dict[str, Any]
KIN = {"cnn": ("residual-cnn", "image-cnn")}  # for a run that has none of the family itself


@dataclass(frozen=True)
class Limits:
    """What an exported genome must keep to. Each is optional."""

    family: str | None = None
    max_parameters: int | None = None
    max_ms: float | None = None

    def __bool__(self) -> bool:
        return any(limit is not None for limit in vars(self).values())

    def within(self, scored: Sequence[Entry]) -> list[Entry]:
        """Give the genomes of the family and the size, the fittest first."""
        found = sorted(scored, key=lambda entry: (-entry["fitness"], entry["parameters"]))
        if self.family is not None:
            families = dict.fromkeys(entry["genome"]["family"] for entry in found)
            kin = [self.family] if self.family in families else KIN.get(self.family, ())
            if not (found := [entry for entry in found if entry["genome"]["family"] in kin]):
                hint = suggest(self.family, families)
                raise InputError(f"The run scored no genome of the family '{self.family}'. {hint}")
        if self.max_parameters is None:
            return found
        if (least := min(entry["parameters"] for entry in found)) > self.max_parameters:
            raise InputError(
                f"The smallest such genome has {least:,} parameters. Raise --max-parameters, or "
                f"search again with search.max_parameters = {self.max_parameters}."
            )
        return [entry for entry in found if entry["parameters"] <= self.max_parameters]

    def fast_enough(self, designs: Iterator[Design], latency: Latency) -> Iterator[Design]:
        """Yield those that promise to keep the time, and refuse when there are no more."""
        tried = []
        for design in designs:
            tried.append(design)
            if self.max_ms is None or latency.is_within(self.max_ms, design):
                yield design
        quickest = latency(min(tried, key=latency.roughly))
        raise InputError(
            f"No such genome labels a window within {self.max_ms:g} ms on this machine; the "
            f"quickest takes about {quickest:.2g} ms. Raise --max-ms, or search again with "
            "search.max_ms."
        )


NO_LIMITS = Limits()


def scored_genomes(folder: RunFolder) -> dict[str, Entry]:
    """Give every genome that has a score, by its id."""
    summary = read_json(folder.summary)
    searched = (e for e in read_events(folder.journal, "evaluation") if not e["failure"])
    return {entry["id"]: entry for entry in (*summary["front"], *summary["finalists"], *searched)}


def named_genomes(folder: RunFolder, ids: Sequence[str], front: bool) -> list[Entry]:
    """Give the genomes with these ids, or the front, or else the winner."""
    summary, known = read_json(folder.summary), scored_genomes(folder)
    if name := next((name for name in ids if name not in known), None):
        raise InputError(f"The run has scored no genome '{name}'. {suggest(name, known)}")
    ids = [entry["id"] for entry in summary["front"]] if front else ids or [summary["best"]["id"]]
    return [known[name] for name in dict.fromkeys(ids)]
