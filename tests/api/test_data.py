import shutil

import pandas as pd
import pytest

import evosearch
from evosearch.cli.inspection import features
from tests.simulated_pair import simulate_pair


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return simulate_pair(tmp_path_factory.mktemp("simulated"), 0).parent


def test_features_are_those_of_the_command(folder, tmp_path):
    file = folder / "eeg/subject07-relaxed-1.csv"
    features(file, tmp_path / "features.csv", "AF8,TP9", step=1.0)
    found = evosearch.features(file, ["AF8", "TP9"], step=1.0)
    pd.testing.assert_frame_equal(found, pd.read_csv(tmp_path / "features.csv"), check_dtype=False)
    assert evosearch.features(file).shape == (27, 988)


def test_init_writes_a_study_that_reads_the_folder_and_replaces_nothing(folder, tmp_path):
    study = evosearch.init(folder / "eeg", tmp_path / "study.toml")
    assert evosearch.inspect(study)["target"]["channels"] == ["TP9", "AF7", "AF8", "TP10"]
    with pytest.raises(evosearch.InputError, match="is left as it is"):
        evosearch.init(folder / "eeg", study)


def test_fetch_keeps_sound_files_and_gives_their_folder(data, tmp_path):
    shutil.copytree(data / "muse", tmp_path / "muse")
    assert evosearch.fetch("muse-mental-state", tmp_path, mirror="unused") == tmp_path / "muse"


@pytest.mark.parametrize(
    ("name", "subjects", "message"),
    [("myo-armbnd", 1, "Did you mean 'myo-armband'"), ("eegmmidb", 110, "from 1 to 109")],
)
def test_fetch_refuses_what_does_not_exist(tmp_path, name, subjects, message):
    with pytest.raises(evosearch.InputError, match=message):
        evosearch.fetch(name, tmp_path, subjects=subjects)
