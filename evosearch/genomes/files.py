"""Search spaces and genomes, read from files or found by name."""

import json
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import PositiveFloat, PositiveInt, ValidationError

from evosearch.errors import InputError, suggest
from evosearch.genomes.families import FAMILIES
from evosearch.genomes.families.mlp import LINEAR
from evosearch.genomes.genes import Choice, Gene, Range, parse_gene
from evosearch.genomes.genome import COMMON_GENES, ENCODER_GENES, Genome, Mode, unknown_family
from evosearch.genomes.space import FamilySpace, Space, flatten
from evosearch.networks.user_modules import MODULES
from evosearch.study import explain, read_toml
from evosearch.study.section import Section
from evosearch.text import read_text

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
SHIPPED = next(filter(Path.is_dir, (_PACKAGE / "search_spaces", _PACKAGE.parent / "search_spaces")))
DEEPEST = 64
LIMITS = {"max_parameters", "max_operations", "screen", "seconds_per_genome"}
MODULE_GENES = {  # of the space that has a user's module's name
    "learning_rate": {"low": 3e-4, "high": 1e-2, "log": True},
    "weight_decay": [0.0, 0.01, 0.1, 1.0],
    "label_smoothing": [0.0, 0.1],
    "time_shift": [0.0, 0.0, 0.05],
    "channel_dropout": [0.0, 0.0, 0.1],
    "plan": ["tuned", "tuned", "frozen", "reset"],
    "tuning_rate": {"low": 0.1, "high": 1.0, "log": True},
}


class SpaceFile(Section):
    """A search space as its file gives it, before its genes are checked."""

    format: Literal[1] = 1
    include: tuple[str, ...] = ()
    max_parameters: PositiveInt | None = None
    max_operations: PositiveInt | None = None
    screen: bool | None = None
    seconds_per_genome: PositiveFloat | None = None
    genes: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    families: dict[str, dict[str, Any]] = {}  # noqa: RUF012


def read_space(name: str, within: tuple[Path, ...] = ()) -> SpaceFile:
    """Read a space and merge what it includes, so that the result stands alone.

    Its `[genes]` override those of included families; its own families' tables override both.
    """
    if name in MODULES:
        return SpaceFile(families={name: MODULE_GENES})
    path = _locate(name, within[-1].parent if within else Path())
    if path in within:
        raise InputError(f"{path} includes itself. Remove the loop from its `include`.")
    try:
        written = SpaceFile.model_validate(_read_table(path))
    except ValidationError as error:
        raise explain(error, SpaceFile, str(path)) from None
    if (
        gene := min(written.genes.keys() - {*COMMON_GENES, "plan", "head"}, default=None)
    ) is not None:
        raise InputError(f"{path}: [genes] has no '{gene}'. {suggest(gene, COMMON_GENES)}")
    families: dict[str, dict[str, Any]] = {}
    limits: dict[str, Any] = {}
    for other in (read_space(other, (*within, path)) for other in written.include):
        families |= other.families
        limits |= other.model_dump(include=LIMITS, exclude_none=True)
    merged = {
        family: _merge(families.get(family, {}) | written.genes, written.families.get(family, {}))
        for family in families | written.families
    }
    limits |= written.model_dump(include=LIMITS, exclude_none=True)
    return SpaceFile(families=merged, **limits)


def build_space(written: SpaceFile, where: str) -> Space:
    """Check every gene's values, so that a bad one stops the search before it starts."""
    if not written.families:
        raise InputError(f"{where} has no family. Add a table such as [families.mlp].")
    families = {
        name: _family_space(name, table, f"{where}, [families.{name}]")
        for name, table in written.families.items()
    }
    for name, part in families.items():
        _try_extremes(part, f"{where}, [families.{name}]")
    limits = (written.max_parameters, written.max_operations)
    return Space(families, *limits, bool(written.screen), written.seconds_per_genome)


def load_space(name: str) -> Space:
    """Load a shipped space by its name, or the user's by its path."""
    return build_space(read_space(name), f"The search space {name}")


def load_genome(name: str) -> Genome:
    """Load a user's module or a paper's network by name, or a genome from a JSON or TOML file."""
    if name in MODULES:
        return Genome(family=name)
    path = _locate(name, Path())
    table = _read_table(path)
    if "families" not in table and "include" not in table:
        return parse_genome(table.get("genome", table), str(path))
    part, *others = load_space(name).families.values()
    low, high = (part.network(lambda _, gene, i=i: gene.extremes[i]) for i in (0, -1))  # type: ignore[misc]
    if others or flatten(low) != flatten(high):
        raise InputError(
            f"'{name}' is a search space, not one network. Name a fixed network such as eegnet, "
            "or a genome's JSON file."
        )
    return low


