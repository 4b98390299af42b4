import pkgutil
import subprocess
import sys

import pytest

import evosearch


@pytest.mark.parametrize("name", evosearch.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(evosearch, name).__name__ == name
    assert getattr(evosearch, name).__doc__


def test_no_public_name_is_a_subpackage():
    assert not {module.name for module in pkgutil.iter_modules(evosearch.__path__)} & {
        *evosearch.__all__
    }


def test_the_package_and_its_commands_load_no_heavy_library():
    script = "import sys, evosearch.cli; print({'numpy', 'pydantic', 'torch'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr
