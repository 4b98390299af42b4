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
from evosearch.study.section import Section
from evosearch.views import RAW, VIEWS
from evosearch.views.band import parse_band

Mode = Literal["frozen", "tuned", "reset"]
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
    alignment: Literal["none", "standardise", "euclidean"] = "none"
    keep: NonNegativeInt = 0
    scaling: Literal["standard", "shared"] = "standard"

    learning_rate: PositiveFloat = 1e-3
    weight_decay: NonNegativeFloat = 0.0
    dropout: Chance = 0.0
    activation: Literal["relu", "leaky-relu", "elu", "gelu", "tanh", "sigmoid"] = "relu"
    normalisation: Literal["none", "batch"] = "none"

    noise: NonNegativeFloat = 0.0
    time_shift: Chance = 0.0
    channel_dropout: Chance = 0.0
    rotation: Chance = 0.0

    plan: TransferPlan = ()
    tuning_rate: PositiveFloat = 1.0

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

    @model_validator(mode="after")
    def _enough_blocks(self) -> Self:
        least = FAMILIES[self.family].least_blocks
        if len(self.blocks) < least:
            raise ValueError(f"the family '{self.family}' needs at least {least} block")
        return self


COMMON_GENES = tuple(name for name in Genome.model_fields if name not in STRUCTURE)
