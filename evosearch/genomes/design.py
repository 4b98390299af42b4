"""A genome resolved for two domains: its two networks, the plan in force, and its id."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from evosearch.digest import digest, listed
from evosearch.errors import suggest
from evosearch.genomes.drawing import draw, takes_crops
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.families.mlp import LINEAR
from evosearch.genomes.genome import TRANSFER_GENES, Encoder, Genome, Mode, defaults, only_the_head
from evosearch.networks.blueprint import Blueprint, DoesNotFit
from evosearch.networks.user_modules import MODULES
from evosearch.views import RAW, VIEWS, Geometry, Transform, has_time, view_shape
from evosearch.views.band import within_rate

ADAM_GENES = ("learning_rate", "weight_decay", "noise", "time_shift", "channel_dropout", "rotation")
# These enter an id only when they are switched on, so that ids from before them still hold.
OPTIONAL_ADAM_GENES = (
    "label_smoothing",
    "epoch_steps",
    "crop",
    "channel_gain",
    "turning",
    "episodic",
)
LAYER_GENES = ("dropout", "activation", "normalisation")
WIDEST_POOLED_HEAD = 4096  # features; the source's covariance matrix grows with their square


@dataclass(frozen=True)
class Design:
    """A genome with the transform of each branch, and its network's blueprint for each domain.

    In `genome`, the genes that this data cannot use are off, and the plan names every block. A
    search notes the `operator` that made it and the ids of its `parents`, and may name a `donor`
    whose weights it starts from on the search's own folds. None of these is part of its id.
    """

    genome: Genome
    transforms: tuple[Transform, ...]
    blueprints: Mapping[str, Blueprint]  # by side: "source" and "target"
    operator: str = field(default="", compare=False)
    parents: tuple[str, ...] = field(default=(), compare=False)
    donor: "Design | None" = field(default=None, repr=False)

    def __hash__(self) -> int:
        return hash(self.id)

    @cached_property
    def network_id(self) -> str:
        """Shared by genomes that train alike from scratch, whatever their plans."""
        blueprints = {side: blueprint.as_dict() for side, blueprint in self.blueprints.items()}
        genes = listed(self.genome, " ".join(ADAM_GENES)) | self._switched_on(OPTIONAL_ADAM_GENES)
        return digest(
            *(listed(t, "name band alignment") for t in self.transforms), blueprints, genes
        )

    @cached_property
    def id(self) -> str:
        """A hash of what training sees, so that a gene with no effect cannot change it."""
        more = self._switched_on(TRANSFER_GENES).items()
        return digest(self.network_id, self.genome.plan, self.genome.tuning_rate, *more)[:12]

    @property
    def parameters(self) -> int:
        return self.blueprints["target"].parameters

    @property
    def linear(self) -> bool:
        """Whether it is a solved head and nothing else, which no seed changes."""
        return self.genome.plan == (("head", "solved"),) and not self.blueprints["target"].module

    @property
    def reads_time(self) -> bool:
        """Whether it learns its own features, from samples or frames."""
        return any(has_time(transform.name) for transform in self.transforms)

    @property
    def pretrained(self) -> bool:
        """Whether it is a user's module that starts from the user's weights."""
        return bool(self.blueprints["target"].pretrained)

    @property
    def fixed_length(self) -> bool:
        """Whether its genes decide how long it trains, so that it needs no data to stop on."""
        return self.linear or self.genome.epoch_steps > 0

    @property
    def pools_in_head(self) -> bool:
        """Whether the source is pooled in a solved head, over blocks that no longer learn."""
        frozen = all(mode in ("frozen", "solved") for _, mode in self.genome.plan)
        return self.genome.pools and self.genome.solves_head and frozen

    @property
    def uses_source(self) -> bool:
        """Whether anything of the source reaches the target's model."""
        carries = any(mode in ("frozen", "tuned") for _, mode in self.genome.plan)
        return self.genome.pools or (self.genome.pretrains and (carries or not self.genome.rescale))

    @property
    def kind(self) -> tuple[object, bool]:
        """What near copies share: a linear genome's view or a network, and use of the source."""
        base = tuple((t.name, t.band) for t in self.transforms) if self.linear else self.network_id
        return base, self.uses_source

    def _switched_on(self, genes: tuple[str, ...]) -> dict[str, Any]:
        off = defaults(*genes)
        return {n: value for n in genes if (value := getattr(self.genome, n)) != off[n]}


