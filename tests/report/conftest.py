import pytest

from evosearch.report import write_report
from tests.report.folders import crowded


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """The report of 10,000 genomes, on classes and subjects whose names look like code."""
    folder = crowded(tmp_path_factory.mktemp("report") / "<b>run&", more=9996)
    write_report(folder)
    return folder.path
