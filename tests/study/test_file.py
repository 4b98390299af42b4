import subprocess
import sys
from pathlib import Path

import pytest

from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.study import load_study, study_from_dict, study_to_toml

STUDY = '[source]\nfiles = "données/*.csv"\n[target]\ndataset = "eegmmidb"\npath = "../eeg"\n'


@pytest.fixture
def path(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "study.toml"


def test_relative_paths_start_at_the_studys_folder(path):
    study = load_study(path, ["search.space=mine.toml", 'search.start_from=["eegnet", "runs/a"]'])
    assert study.source.files == f"{path.parent}/données/*.csv"
    assert study.target.path == f"{path.parent.parent}/eeg"
    assert study.search.space == f"{path.parent}/mine.toml"
    assert study.search.start_from == ("eegnet", f"{path.parent}/runs/a")
    assert load_study(path).search.space == "auto"


def test_overrides_are_toml_or_bare_text(path):
    overrides = ["seed=3", "windows.length=2", "search.strategy=devo", "source.channels=[C3,C4]"]
    study = load_study(path, overrides)
    assert (study.seed, study.windows.length, study.search.strategy) == (3, 2.0, "devo")
    assert study.source.channels == ("C3", "C4")


def test_a_written_study_loads_as_itself(path, tmp_path):
    study = load_study(path, ['source.events={ 769 = "left" }', "source.trial=[0, 3]"])
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/copy.toml").write_text(study_to_toml(study), encoding="utf-8")
    assert load_study(tmp_path / "elsewhere/copy.toml") == study


def test_the_callers_mapping_is_not_changed():
    tables = {"source": {"files": Path("a.csv")}, "target": {"files": "b.csv"}}
    assert study_from_dict(tables, Path("/x"), ["target.rate=5"]).target.rate == 5
    assert tables["target"] == {"files": "b.csv"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_any_encoding_and_line_end_gives_the_same_study(path, encoding, ending):
    clean = load_study(path)
    path.write_bytes(STUDY.replace("\n", ending).encode(encoding))
    assert load_study(path) == clean


@pytest.mark.parametrize(
    "written", [r'"new\trials\*.csv"', r'"new\\trials\\*.csv"', r"'new\trials\*.csv'"]
)
def test_windows_paths_mean_what_they_look_like(path, written):
    path.write_text(STUDY.replace('"données/*.csv"', written), encoding="utf-8")
    assert load_study(path).source.files == f"{path.parent}/new/trials/*.csv"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("search.populaton=8", "unknown key 'search.populaton'. Did you mean 'population'"),
        ("windows.lenght=1", "Did you mean 'length'"),
        ("search.strategy=nsga", "Did you mean 'nsga2'"),
        ("validation.folds=1", "validation.folds: should be greater than or equal to 2, got 1"),
        ("source.bandpass=[40, 2]", "first number must be below"),
        ("source.manifest=m.csv", "files and manifest both name the data"),
        ("source.trial=[0, 1]", "trial needs events"),
        ("source.encoding=klingon", "unknown encoding"),
        ("format=2", "Upgrade evosearch"),
        ("seed", "write section.key=value"),
        ("source.files.x=1", "is a value, not a table"),
    ],
)
def test_a_wrong_setting_is_named_with_its_mend(path, override, message):
    with pytest.raises(InputError, match=message):
        load_study(path, [override])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed = 1\nrate = 2,5\n", "line 2.*rate = 2,5"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "nests more than 32"),
        (b"a" + b".a" * 50 + b" = 1", "nests more than 32"),
        (b"seed = 1\n\0\0\0", "line 2: binary data"),
        (b"", "'target' is missing"),
    ],
    ids=["comma", "lists", "tables", "binary", "empty"],
)
def test_a_broken_file_is_refused_with_the_place(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_study(path)


def test_a_missing_extra_is_named_with_its_install_command():
    with pytest.raises(InputError, match=r'no_such_library.*pip install "\.\[formats\]"'):
        require("no_such_library", "formats")


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("evosearch.study", "numpy"),
        ("evosearch.signals.domain", "pydantic"),
        ("evosearch.signals.load", "pandas"),
    ],
)
def test_importing_stays_light(module, heavy):
    code = f"import sys, {module}; print({{'{heavy}', 'mne', 'scipy'}} & set(sys.modules))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root).strip() == b"set()"


def test_a_path_may_start_at_an_environment_variable(path, monkeypatch):
    monkeypatch.setenv("RECORDINGS", "/data")
    study = load_study(path, ["source.files=$RECORDINGS/{label}.csv"])
    assert study.source.files == "/data/{label}.csv"
