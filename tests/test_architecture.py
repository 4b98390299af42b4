"""Imports go one way, and heavy libraries stay where they belong."""

import ast
import re
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "evosearch"


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which these tests cannot follow"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def imports(package):
    return [name for path in (PACKAGE / package).rglob("*.py") for name in imports_of(path)]


ORDER = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text("utf-8"), re.M)


def test_the_architecture_page_lists_every_package():
    assert sorted(ORDER) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


@pytest.mark.parametrize("package", ORDER)
def test_a_package_imports_only_from_those_above_it(package):
    used = {name[1] for name in imports(package) if name[0] == "evosearch" and len(name) > 1}
    assert not used & set(ORDER[ORDER.index(package) + 1 :])


def test_only_compute_imports_ray_and_genomes_need_no_torch():
    assert [p for p in ORDER if any(name[0] == "ray" for name in imports(p))] == ["compute"]
    assert not any(name[0] == "torch" for name in imports("genomes"))


def test_the_command_line_imports_only_the_api():
    used = {name[1] for name in imports("cli") if name[0] == "evosearch"}
    assert used <= {"api", "cli", "errors", "__version__"}


def test_the_command_line_takes_from_the_api_only_what_the_api_defines():
    """Otherwise a module of the API could hand the layers below it on."""
    taken = [name for name in imports("cli") if name[:2] == ["evosearch", "api"] and name[3:]]
    assert taken
    for *module, name in taken:
        found = getattr(import_module(".".join(module)), name)
        assert name == "logger" or found.__module__.startswith("evosearch.api."), name


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def test_no_modules_import_each_other_in_a_cycle():
    """Imports within functions and for type checkers count too."""
    paths = {module_name(path): path for path in PACKAGE.rglob("*.py")}
    del paths["evosearch"]  # it loads the public names on first use
    graph = {}
    for module, path in paths.items():
        # `from a import b` needs the module a.b if there is one, and otherwise a.
        names = ((".".join(name), ".".join(name[:-1])) for name in imports_of(path))
        graph[module] = {whole if whole in paths else parent for whole, parent in names}
    assert "evosearch.api.runner" in graph["evosearch.cli.running"]
    TopologicalSorter(graph).prepare()  # raises an error that lists the cycle
