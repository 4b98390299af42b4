"""A causal model answers alike from a file, from a stream and from pipeline.onnx."""

import json
import tracemalloc

import numpy as np
import onnxruntime
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evosearch
from evosearch.errors import InputError, InputWarning
from evosearch.export.pipeline import writing
from tests.export.bench import CHANNELS, LABELS, RATE, command, record
from tests.support import registries

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")


def samples_of(path):
    return pd.read_csv(path)[CHANNELS].to_numpy(np.float32).T


def streamed(stream, signal, cuts=()):
    return pd.concat(map(stream.push, np.split(signal, sorted(cuts), axis=1)), ignore_index=True)


def piped(folder, signal):
    """The manual's way, with nothing of evosearch."""
    about = json.loads((folder / "model.json").read_text())
    context, size = about["context"], about["context"] + about["preprocessing"]["samples"]
    padded = np.pad(signal, ((0, 0), (context, 0)), "edge")
    raw = np.stack([padded[:, i : i + size] for i in range(0, padded.shape[1] - size + 1, 16)])
    session = onnxruntime.InferenceSession(folder / "pipeline.onnx")
    return session.run(["probabilities"], {"raw": raw})[0]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return record(tmp_path_factory.mktemp("new") / "new.csv", LABELS[1], 5)


@pytest.fixture(scope="module")
def signal(file):
    return samples_of(file)


@pytest.fixture(scope="module")
def model(causal_run):
    return evosearch.Model(causal_run, best=True)


def test_the_pipelines_of_an_ensemble_its_members_and_a_calibrated_one_equal_predict(
    model, causal_run, file, signal, tmp_path
):
    personal = model.calibrate(
        causal_run.parent / "study.toml", tmp_path / "own", epochs=1, overrides=["subjects=ann"]
    )
    members = sorted((model.path / "members").iterdir())
    assert len(members) > 1 and model.description["context"] > RATE
    for folder in (model.path, personal.path, *members):
        expected = evosearch.Model(folder).predict(file)[list(model.classes)]
        assert np.allclose(piped(folder, signal), expected, atol=1e-4)
        assert "`pipeline.onnx` holds every step" in (folder / "README.md").read_text()


@settings(max_examples=10)
@given(cuts=st.lists(st.integers(0, 12 * RATE), max_size=40))
def test_a_stream_gives_the_rows_of_predict_whatever_its_pieces(model, file, signal, cuts):
    found = streamed(model.stream(subject="bob"), signal, cuts)
    pd.testing.assert_frame_equal(found, model.predict(file, subject="bob"), atol=1e-5)


def test_a_stream_at_another_rate_is_resampled_as_a_file_is(model, tmp_path):
    fast = record(tmp_path / "fast.csv", LABELS[0], 6, rate=100)
    found = streamed(model.stream(rate=100), samples_of(fast), range(0, 1200, 7))
    pd.testing.assert_frame_equal(found, model.predict(fast), atol=1e-5)
    assert set(found["label"][2:]) == {LABELS[0]}


def test_no_answer_changes_with_later_samples(model, signal):
    changed = signal.copy()
    changed[:, 5 * RATE :] *= -30
    before, after = (model.predict(own[None]) for own in (signal, changed))
    ended = before["start"] <= 4
    pd.testing.assert_frame_equal(before[ended], after[ended], check_exact=True)
    assert not np.allclose(before[~ended][LABELS].iloc[0], after[~ended][LABELS].iloc[0], 1e-3, 0)


@pytest.mark.parametrize("lost", [3, 45])
def test_lacking_samples_are_reported_and_spoil_no_later_window(model, file, tmp_path, lost):
    table = pd.read_csv(file)
    table.loc[100 : 99 + lost, "Cz"] = np.nan
    table.to_csv(tmp_path / "holed.csv", index=False)
    holed, stream, skipping = samples_of(tmp_path / "holed.csv"), model.stream(), model.stream()
    with pytest.warns(InputWarning, match="lacks samples from 1.562 s on"):
        found = streamed(stream, holed, [101])
    pd.testing.assert_frame_equal(found, model.predict(tmp_path / "holed.csv"), atol=1e-5)
    first = skipping.push(holed[:, :100])
    skipping.skip(lost)
    rest = skipping.push(holed[:, 100 + lost :])
    pd.testing.assert_frame_equal(found, pd.concat([first, rest], ignore_index=True), atol=1e-5)
    clean = model.predict(file)
    assert (len(found) == len(clean)) == (lost == 3)
    assert np.allclose(found[["start", *LABELS]][-8:], clean[["start", *LABELS]][-8:], atol=1e-5)


def test_unsure_windows_are_rejected_and_a_vote_takes_the_commonest(model, signal, tmp_path):
    other = samples_of(record(tmp_path / "other.csv", LABELS[0], 7))
    signal = np.hstack([signal[:, :320], other[:, :80], signal[:, 320:]])
    plain = model.stream().push(signal)
    sure = plain[LABELS].max(axis=1)
    rejecting = model.stream(reject=sure.median() + 1e-6).push(signal)
    assert list(rejecting["label"]) == list(plain["label"].where(sure > sure.median() + 1e-6, ""))
    voted = model.stream(vote=15).push(signal)
    assert LABELS[0] in set(plain["label"]) and set(voted["label"][4:]) == {LABELS[1]}
    assert voted[LABELS].equals(plain[LABELS])


def test_recentring_wins_back_what_a_changed_gain_costs_and_bears_a_held_gesture(model, tmp_path):
    def accuracy(labels, gains, **options):
        takes = [record(tmp_path / "t.csv", own, i, gains) for i, own in enumerate(labels)]
        takes = [
            samples_of(record(takes[0], own, i, gains))[:, :192] for i, own in enumerate(labels)
        ]
        rows = streamed(model.stream(subject="ann", **options), np.hstack(takes), [500])
        truth = np.array(labels)[(rows["start"] // 3).astype(int)]
        inside = (rows["start"] % 3 <= 2) & (rows["start"] > 18)
        return (rows["label"] == truth)[inside].mean()

    assert accuracy(LABELS * 4, (4, 1, 1), recentre=5) > accuracy(LABELS * 4, (4, 1, 1)) + 0.15
    assert accuracy(LABELS[:1] * 8, (1, 1, 1), recentre=2) > 0.95


def test_a_stream_holds_no_more_after_a_long_time(model, signal):
    stream, sizes = model.stream(vote=3), []
    stream.push(signal)
    tracemalloc.start()
    for _ in range(12):
        stream.push(signal)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[3] < 4 * signal.nbytes


def test_a_stream_in_another_unit_is_warned_of(model, signal):
    with pytest.warns(InputWarning, match="level of the stream is far"):
        model.stream().push(1000 * signal)


@pytest.mark.parametrize(
    "options", [{"reject": 2}, {"vote": 0}, {"vote": 1.5}, {"recentre": -1}, {"rate": 0}]
)
def test_a_bad_option_is_refused_by_name(model, options):
    with pytest.raises(InputError, match=f"{next(iter(options))} is "):
        model.stream(**options)


def test_samples_the_wrong_way_round_are_refused(model, signal):
    with pytest.raises(InputError, match="channels first"):
        model.stream().push(signal.T)


def test_a_model_that_looks_ahead_says_which_key_to_change(run):
    model = evosearch.Model(run)
    with pytest.raises(InputError, match=r"windows\.causal = true"):
        model.stream()
    assert "windows.causal = true" in (model.path / "README.md").read_text()
    assert not (model.path / "pipeline.onnx").exists()


def test_a_users_view_is_recorded_if_it_can_be_and_else_named(causal_run, signal, tmp_path):
    def columns(geometry):
        return [evosearch.Column("size", (i,)) for i in range(geometry.channels)]

    with registries():
        for name, measure in (("plain", np.std), ("odd", np.median)):
            view = evosearch.View(lambda x, _, measure=measure: measure(abs(x), -1), columns)
            evosearch.register_view(name, view)
            genome = tmp_path / f"{name}.json"
            genome.write_text(json.dumps({"family": "linear", "view": name}))
            study, out = causal_run.parent / "study.toml", tmp_path / name
            assert command("benchmark", study, "--genome", genome, "--out", out).exit_code == 0
            assert command("export", out, "--out", out / "own").exit_code == 0
            model = evosearch.Model(out / "own")
            assert len(model.stream().push(signal)) == 45
            assert (model.path / "pipeline.onnx").exists() == (name == "plain")
    assert "'odd' has no form in ONNX, since it calls numpy.median" in (
        (model.path / "README.md").read_text()
    )


def test_a_pipeline_that_differs_is_not_kept(model, causal_run, tmp_path, monkeypatch):
    true = writing.Graph.__call__
    wrong = type("Wrong", (writing.Graph,), {"__call__": lambda self, raw: true(self, 1.5 * raw)})
    monkeypatch.setattr(writing, "Graph", wrong)
    study, whose = causal_run.parent / "study.toml", ["subjects=ann"]
    personal = model.calibrate(study, tmp_path / "own", epochs=1, overrides=whose)
    assert not (personal.path / "pipeline.onnx").exists()
    assert "differed from predict" in (personal.path / "README.md").read_text()