def parse_genome(table: Any, where: str) -> Genome:
    """Check a genome's JSON form. `where` names its origin in an error."""
    try:
        return Genome.model_validate(table)
    except ValidationError as error:
        raise explain(error, Genome, where) from None


def _merge(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    both = all(isinstance(table.get("block"), dict) for table in (base, own))
    return base | own | ({"block": base["block"] | own["block"]} if both else {})


def _locate(name: str, folder: Path) -> Path:
    shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}
    if name in shipped:
        return shipped[name]
    if not (folder / name).is_file():
        raise InputError(f"'{name}' is neither a file nor a known name. {suggest(name, shipped)}")
    return (folder / name).resolve()


def _read_table(path: Path) -> dict[str, Any]:
    if path.suffix.lower() != ".json":
        return read_toml(path)
    text = read_text(path)
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Correct it there.") from None
    if not isinstance(table, dict):
        raise InputError(f'{path} must hold one object, such as {{"family": "mlp"}}.')
    return table


def _family_space(
    name: str, table: dict[str, Any], where: str, is_branch: bool = False
) -> FamilySpace:
    if name not in FAMILIES:
        raise InputError(f"{where}: {unknown_family(name)}")
    family, table = FAMILIES[name], dict(table)

    def genes(written: Any, known: list[str]) -> dict[str, Gene]:
        if not isinstance(written, dict):
            raise InputError(f"{where}: a block must be a table of genes, not {written!r}.")
        parsed = {}
        for key, value in sorted(written.items()):
            if key not in known:
                raise InputError(f"{where}: there is no gene '{key}'. {suggest(key, known)}")
            try:
                parsed[key] = parse_gene(value)
            except ValueError as error:
                raise InputError(f"{where}, {key}: {error}.") from None
        return parsed

    blocks = table.pop("blocks", None)
    alike = table.pop("block", {})
    branches = [] if is_branch else table.pop("branches", [])
    if not isinstance(branches, list) or not all(
        isinstance(own, dict) and isinstance(own.get("family"), str) for own in branches
    ):
        raise InputError(f"{where}: `branches` must be a list of tables, each with a `family`.")
    common = ENCODER_GENES if is_branch else (*COMMON_GENES, "plan", "head")
    options = list(family.options.model_fields)
    if family.options.model_config.get("extra") == "allow":  # a function that takes any keyword
        options += [key for key in table if key not in (*common, "depth")]
    own = genes(table, [*common, *options, "depth"])
    if blocks is not None and not isinstance(blocks, list):
        raise InputError(f"{where}: `blocks` must be a list with one table for each block.")
    depth = int(family is not LINEAR and name not in MODULES)
    return FamilySpace(
        name,
        {key: gene for key, gene in own.items() if key in COMMON_GENES and key not in options},
        {key: gene for key, gene in own.items() if key in options},
        own.get("depth", Choice((depth if blocks is None else len(blocks),))),
        tuple(genes(block, list(family.block.model_fields)) for block in blocks or [alike]),
        own.get("plan", Choice(("tuned",))),
        None if "head" in options else own.get("head"),
        tuple(
            _family_space(
                own["family"],
                {key: gene for key, gene in own.items() if key != "family"},
                f"{where}, branch {number}",
                is_branch=True,
            )
            for number, own in enumerate(branches, 2)
        ),
    )


def _try_extremes(part: FamilySpace, where: str) -> None:
    """Build genomes from the ends of every gene's values, and refuse any that is invalid."""
    depths = (depth for own in (part, *part.branches) for depth in own.depth.extremes)
    if not all(type(depth) is int and 0 <= depth <= DEEPEST for depth in depths):
        raise InputError(f"{where}, depth: give whole numbers from 0 to {DEEPEST}.")
    if "solved" in part.plan.extremes:
        raise InputError(f"{where}, plan: only the head can be solved. List that under `head`.")
    for key, modes in part.modes(["plan", "head"]).items():
        for mode in modes.extremes:
            if mode not in get_args(Mode):
                hint = suggest(str(mode), get_args(Mode))
                raise InputError(f"{where}, {key}: no '{mode}'. {hint}")
    try:
        genomes = list(part.extremes())
    except ValidationError as error:
        raise explain(error, Genome, where) from None
    for genome in genomes:
        values = flatten(genome)
        for path, gene in part.genes_of(genome).items():
            if isinstance(gene, Range) and not gene.whole and type(values[path]) is not float:
                raise InputError(f"{where}: {path} takes whole numbers; write its ends so.")
