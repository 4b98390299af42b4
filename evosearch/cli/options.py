"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
StudyOrRun = Annotated[Path, Argument(metavar="STUDY|DIR", help="A study file, or a run folder.")]
RunDir = Annotated[Path, Argument(metavar="DIR", help="A run folder.")]
Out = Annotated[Path, Option(metavar="DIR", help="The run folder: new, or to be resumed.")]
OptionalOut = Annotated[Path | None, Option(metavar="DIR", help="A new run folder.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Override a study key.")
]
Address = Annotated[str | None, Option(metavar="HOST:PORT", help="Join this Ray cluster.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Recording = Annotated[Path, Argument(help="One raw recording.")]
OutTable = Annotated[Path, Option(metavar="F.csv", help="The table to write.")]


def split_names(text: str | None) -> list[str] | None:
    """Read an option of the form A,B."""
    return None if text is None else [name.strip() for name in text.split(",")]
