import pytest

from tests.export.bench import command, write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("people"))


@pytest.fixture(scope="session")
def run(study, tmp_path_factory):
    """A finished run with two genomes on its front."""
    out = tmp_path_factory.mktemp("export") / "run"
    genomes = [f"--genome={study.with_name(name)}" for name in ("strong.json", "weak.json")]
    assert command("benchmark", study, "--out", out, *genomes).exit_code == 0
    return out


@pytest.fixture(scope="session")
def ensemble(run):
    out = run.with_name("ensemble")
    assert command("export", run, "--ensemble", "--out", out).exit_code == 0
    return out
