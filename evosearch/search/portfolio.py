"""The networks that a search starts from, which `experiments.portfolio` has mined.

An entry of portfolio.json is a genome without its plan. It can leave two things to the data:
`view_rank` takes the transform of the screen's best view (1), of its second best, and so on, and
`stem` sizes a CNN's first kernel in `seconds` and pools what it gives to about so many `points`.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from evosearch.genomes import Constraints, Design, DoesNotFit, Genome
from evosearch.genomes.variation import opposite_plan

Entry = Mapping[str, Any]
STORED = json.loads(Path(__file__).with_name("portfolio.json").read_text(encoding="utf-8"))
LONGEST_KERNEL = 33


def portfolio(screened: Sequence[Design], constraints: Constraints) -> Iterator[Design]:
    """Give each network that fits. `screened` has the best genome first."""
    for entry in STORED.values():
        with suppress(DoesNotFit):
            yield design_of(entry, screened, constraints)


def design_of(entry: Entry, screened: Sequence[Design], constraints: Constraints) -> Design:
    """Give a network a solved head on frozen blocks, which costs no training on the target."""
    genome = Genome(**_for_the_data(entry, screened, constraints))
    tuned = constraints.design(genome)
    try:
        return opposite_plan(genome.changed(plan=tuned.genome.plan), constraints)
    except DoesNotFit:
        return tuned


def _for_the_data(entry: Entry, screened: Sequence[Design], constraints: Constraints) -> Entry:
    genes, geometry = dict(entry), constraints.target
    if rank := genes.pop("view_rank", 0):
        best: dict[str, Genome] = {}
        for design in screened:
            best.setdefault(design.genome.view, design.genome)
        if rank > len(best):
            raise DoesNotFit("the screen has too few views")
        transform = {"view", "band", "alignment", "scaling"}
        genes |= [*best.values()][rank - 1].model_dump(include=transform)
    if stem := genes.pop("stem", None):
        kernel = min(LONGEST_KERNEL, round(geometry.rate * stem["seconds"]), geometry.length // 4)
        pool = max(1, geometry.length // stem["points"])
        genes["options"] = genes["options"] | {
            "temporal_kernel": max(3, kernel) | 1,
            "stem_pool": pool,
        }
    if "branches" in genes:
        genes["branches"] = [_for_the_data(own, screened, constraints) for own in genes["branches"]]
    return genes
