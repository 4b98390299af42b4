"""The ways to fine-tune a network that an ablation compares."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from evosearch.genomes import Constraints, Design, DoesNotFit
from evosearch.transfer.arms import Arm

SCRATCH = "from scratch"


def ablation_plans(
    design: Design, constraints: Constraints
) -> tuple[dict[str, Arm], dict[str, list[str]]]:
    """Give each distinct way to fine-tune by name, and its other names that train the same.

    A block that cannot carry over between the domains is reset, and learns, in every plan.
    """
    arms, aliases, first = {}, dict[str, list[str]](), dict[object, str]()
    for name, arm in _candidates(design, constraints):
        from_scratch = not (arm.design.uses_source or design.pretrained) and (
            arm.design.linear or not arm.design.genome.solves_head
        )
        key = SCRATCH if from_scratch or not arm.transfers else arm.design.id
        if first.setdefault(key, name) == name:
            arms[name], aliases[name] = arm, []
        else:
            aliases[first[key]].append(name)
    return arms, aliases


def _candidates(design: Design, constraints: Constraints) -> Iterator[tuple[str, Arm]]:
    names = design.blueprints["target"].names
    start = "none" if design.pretrained and not design.genome.pretrains else "pretrain"

    def tuning(
        tuned: Collection[str], solved: bool = False, use: str = start, waits: str = ""
    ) -> Arm:
        modes = {block: "tuned" if block in tuned else "frozen" for block in names}
        modes |= {names[-1]: "solved"} if solved else {}
        genome = design.genome.changed(plan=modes, source_use=use, unfreezing=waits)
        return Arm(constraints.design(genome))

    if design.linear:
        yield SCRATCH, Arm(design, transfers=False)
        yield "solved head, pooled", tuning((), solved=True, use="pool")
        yield "the genome's own", Arm(design)
        return
    fresh = design.genome.changed(plan=dict.fromkeys(names, "reset"), source_use="none")
    scratch = Arm(constraints.design(fresh)) if design.pretrained else tuning(names)
    yield SCRATCH, replace(scratch, transfers=False)
    yield "all", tuning(names)
    yield "none", tuning(())
    yield from ((f"only {block}", tuning([block])) for block in names)
    yield from ((f"all but {block}", tuning(set(names) - {block})) for block in names)
    for i in range(1, len(names) - 1):
        yield f"up to {names[i]}", tuning(names[: i + 1])
        yield f"from {names[i]} on", tuning(names[i:])
    below = len(names) - 1
    yield "head, then all", tuning(names, waits="head-first")
    yield "gradual unfreezing", tuning(names, waits="gradual")
    with suppress(DoesNotFit):  # a user's head may not be one that can be solved, or be too wide
        yield "solved head", tuning((), solved=True)
        for i in range(below):
            yield f"from {names[i]} on, solved head", tuning(names[i:], solved=True)
        yield "solved head, pooled", tuning((), solved=True, use="both")
    yield "the genome's own", Arm(design)
