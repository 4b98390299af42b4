import logging

import pytest

import evosearch
from evosearch.api.messages import RunLog
from tests.api.test_studies import GENOME, STUDY, trials

SIMULATED = STUDY | {"target": {"simulated": True}, "training": {"epochs": 1}}
SHUFFLED = "validation.group_by=none"


def create(out, **options):
    data = {"source": trials(0), "target": trials(1)}
    return evosearch.Run.create(SIMULATED, out, GENOME | {"alignment": "none"}, **data, **options)


@pytest.mark.parametrize("verbose", [True, False])
def test_progress_is_always_logged_and_printed_only_if_verbose(tmp_path, caplog, capsys, verbose):
    with caplog.at_level(logging.INFO, "evosearch"):
        create(tmp_path, verbose=verbose).test({"winner": None}, ["target_scratch"])
    lines = [record.message for record in caplog.records if record.name == "evosearch"]
    assert "Retraining for the test set..." in lines
    assert capsys.readouterr().err.splitlines() == (lines if verbose else [])


def test_a_warning_about_the_study_comes_once_from_the_callers_line(tmp_path):
    with pytest.warns(UserWarning) as caught:
        create(tmp_path, overrides=[SHUFFLED]).test({"winner": None}, ["target_scratch"])
    messages = [str(warning.message) for warning in caught]
    assert len(set(messages)) == len(messages)
    assert {warning.filename for warning in caught} == {__file__}


def test_a_model_that_was_trained_on_simulated_data_says_so(tmp_path):
    data = {"source": trials(0), "target": trials(1), "genomes": [GENOME]}
    model = evosearch.run(SIMULATED, tmp_path / "run", test=False, **data).export(tmp_path / "own")
    with pytest.warns(UserWarning, match="trained on simulated data"):
        model.predict(trials(2).X, subject="007")


def test_the_time_left_counts_down_from_the_latest_forecast(caplog):
    log = RunLog(verbose=False)
    with caplog.at_level(logging.DEBUG, "evosearch"):
        log({"event": "start", "elapsed": 0, "planned": 4, "warnings": []})
        log({"event": "stage", "elapsed": 0, "name": "search", "left": 100})
        log({"event": "evaluation", "elapsed": 25, "failure": "", "generation": 1})
    assert caplog.records[-1].message == "Searching: 0 fits, about 1:15 left"
    assert caplog.records[-1].progress == ("Searching", 1, 4)
