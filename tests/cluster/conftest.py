import os
import shutil
import subprocess

import pytest

from evosearch.workflow import stages
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup
from tests.compute.conftest import (  # noqa: F401 (fixtures)
    expected,
    no_cluster_of_the_user,
    tiny_study,
    watchdog,
    work,
    work_here,
)


@pytest.fixture(scope="session")
def search_inline(tiny_study):  # noqa: F811
    def search(out, *overrides, listener=lambda event: None, study=tiny_study):
        setup = Setup.find(study, (), ["compute.workers=0", "compute.device=cpu", *overrides])
        with open_run(setup, out, None, listener) as session:
            return stages.search(session)

    return search


@pytest.fixture(scope="session")
def unbroken(search_inline, tmp_path_factory):
    """The folder of a search without Ray and without faults."""
    out = tmp_path_factory.mktemp("unbroken")
    search_inline(out)
    return out


@pytest.fixture(scope="session")
def no_namespaces():
    """Why network namespaces cannot be made and traced here, or None if they can."""
    for tool in ("unshare", "nsenter", "mount", "ip", "strace"):
        if not shutil.which(tool):
            return f"needs {tool} (Debian: util-linux, mount, iproute2, strace)"
    trial = ["unshare", "--net", "--mount", "strace", "ip", "link", "add", "type", "veth"]
    if subprocess.run(trial, capture_output=True).returncode:
        return "cannot make and trace network namespaces here; that needs root"
    return None


@pytest.fixture(scope="session")
def namespaces(no_namespaces):
    """Tests skip without network namespaces, except in CI."""
    if no_namespaces:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(no_namespaces)
