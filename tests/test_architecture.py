"""Imports go one way, and heavy libraries stay where they belong."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "evosearch"


def imports(package):
    for path in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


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
