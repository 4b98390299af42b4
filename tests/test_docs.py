"""The manual's examples and tables agree with the product."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

from evosearch.cli import app
from evosearch.genomes import FAMILIES, load_space, parse_genome
from evosearch.genomes.files import SHIPPED
from evosearch.genomes.genome import COMMON_GENES
from evosearch.study import DomainSettings, Study, study_from_dict

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.S)


def missing(names, page):
    return [name for name in names if f"`{name}`" not in text(page)]


@every_page
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", text(path), re.M) if anchor else []
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings),
        ]


@every_page
def test_commands_and_their_options_exist(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if found := re.match(r"(?:\.venv/bin/)?evosearch (\w+)(.*)", line):
            options = {name for option in COMMANDS[found[1]].params for name in option.opts}
            words = shlex.split(found[2], comments=True)
            assert {
                word.split("=")[0].rstrip("]") for word in words if word.startswith("--")
            } <= options


@every_page
def test_studies_and_spaces_load(page, tmp_path):
    for block in blocks(page, "toml"):
        tables = tomllib.loads(block)
        if "families" in tables:
            (tmp_path / "space.toml").write_text(block)
            assert (
                tables["families"].keys()
                <= load_space(str(tmp_path / "space.toml")).families.keys()
            )
        else:
            tables = tables if tables.keys() <= Study.model_fields.keys() else {"target": tables}
            assert study_from_dict({"source": {}, "target": {}} | tables, tmp_path).format == 1


def test_the_example_genome_loads():
    (block,) = blocks("docs/search-spaces.md", "json")
    assert dict(parse_genome(json.loads(block), "the page").plan)["head"] == "frozen"


def test_every_setting_gene_space_and_command_is_described():
    sections = Study.model_json_schema()["$defs"]
    keys = [k for name, s in sections.items() if name != "DomainSettings" for k in s["properties"]]
    assert missing(keys, "docs/study.md") == []
    assert [key for key in DomainSettings.model_fields if key not in text("docs/data.md")] == []
    genes = [g for f in FAMILIES.values() for g in (*f.block.model_fields, *f.options.model_fields)]
    spaces = [path.stem for path in SHIPPED.glob("*.toml")]
    assert missing([*genes, *COMMON_GENES, *spaces], "docs/search-spaces.md") == []
    assert missing(COMMANDS, "README.md") == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text("README.md")] == []
