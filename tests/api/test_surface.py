import doctest
import inspect
import pkgutil
import re
import subprocess
import sys

import pytest

import evosearch
from tests.api.surface import parameters, public_objects

PUBLIC = public_objects()
every_public_object = pytest.mark.parametrize("name", PUBLIC)


def section(name, title):
    """The indented text under a heading of a docstring."""
    found = re.search(
        rf"^{title}:\n((?: {{4}}.*\n?)+)", inspect.cleandoc(PUBLIC[name].__doc__), re.M
    )
    return found[1] if found else ""


@pytest.mark.parametrize("name", evosearch.__all__)
def test_each_public_name_loads(name):
    assert getattr(evosearch, name).__name__ == name


@every_public_object
def test_a_docstring_begins_with_a_sentence(name):
    """A dataclass without a docstring gets its signature as one, which is no sentence."""
    assert re.fullmatch(r"[A-Z]\S*( \S+){3,}\.", PUBLIC[name].__doc__.splitlines()[0])


@every_public_object
def test_a_docstring_describes_each_argument_and_no_other(name):
    described = re.findall(r"^ {4}(\w+): \S+ \S+", section(name, "Args"), re.M)
    assert sorted(described) == sorted(parameter.name for parameter in parameters(PUBLIC[name]))


@every_public_object
def test_a_docstring_describes_the_result_if_there_is_one(name):
    value = PUBLIC[name]
    returns = inspect.isfunction(value) and value.__annotations__["return"] is not None
    assert bool(section(name, "Returns")) == returns


@every_public_object
def test_a_docstring_has_an_example_that_uses_the_name(name):
    """test_docs.py runs the examples."""
    examples = doctest.DocTestParser().get_examples(section(name, "Example"))
    code = "".join(example.source for example in examples)
    assert name.rpartition(".")[2] in compile(code, name, "exec").co_names


def test_no_public_name_is_a_subpackage():
    assert not {module.name for module in pkgutil.iter_modules(evosearch.__path__)} & {
        *evosearch.__all__
    }


def test_the_package_and_its_commands_load_no_heavy_library():
    script = "import sys, evosearch.cli; print({'numpy', 'pydantic', 'torch'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr
