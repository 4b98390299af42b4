"""`predict` and `calibrate` say when a recording is unlike the training data."""

import pytest

from evosearch.runs import read_json
from tests.export.bench import LABELS, command, record, write_people

FAR = "far from that of the training data"


@pytest.mark.parametrize("model", ["run", "ensemble"])
def test_predict_warns_of_another_unit_until_it_is_given(request, tmp_path, model):
    def said(gain, *words):
        file = record(tmp_path / "new.csv", LABELS[0], 7, (gain,) * 3)
        options = ("--out", tmp_path / "labels.csv", "--subject", "ann", *words)
        return command("predict", request.getfixturevalue(model), file, *options).output

    assert FAR not in said(1)
    assert FAR in said(1e-6)
    assert FAR not in said(1e-6, "--set", "unit=V")


def test_calibrate_warns_and_the_new_model_knows_its_person(run, tmp_path):
    gains, out = (1000,) * 3, tmp_path / "model"
    write_people(tmp_path, "cat", {"cat": gains}, 1, 3)
    (study := tmp_path / "cat.toml").write_text('[target]\nmanifest = "cat.csv"')
    assert FAR in command("calibrate", run, study, "--out", out, "--epochs", 1).output
    assert "profile" in read_json(out / "model.json")["preprocessing"]
    file = record(tmp_path / "new.csv", LABELS[0], 7, gains)
    assert FAR not in command("predict", out, file, "--out", tmp_path / "labels.csv").output
