"""Settings that say where a domain's data is and how to cut it."""

from pydantic import PositiveFloat

from evosearch.study.section import Section


class DomainSettings(Section):
    """The `[source]` or `[target]` table."""

    dataset: str | None = None
    path: str | None = None
    files: str | None = None
    manifest: str | None = None
    channels: tuple[str, ...] | None = None
    rate: PositiveFloat | None = None
    resample: PositiveFloat | None = None


class WindowSettings(Section):
    """The `[windows]` table, in seconds."""

    length: PositiveFloat = 1.0
    step: PositiveFloat = 0.5
