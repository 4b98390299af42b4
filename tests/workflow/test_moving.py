"""A run finds its data after a move, and goes on with the data that it began with."""

import shutil
from unittest.mock import patch

import numpy as np
import pytest

import evosearch

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")
GENOME = {"family": "linear", "view": "rms"}


def create(project):
    (project / "data").mkdir(parents=True)
    for subject in range(4):
        X = np.random.default_rng(subject).normal(size=(12, 2, 16))
        X[5] *= subject > 0
        np.savez(project / f"data/{subject}.npz", X=X, y=np.arange(12) % 2, rate=16)
    study = project / "study.toml"
    study.write_text('[target]\nfiles = "data/{subject}.npz"\n[validation]\nfolds = 2')
    return evosearch.Run.create(study, project / "out/run", GENOME, verbose=False)


def windows(path, *overrides):
    return len(evosearch.Run(path, overrides=overrides).windows("target")[0])


def test_the_data_is_found_whether_it_moves_with_the_run_or_stays(tmp_path):
    create(tmp_path / "a")
    assert windows(shutil.copytree(tmp_path / "a/out/run", tmp_path / "alone")) == 47
    (tmp_path / "a").rename(tmp_path / "b")
    assert windows(tmp_path / "b/out/run") == 47


def test_data_that_has_moved_alone_is_named_in_the_way_that_the_error_says(tmp_path, monkeypatch):
    run = create(tmp_path).path
    (tmp_path / "data").rename(tmp_path / "disk")
    with pytest.raises(evosearch.InputError, match=r"--set target\.files=PATH"):
        windows(run)
    monkeypatch.chdir(tmp_path)
    for start in ("disk", "../../disk"):
        assert windows(run, f"target.files={start}/{{subject}}.npz") == 47


def test_a_run_that_began_with_its_flat_windows_keeps_them(tmp_path):
    with patch("evosearch.workflow.setup.without_dead", lambda domain: domain):
        run = create(tmp_path).path
    assert windows(run) == 48
