"""The ways to fine-tune a network that an ablation compares."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from evosearch.genomes import Constraints, Design


@dataclass(frozen=True)
class Plan:
    """`names` holds every description that comes to this same training."""

    names: tuple[str, ...]
    design: Design
    transfers: bool = True
    thaws: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def learning(self) -> tuple[str, ...]:
        plan = self.design.genome.plan
        return tuple(name for name, mode in plan if mode != "frozen" or not self.transfers)

    @property
    def parameters(self) -> int:
        """How many learn on the target."""
        blocks = self.design.blueprints["target"].blocks
        return sum(block.parameters for block in blocks if block.name in self.learning)


def ablation_plans(design: Design, constraints: Constraints, epochs: int) -> list[Plan]:
    """A block that cannot carry over between the domains is reset, and learns, in every plan."""
    plans: dict[object, Plan] = {}
    for plan in _candidates(design, constraints, epochs):
        resets_all = all(mode == "reset" for _, mode in plan.design.genome.plan)
        key = "scratch" if resets_all or not plan.transfers else (plan.design.id, plan.thaws)
        first = plans.get(key, plan)
        names = tuple(dict.fromkeys((*first.names, *plan.names)))
        plans[key] = Plan(names, first.design, first.transfers, first.thaws)
    return list(plans.values())


def _candidates(design: Design, constraints: Constraints, epochs: int) -> Iterator[Plan]:
    names = design.blueprints["target"].names

    def tuning(name: str, tuned: Collection[str]) -> Plan:
        modes = {block: "tuned" if block in tuned else "frozen" for block in names}
        return Plan((name,), constraints.design(design.genome.changed(plan=modes)))

    def thawing(name: str, waits: list[int]) -> Plan:
        everything = tuning(name, names).design
        # A reset block holds noise, so it learns from the start. So does the head.
        modes = (mode for _, mode in everything.genome.plan)
        thaws = tuple(0 if mode == "reset" else w for mode, w in zip(modes, waits, strict=True))
        return Plan((name,), everything, thaws=thaws if any(thaws) else ())

    yield Plan(("from scratch",), design, transfers=False)
    yield tuning("all", names)
    yield tuning("none", ())
    for block in names:
        yield tuning(f"only {block}", [block])
    for block in names:
        yield tuning(f"all but {block}", set(names) - {block})
    for i in range(1, len(names) - 1):
        yield tuning(f"up to {names[i]}", names[: i + 1])
        yield tuning(f"from {names[i]} on", names[i:])
    below = len(names) - 1
    yield thawing("head, then all", [max(1, epochs // 5)] * below + [0])
    pace = max(1, epochs // (2 * len(names)))
    yield thawing("gradual unfreezing", [pace * (below - i) for i in range(len(names))])
    yield Plan(("the genome's own",), design)
