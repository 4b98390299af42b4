"""The genome: a network, what it sees, how it trains, and how it transfers."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PlainSerializer,
    PositiveFloat,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from evosearch.errors import suggest
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.families.mlp import LINEAR
from evosearch.study.section import Section
from evosearch.views import RAW, VIEWS
from evosearch.views.band import parse_band

Mode = Literal["frozen", "tuned", "reset", "solved"]
# Pairs, to be immutable; written and read as a table of block names.
TransferPlan = Annotated[
    tuple[tuple[str, Mode], ...],
    BeforeValidator(lambda plan: tuple(plan.items()) if isinstance(plan, dict) else plan),
    PlainSerializer(lambda plan: dict(plan)),
]
Chance = Annotated[float, Field(ge=0, lt=1)]
IMAGE = "image"  # the statistics, which the image CNN lays out in rows
STRUCTURE = ("family", "options", "blocks", "plan")


class Genome(Section):
    """One candidate of the search. A block that its plan does not name is tuned."""

    family: str
    options: SerializeAsAny[Section] = Field(default={}, validate_default=True)
    blocks: tuple[SerializeAsAny[Section], ...] = ()

    view: str = Field(default="", validate_default=True)
    band: str = "all"
    alignment: Literal["none", "centre", "standardise", "euclidean", "riemannian"] = "none"
    keep: NonNegativeInt = 0
    scaling: Literal["standard", "shared"] = "standard"

    learning_rate: PositiveFloat = 1e-3
    weight_decay: NonNegativeFloat = 0.0
    dropout: Chance = 0.0
    activation: Literal["relu", "leaky-relu", "elu", "gelu", "tanh", "sigmoid"] = "relu"
    normalisation: Literal["none", "batch"] = "none"
    label_smoothing: Chance = 0.0
    epoch_steps: NonNegativeInt = 0  # above 0, training has a fixed length and a cosine schedule

    noise: NonNegativeFloat = 0.0
    time_shift: Chance = 0.0
    channel_dropout: Chance = 0.0
    rotation: Chance = 0.0
    crop: Chance = 0.0
    channel_gain: NonNegativeFloat = 0.0

    plan: TransferPlan = ()
    tuning_rate: PositiveFloat = 1.0
    tuning_steps: NonNegativeInt = 0
    rescale: bool = True
    source_use: Literal["pretrain", "pool", "both", "none"] = "pretrain"
    source_share: float = Field(0.5, gt=0, lt=1)

    head_solver: Literal["ridge", "lda"] = "ridge"
    penalty: PositiveFloat = 0.3

    @property
    def solves_head(self) -> bool:
        """Whether the head is solved in closed form, once the other blocks have trained."""
        return ("head", "solved") in self.plan

    @property
    def pretrains(self) -> bool:
        """Whether the network starts from a training on the source."""
        return self.source_use in ("pretrain", "both")

    @property
    def pools(self) -> bool:
        """Whether the source's windows are learnt together with the target's."""
        return self.source_use in ("pool", "both")

    def changed(self, **genes: Any) -> Self:
        """A checked copy with some genes replaced."""
        return self.model_validate(self.model_dump() | genes)

    @field_validator("family")
    @classmethod
    def _known_family(cls, family: str) -> str:
        if family not in FAMILIES:
            raise ValueError(f"there is no family '{family}'. {suggest(family, FAMILIES)}")
        return family

    @field_validator("options", "blocks", mode="before")
    @classmethod
    def _genes_of_the_family(cls, genes: Any, info: ValidationInfo) -> Any:
        if (family := FAMILIES.get(info.data.get("family", ""))) is None:
            return Section() if info.field_name == "options" else ()
        if info.field_name == "options":
            return family.options.model_validate(genes)
        if not isinstance(genes, list | tuple):
            raise ValueError("give a list with one table for each block")
        return tuple(family.block.model_validate(block) for block in genes)

    @field_validator("view")
    @classmethod
    def _view_of_the_family(cls, view: str, info: ValidationInfo) -> str:
        if (family := FAMILIES.get(info.data.get("family", ""))) is None:
            return view
        allowed = [RAW] if family.raw else [*VIEWS, IMAGE]
        if view and view not in allowed:
            raise ValueError(f"this family has no view '{view}'. {suggest(view, allowed)}")
        return view or allowed[0]

    @field_validator("band")
    @classmethod
    def _is_a_band(cls, band: str) -> str:
        parse_band(band)
        return band

    @field_validator("plan")
    @classmethod
    def _only_the_head_is_solved(cls, plan: TransferPlan) -> TransferPlan:
        if name := next((n for n, mode in plan if mode == "solved" and n != "head"), None):
            raise ValueError(f"only the head can be solved; make '{name}' frozen, tuned or reset")
        return plan

    @model_validator(mode="after")
    def _enough_blocks(self) -> Self:
        least = FAMILIES[self.family].least_blocks
        if len(self.blocks) < least:
            raise ValueError(f"the family '{self.family}' needs at least {least} block")
        if self.blocks and FAMILIES[self.family] is LINEAR:
            raise ValueError("the family 'linear' has no blocks; use 'mlp' for hidden layers")
        return self


COMMON_GENES = tuple(name for name in Genome.model_fields if name not in STRUCTURE)
# The genes that leave the training on the source as it is.
TRANSFER_GENES = ("tuning_steps", "rescale", "source_use", "source_share", "head_solver", "penalty")


def defaults(*names: str) -> dict[str, Any]:
    """Give the values at which these genes are switched off."""
    return {name: Genome.model_fields[name].default for name in names}