@dataclass(frozen=True)
class Constraints:
    """What a genome must fit: both domains, the protocol, and the limits on size."""

    source: Geometry
    target: Geometry
    aligns: bool = False
    transfers: bool = True  # whether plans are measured, and so may vary
    max_parameters: int | None = None
    max_operations: int | None = None
    has_source: bool = True
    per_subject: bool = False
    calibrates: bool = True  # whether the target has any labelled windows to learn from

    @property
    def same_windows(self) -> bool:
        """Whether the domains' windows have one form, so that a view fitted on one suits both."""
        return (
            replace(self.source, classes=self.target.classes, ring=self.target.ring) == self.target
        )

    def design(self, genome: Genome) -> Design:
        """Resolve a genome for the domains, or raise DoesNotFit with the reason."""
        branches = tuple(own.model_copy(update=self._view_genes(own)) for own in genome.branches)
        genome = genome.model_copy(update=self._view_genes(genome) | {"branches": branches})
        genome = genome.model_copy(update=self._unusable_genes(genome))
        source, target = (draw(genome, side) for side in (self.source, self.target))
        for limit, size in (("parameters", "max_parameters"), ("operations", "max_operations")):
            most, needed = getattr(self, size), max(getattr(source, limit), getattr(target, limit))
            if most is not None and needed > most:
                raise DoesNotFit(f"it has {needed:,} {limit}, and search.{size} is {most:,}")
        genome = genome.model_copy(update=self._transfer_genes(genome, source, target))
        transforms = tuple(own.transform for own in genome.encoders)
        design = Design(genome, transforms, {"source": source, "target": target})
        if design.pools_in_head and target.head_inputs > WIDEST_POOLED_HEAD:
            raise DoesNotFit(
                f"its solved head pools {target.head_inputs:,} features, and the most is "
                f"{WIDEST_POOLED_HEAD:,}"
            )
        return design

    def _view_genes(self, encoder: Encoder) -> dict[str, Any]:
        """Give a branch's view, band, alignment and selection as far as the data allows them."""
        sides = (self.source, self.target)
        signals = [side for side in sides if not side.tabular]
        genes: dict[str, Any] = {"band": "all"}
        if signals:
            genes["band"] = within_rate(encoder.band, max(side.rate for side in signals))
        elif not has_time(encoder.view):
            genes["view"] = "statistics"
        name = genes.get("view", encoder.transform.name)
        if not self.aligns or (encoder.alignment == "euclidean" and len(signals) < 2):
            genes["alignment"] = "none"
        elif encoder.alignment == "riemannian" and (name == RAW or not VIEWS[name].recentre):
            genes["alignment"] = "centre"
        if has_time(name) or encoder.keep >= max(view_shape(name, side)[0] for side in sides):
            genes["keep"] = 0
        return genes

    def _unusable_genes(self, genome: Genome) -> dict[str, Any]:
        sides, off = (self.source, self.target), dict[str, Any]()
        if not any(side.ring for side in sides):
            off |= defaults("rotation", "turning")
        if (
            not (self.per_subject and self.calibrates and genome.epoch_steps and genome.pretrains)
            or genome.family in MODULES
        ):
            off["episodic"] = False
        if min(side.channels for side in sides) == 1:
            off["channel_dropout"] = 0.0
        if not any(has_time(own.view) for own in genome.encoders):
            off |= defaults("time_shift", "crop", "channel_gain")
        elif genome.crop and not all(takes_crops(genome, side) for side in sides):
            off["crop"] = 0.0
        families = [FAMILIES[own.family] for own in genome.encoders]
        dense = all(family in (LINEAR, FAMILIES["mlp"]) for family in families)
        no_layers = dense and not any(own.blocks for own in genome.encoders)
        if no_layers and (families[0] is LINEAR or genome.solves_head):
            off |= defaults(*ADAM_GENES, *OPTIONAL_ADAM_GENES, *LAYER_GENES)
            off["plan"] = tuple((dict(genome.plan) | {"head": "solved"}).items())
        return off | (defaults(*LAYER_GENES) if genome.family in MODULES else {})

    def _transfer_genes(
        self, genome: Genome, source: Blueprint, target: Blueprint
    ) -> dict[str, Any]:
        """Give the plan and the use of the source in force, and switch off what they leave idle."""
        plan = self._plan(genome, source, target)
        linear = plan == {"head": "solved"} and not target.module
        fitted = any(has_time(own.view) or own.transform.fitted for own in genome.encoders)
        same_view = source.shapes == target.shapes and self.source.tabular == self.target.tabular
        same_view = same_view and (self.same_windows or not fitted)
        use = self._source_use(genome, plan, same_view, linear)
        pretrains, pools = use in ("pretrain", "both"), use in ("pool", "both")
        if not pretrains:
            kept = target.pretrained
            plan = {
                n: mode if mode == "solved" or n in kept else "reset" for n, mode in plan.items()
            }
        solves = "solved" in plan.values()
        idle = {
            "tuning_rate": "tuned" not in plan.values() or not self.transfers,
            "tuning_steps": not (pretrains and genome.epoch_steps and self.transfers)
            or not {"tuned", "reset"} & {*plan.values()},
            "rescale": not (same_view and self.transfers and (pretrains or (pools and linear))),
            "renormalise": not (pretrains and self.calibrates and "frozen" in plan.values())
            or not (genome.normalisation == "batch" or target.module),
            "unfreezing": "tuned" not in [*plan.values()][:-1] or not self.transfers,
            "source_share": not pools,
            "head_solver": not solves,
            "penalty": not solves,
        }
        off = defaults(*(name for name, is_idle in idle.items() if is_idle))
        return off | {"plan": tuple(plan.items()), "source_use": use}

    def _source_use(
        self, genome: Genome, plan: Mapping[str, Mode], same_view: bool, linear: bool
    ) -> str:
        if not self.has_source:
            return "none"
        if not self.transfers:
            return "none" if linear else "pretrain"
        pools = genome.pools and same_view and self.source.classes == self.target.classes
        if linear:
            return "pool" if pools or not self.calibrates else "none"
        pretrains = genome.pretrains or not self.calibrates
        if pools and self.per_subject:
            # A new person is calibrated without the source's windows, from statistics of what
            # frozen blocks make of them.
            pools, pretrains = {*plan.values()} == {"frozen", "solved"}, True
        if pretrains:
            return "both" if pools else "pretrain"
        return "pool" if pools else "none"

    def _plan(self, genome: Genome, source: Blueprint, target: Blueprint) -> dict[str, Mode]:
        head = target.head.name  # which a plan may always call "head"
        alias = {} if "head" in target.names else {"head": head}
        wanted = {alias.get(name, name): mode for name, mode in genome.plan}
        if name := next((name for name in wanted if name not in target.names), None):
            raise DoesNotFit(f"its plan names a block '{name}'. {suggest(name, target.names)}")
        if name := next((n for n, mode in wanted.items() if mode == "solved" and n != head), None):
            raise DoesNotFit(only_the_head(name))
        if genome.solves_head and not target.classifier:
            raise DoesNotFit(f"its head '{head}' does not end in a linear layer that can be solved")
        if len(target.names) == 1 and genome.solves_head:
            return {head: "solved"}
        if source.names != target.names:
            raise DoesNotFit("it has other blocks for the source than for the target")
        inputs = [
            (side.channels, [shape[0] for shape in blueprint.shapes], side.tabular)
            for side, blueprint in ((self.source, source), (self.target, target))
        ]
        plan: dict[str, Mode] = {}
        for ours, theirs in zip(source.blocks, target.blocks, strict=True):
            carries = ours.sizes == theirs.sizes
            carries = carries and (inputs[0] == inputs[1] or not ours.reads_channels)
            if ours.name == head:
                carries = carries and self.source.classes == self.target.classes
            mode = wanted.get(ours.name, "tuned") if self.transfers else "tuned"
            mode = mode if self.calibrates else "frozen"
            plan[ours.name] = mode if carries or mode == "solved" else "reset"
        return plan
