"""The genome: a network, what it sees, how it trains, and how it transfers."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PlainSerializer,
    PositiveFloat,
    SerializationInfo,
    SerializeAsAny,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from evosearch.errors import suggest
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.families.mlp import LINEAR
from evosearch.networks.user_modules import MODULES, how_to_register
from evosearch.study.section import Section
from evosearch.views import RAW, VIEWS, Transform, has_time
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
LATER_GENES = ("turning", "episodic", "renormalise", "unfreezing")  # than format 2
STRUCTURE = ("family", "options", "blocks", "branches", "plan")


class Encoder(Section):
    """The genes of one branch: a view of the windows, and the blocks that read it."""

    family: str
    options: SerializeAsAny[Section] = Field(default={}, validate_default=True)
    blocks: tuple[SerializeAsAny[Section], ...] = ()

    view: str = Field(default="", validate_default=True)
    band: str = "all"
    alignment: Literal["none", "centre", "standardise", "euclidean", "riemannian", "level"] = "none"
    keep: NonNegativeInt = 0
    scaling: Literal["standard", "shared", "none"] = "standard"

    @property
    def transform(self) -> Transform:
        return Transform(
            "statistics" if self.view == IMAGE else self.view, self.band, self.alignment
        )

    def changed(self, **genes: Any) -> Self:
        """A checked copy with some genes replaced."""
        return self.model_validate(self.model_dump() | genes)

    @model_validator(mode="before")
    @classmethod
    def _unscaled_if_pretrained(cls, genes: Any) -> Any:
        """Weights that were trained elsewhere expect the windows as they are."""
        user = MODULES.get(str(genes.get("family"))) if isinstance(genes, dict) else None
        unscaled = user and user.weights and "input.mean" not in user.weights
        return {"scaling": "none"} | genes if unscaled else genes

    @field_validator("family")
    @classmethod
    def _known_family(cls, family: str) -> str:
        if family not in FAMILIES:
            raise ValueError(unknown_family(family))
        return family

    @field_validator("options", mode="before")
    @classmethod
    def _options_of_the_family(cls, genes: Any, info: ValidationInfo) -> Any:
        family = FAMILIES.get(info.data.get("family", ""))
        return family.options.model_validate(genes) if family else Section()

    @field_validator("blocks", mode="before")
    @classmethod
    def _blocks_of_the_family(cls, genes: Any, info: ValidationInfo) -> Any:
        if (family := FAMILIES.get(info.data.get("family", ""))) is None:
            return ()
        if not isinstance(genes, list | tuple):
            raise ValueError("give a list with one table for each block")
        return tuple(family.block.model_validate(block) for block in genes)

    @field_validator("view")
    @classmethod
    def _view_of_the_family(cls, view: str, info: ValidationInfo) -> str:
        if (family := FAMILIES.get(info.data.get("family", ""))) is None:
            return view
        allowed = [name for name in (RAW, *VIEWS, IMAGE) if has_time(name) == family.raw]
        allowed = allowed[:1] if info.data["family"] in MODULES else allowed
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
        if self.blocks and FAMILIES[self.family] is LINEAR:
            raise ValueError("the family 'linear' has no blocks; use 'mlp' for hidden layers")
        if self.blocks and self.family in MODULES:
            raise ValueError(f"the module '{self.family}' makes its own blocks; leave them out")
        return self


class Genome(Encoder):
    """One candidate of the search. A block that its plan does not name is tuned.

    It is its own first branch. Any further `branches` join it at the head.

    With `epoch_steps`, training runs all its epochs on a cosine schedule and keeps the last
    weights. It then costs the same however much data there is, and needs no validation data to stop
    on. `tuning_steps` takes the place of `epoch_steps` after pre-training, unless it is 0.
    """

    branches: tuple[Encoder, ...] = ()

    learning_rate: PositiveFloat = 1e-3
    weight_decay: NonNegativeFloat = 0.0
    dropout: Chance = 0.0
    activation: Literal["relu", "leaky-relu", "elu", "gelu", "tanh", "sigmoid"] = "relu"
    normalisation: Literal["none", "batch"] = "none"
    label_smoothing: Chance = 0.0
    epoch_steps: NonNegativeInt = 0  # above 0, training has a fixed length and a cosine schedule
    episodic: bool = False

    noise: NonNegativeFloat = 0.0
    time_shift: Chance = 0.0
    channel_dropout: Chance = 0.0
    rotation: Chance = 0.0
    turning: NonNegativeFloat = 0.0
    crop: Chance = 0.0
    channel_gain: NonNegativeFloat = 0.0

    plan: TransferPlan = ()
    tuning_rate: PositiveFloat = 1.0
    tuning_steps: NonNegativeInt = 0
    rescale: bool = True
    renormalise: bool = False
    unfreezing: Literal["", "head-first", "gradual"] = ""  # tuned blocks wait before they learn
    source_use: Literal["pretrain", "pool", "both", "none"] = "pretrain"
    source_share: float = Field(0.5, gt=0, lt=1)

    head_solver: Literal["ridge", "lda"] = "ridge"
    penalty: PositiveFloat = 0.3

    @property
    def encoders(self) -> tuple[Encoder, ...]:
        """The genes of every branch."""
        return (self, *self.branches)

    @property
    def solves_head(self) -> bool:
        """Whether the head is solved in closed form, once the other blocks have trained."""
        return any(mode == "solved" for _, mode in self.plan)

    @property
    def pretrains(self) -> bool:
        """Whether the network starts from a training on the source."""
        return self.source_use in ("pretrain", "both")

    @property
    def pools(self) -> bool:
        """Whether the source's windows are learnt together with the target's."""
        return self.source_use in ("pool", "both")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        modules = [own.family for own in self.encoders if own.family in MODULES]
        if modules and self.branches:
            raise ValueError(f"the module '{modules[0]}' has its own head, and so no branches")
        solved = [name for name, mode in self.plan if mode == "solved" and name != "head"]
        if solved and not modules:
            raise ValueError(only_the_head(solved[0]))
        return self

    @model_serializer(mode="wrap")
    def _without_idle_additions(
        self, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> dict[str, Any]:
        """Store a genome that uses none of the later genes as earlier formats did."""
        later = ("branches", *(LATER_GENES if info.mode_is_json() else ()))
        return {name: gene for name, gene in dump(self).items() if name not in later or gene}


def only_the_head(block: str) -> str:
    return f"only the head can be solved; make '{block}' frozen, tuned or reset"


def unknown_family(name: str) -> str:
    hint = f"{suggest(name, FAMILIES)} If it is your own network: {how_to_register(name)}"
    return f"there is no family '{name}'. {hint}"


ENCODER_GENES = tuple(name for name in Encoder.model_fields if name not in STRUCTURE)
COMMON_GENES = tuple(name for name in Genome.model_fields if name not in STRUCTURE)
# The genes that leave the training on the source as it is.
TRANSFER_GENES = (
    "tuning_steps",
    "rescale",
    "source_use",
    "source_share",
    "head_solver",
    "penalty",
    "renormalise",
    "unfreezing",
)


def defaults(*names: str) -> dict[str, Any]:
    """Give the values at which these genes are switched off."""
    return {name: Genome.model_fields[name].default for name in names}
