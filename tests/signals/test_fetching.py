import os
import zipfile

import pytest

from evosearch.cli.data import fetch
from evosearch.errors import InputError, RunError
from evosearch.signals.layouts.download import (
    ARCHIVES,
    eegmmidb_checksums,
    fetch_dataset,
    tree_checksum,
)

MUSE = ARCHIVES["muse-mental-state"]


def pack(path, content):
    with zipfile.ZipFile(path, "w") as bundle:
        for name in MUSE.names:
            bundle.writestr(f"repository/{MUSE.inside}/{name}", content(name))


def test_an_archive_is_unpacked_credited_and_not_fetched_twice(data, server, tmp_path, capsys):
    folder, address = server
    pack(folder / "muse.zip", lambda name: (data / "muse" / name).read_bytes())
    fetch("muse-mental-state", tmp_path, mirror=f"{address}/muse.zip")
    fetch("muse-mental-state", tmp_path, mirror=f"{address}/gone.zip")
    assert sorted(path.name for path in (tmp_path / "muse").iterdir()) == sorted(MUSE.names)
    assert "Credit: Bird" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "message"),
    [("wrong.zip", "fail their checksum"), ("page.zip", "not the expected"), ("gone.zip", "404")],
)
def test_a_bad_download_leaves_nothing_behind(server, tmp_path, file, message):
    folder, address = server
    pack(folder / "wrong.zip", str)
    (folder / "page.zip").write_text("<html>")
    with pytest.raises(RunError, match=message):
        fetch("muse-mental-state", tmp_path, mirror=f"{address}/{file}")
    assert not any((tmp_path / "muse").iterdir())


def test_eegmmidb_is_checked_file_by_file_and_a_spoilt_file_is_fetched_again(
    data, server, tmp_path
):
    folder, address = server
    (folder / "S001").symlink_to(data / "eegmmidb/S001")
    (tmp_path / "eegmmidb/S001").mkdir(parents=True)
    (tmp_path / "eegmmidb/S001/S001R03.edf").write_text("spoilt")
    (folder / "S002").mkdir()
    (folder / "S002/S002R03.edf").write_text("wrong")
    with pytest.raises(RunError, match=r"S002R03\.edf fails its checksum"):
        fetch("eegmmidb", tmp_path, subjects=2, mirror=address)
    names = eegmmidb_checksums(1)
    assert tree_checksum(tmp_path / "eegmmidb", names) == tree_checksum(data / "eegmmidb", names)
    assert not any((tmp_path / "eegmmidb/S002").iterdir())


def test_passing_faults_are_waited_out_and_files_follow_the_umask(
    data, server, faults, pauses, tmp_path
):
    folder, address = server
    (folder / "S001").symlink_to(data / "eegmmidb/S001")
    faults += [503, 429, "cut"]
    umask = os.umask(0o027)
    try:
        fetched = fetch_dataset("eegmmidb", tmp_path, subjects=1, mirror=address)
    finally:
        os.umask(umask)
    assert pauses == [1, 7, 4]
    assert {path.stat().st_mode & 0o777 for path in (fetched / "S001").iterdir()} == {0o640}


@pytest.mark.parametrize(("status", "tries"), [(503, 6), (403, 1)])
def test_a_fault_that_stays_ends_the_download(server, faults, pauses, tmp_path, status, tries):
    faults += [status] * 10
    with pytest.raises(RunError, match=f"{status}.*Repeat the command"):
        fetch_dataset("eegmmidb", tmp_path, mirror=server[1])
    assert (10 - len(faults), len(pauses)) == (tries, tries - 1)


def test_the_myo_checksum_is_that_of_the_real_files(data):
    myo = ARCHIVES["myo-armband"]
    assert tree_checksum(data / "myo", myo.names) == myo.checksum


def test_an_unknown_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'eegmmidb'"):
        fetch("eegmmi", tmp_path)
