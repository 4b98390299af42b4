"""Settings that say where a domain's data is and how to cut it."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from evosearch.study.section import Section


def _number_as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _one_as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Name = Annotated[str, BeforeValidator(_number_as_name), Field(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_one_as_list)]
Rate = Annotated[float, Field(ge=0.001, le=1e6)]
Seconds = Annotated[float, Field(ge=-1e6, le=1e6)]

_DATASET_KEYS = {"part": ("myo-armband",), "condition": ("eegmmidb", "coretto", "bids")}


class DomainSettings(Section):
    """The `[source]` or `[target]` table. docs/data.md describes each key."""

    # Where the files are
    dataset: Name | None = None
    path: Name | None = None
    files: Name | None = None
    manifest: Name | None = None
    exclude_files: Names = ()
    part: Literal["pretraining", "evaluation"] | None = None
    condition: Name | None = None
    simulated: bool = False

    # What the files do not say themselves
    rate: Rate | None = None
    unit: Literal["V", "mV", "uV", "T", "fT"] | None = None
    rows: Literal["samples", "trials", "features"] | None = None
    time_column: Name | None = None
    time_unit: Literal["min", "s", "ms", "us", "ns"] | None = None
    encoding: Name | None = None
    variable: Name | None = None

    # Labels
    label_column: Name | None = None
    events: dict[Name, Name] | None = None
    events_file: Name | None = None
    cues: Names | None = None
    trial: tuple[Seconds, Seconds] | None = None
    rename: dict[Name, Name] = Field(default_factory=dict)

    # What to keep
    channels: Names | None = None
    classes: Names | None = None
    subjects: Names | None = None
    exclude_subjects: Names = ()
    sessions: Names | None = None

    # Preparation
    bandpass: tuple[Annotated[float, Field(ge=0)], PositiveFloat] | None = None
    notch: Annotated[tuple[PositiveFloat, ...], BeforeValidator(_one_as_list)] = ()
    resample: Rate | None = None
    scale: Literal["none", "robust"] = "none"
    ica: bool = False

    @field_validator("channels", "classes", "subjects", "sessions", "events", "cues")
    @classmethod
    def _not_empty(cls, value: Any) -> Any:
        if value is not None and not value:
            raise ValueError("this is empty; name at least one, or remove the key")
        return value

    @field_validator("trial", "bandpass")
    @classmethod
    def _ascending(cls, value: tuple[float, float] | None) -> tuple[float, float] | None:
        if value and value[0] >= value[1]:
            raise ValueError(f"the first number must be below the second, got {list(value)}")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "a".encode(value or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding '{value}'; try one such as cp1251") from None
        return value

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = [key for key in ("dataset", "files", "manifest") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} both name the data; keep one")
        if self.path and not self.dataset:
            raise ValueError("path is the folder of a dataset; for your own data use files")
        for key, datasets in _DATASET_KEYS.items():
            if getattr(self, key) and self.dataset not in datasets:
                raise ValueError(f"{key} belongs to the dataset {' or '.join(datasets)}; remove it")
        if self.trial and not (self.events or self.dataset):
            raise ValueError('trial needs events, such as events = { T1 = "left", T2 = "right" }')
        return self


class WindowSettings(Section):
    """The `[windows]` table, in seconds."""

    length: float = Field(1.0, gt=0, le=1e6)
    step: float = Field(0.5, gt=0, le=1e6)
    causal: bool = False

    @property
    def cuts_trials(self) -> bool:
        """Whether trials are cut too. A table that only says `causal` leaves them whole."""
        return self.model_fields_set != {"causal"}

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> Any:
        return dump(self) if self.cuts_trials else {"causal": self.causal}
