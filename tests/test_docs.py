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
from evosearch.views import VIEWS
from tests.api import surface

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.S)


def rows(page):
    """The cells of each row of the page's tables."""
    return [line.split("|")[1:-1] for line in text(page).splitlines() if line.startswith("| ")]


def named(cells):
    """The names that stand as code in this text: `key` and `key = value` alike."""
    return set(re.findall(r"`([\w-]+)(?: = [^`]*)?`", " ".join(cells)))


def first_column(page):
    return named(row[0] for row in rows(page))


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


def test_the_study_page_has_a_row_for_each_setting_and_for_no_other():
    tables = surface.study_keys()
    keys = {key for name in tables.keys() - {"source", "target"} for key in tables[name].split()}
    assert first_column("docs/study.md") == keys - tables.keys()


def test_the_data_page_names_each_key_of_a_domain():
    prose = re.sub(r"```.*?```", "", text("docs/data.md"), flags=re.S)
    examples = re.findall(r"^(\w+) += ", "".join(blocks("docs/data.md", "toml")), re.M)
    assert DomainSettings.model_fields.keys() - {*named([prose]), *examples} == set()


def test_the_spaces_page_has_a_row_for_each_space_view_and_gene():
    page = "docs/search-spaces.md"
    spaces = [path.stem for path in SHIPPED.glob("*.toml")]
    assert {*spaces, *VIEWS, *COMMON_GENES} - first_column(page) == set()
    for name, family in FAMILIES.items():
        (row,) = (row for row in rows(page) if len(row) == 4 and named(row[:1]) == {name})
        assert family.block.model_fields.keys() <= named([row[2]])
        assert family.options.model_fields.keys() <= named([row[3]])


def test_the_readme_has_a_row_for_each_command():
    assert COMMANDS.keys() - first_column("README.md") == set()


def test_the_readme_has_a_row_for_each_page():
    linked = re.findall(r"\]\(docs/(.*?)\)", " ".join(row[0] for row in rows("README.md")))
    assert sorted(linked) == [page.name for page in PAGES[1:]]
