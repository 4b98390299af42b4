"""Which methods an adaptation compares, and how they train."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, NonNegativeInt, PositiveInt, ValidationError, field_validator

from evosearch.errors import suggest
from evosearch.study import Section, explain

# What is done with the target's signal, and what with its labels.
ALIGNMENTS = ("standardise", "subspace", "geodesic", "coral", "euclidean")
USES = ("pooling", "weighting", "fine-tuning")
METHODS = (
    *USES,
    "subspace+pooling",
    "subspace+weighting",
    "geodesic+pooling",
    "geodesic+weighting",
    "coral+pooling",
    "euclidean+pooling",
    "standardise+pooling",
)


class Method(NamedTuple):
    """Written as `weighting`, or with an alignment as `coral+weighting`."""

    alignment: str
    use: str

    @classmethod
    def parse(cls, name: str) -> Self:
        alignment, plus, use = name.rpartition("+")
        if not plus and use in ALIGNMENTS:
            raise ValueError(f"write '{use}+pooling', whose amount 0 is the alignment alone")
        if use not in USES:
            raise ValueError(f"'{use}' is no way to use labels. {suggest(use, USES)}")
        if plus and alignment not in ALIGNMENTS:
            raise ValueError(
                f"there is no alignment '{alignment}'. {suggest(alignment, ALIGNMENTS)}"
            )
        return cls(alignment or "none", use)


class AdaptationSettings(Section):
    """The options of `Run.adapt`, whose docstring describes each.

    `epochs` applies to training from fresh weights; fine-tuning always takes `training.epochs` of
    Adam. Each level of `denoise` halves the band, so two leave 0 to 25 Hz of a signal at 200 Hz.
    """

    amounts: tuple[Annotated[float, Field(ge=0, le=1)], ...] = (0, 0.1, 0.2, 0.3, 0.4, 0.5)
    methods: tuple[str, ...] = METHODS
    optimiser: Literal["adam", "scg"] = "adam"
    epochs: PositiveInt | None = None
    weight: int = Field(8, ge=1, le=1000)
    dimensions: PositiveInt | None = None
    denoise: NonNegativeInt = 0

    @classmethod
    def checked(cls, **options: Any) -> Self:
        """An option that is None keeps its default."""
        try:
            return cls.model_validate({k: v for k, v in options.items() if v is not None})
        except ValidationError as error:
            raise explain(error, cls, "adapt") from None

    @field_validator("amounts")
    @classmethod
    def _ascending(cls, amounts: tuple[float, ...]) -> tuple[float, ...]:
        if not amounts:
            raise ValueError("give shares of the target's training data, such as 0,0.1,0.5")
        return tuple(sorted(set(amounts)))

    @field_validator("methods")
    @classmethod
    def _known(cls, methods: tuple[str, ...]) -> tuple[str, ...]:
        if not methods:
            raise ValueError(f"name at least one, such as {', '.join(METHODS[:4])}")
        for name in methods:
            Method.parse(name)
        return tuple(dict.fromkeys(methods))
