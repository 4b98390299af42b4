"""The manual's examples and tables agree with the product."""

import json
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
import typer

import evosearch
from evosearch.cli import app
from evosearch.genomes import FAMILIES, load_space, parse_genome
from evosearch.genomes.files import SHIPPED
from evosearch.genomes.genome import COMMON_GENES
from evosearch.search.strategies import STRATEGIES
from evosearch.study import DomainSettings, Study, study_from_dict
from evosearch.views import VIEWS
from scripts import reference
from tests.api import surface
from tests.docs.pages import PAGES, ROOT, blocks, text

COMMANDS = typer.main.get_command(app).commands
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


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
def test_studies_and_spaces_load(page, tmp_path, forgets_modules):
    evosearch.register_module("mine", lambda channels, samples, classes, F1, drop_prob: None)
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


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_references_are_those_of_the_code(name):
    assert text(f"docs/{name}") == reference.PAGES[name](), "run: make docs"


def test_the_site_builds_with_every_page_and_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {page.stem for page in PAGES[1:]} <= {page.stem for page in tmp_path.glob("*.html")}


def test_the_readme_links_to_each_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", " ".join(map(" ".join, rows("README.md"))))
    assert {page.name for page in PAGES[1:]} - set(linked) == {"index.md"}


def test_the_search_page_has_a_row_for_each_strategy():
    assert set(STRATEGIES) <= first_column("docs/search.md")


def test_the_readmes_scores_are_those_of_the_results_page():
    def scores(page, width, ours, theirs):
        tasks = (row for row in rows(page) if len(row) == width and named(row[:1]))
        return {row[0]: (row[ours].strip(" *"), row[theirs].strip(" *")) for row in tasks}

    assert scores("README.md", 5, 2, 3) == scores("docs/results.md", 8, 3, 2) != {}
