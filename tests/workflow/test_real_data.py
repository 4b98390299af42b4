"""The product on real recordings."""

from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from safetensors.numpy import load_file

import evosearch
from evosearch.networks.building import build_network
from evosearch.signals import load_pair
from evosearch.study import load_study
from evosearch.workflow.benchmarking import benchmark_stage
from evosearch.workflow.exporting import export_stage
from evosearch.workflow.open_run import open_run
from evosearch.workflow.setup import Setup

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
SMALL = (
    "source.subjects=[pretraining-Male0,pretraining-Male1] target.subjects=[evaluation-Male0] "
    "target.exclude_subjects=[] validation.group_by=recording validation.folds=2 windows.step=0.26 "
    "validation.calibration=1 compute.workers=0 training.epochs=8 benchmark.seeds=1"
)


@pytest.fixture(scope="module")
def myo(data):
    study = load_study(EXPERIMENTS / "new_subject.toml", SMALL.split())
    return study, load_pair(study)


def test_each_family_learns_real_emg_and_exports_to_onnx_that_agrees(myo, genome, tmp_path):
    study, domains = myo
    setup = Setup.of(study, [genome], domains)
    (design,) = setup.known
    with open_run(setup, tmp_path) as session:
        found = benchmark_stage(session, [design], {})
        export_stage(session, design, None)
    assert (
        found["test"]["source_to_target"]["accuracy"] > 4 * found["baselines"]["chance"]["accuracy"]
    )

    rows = setup.data.split.whole.target.test[::50]
    x = np.ascontiguousarray(setup.data.viewed("target", *design.transforms).take(rows))
    network = build_network(
        design.blueprints["target"], load_file(tmp_path / "model/weights.safetensors")
    )
    runtime = onnxruntime.InferenceSession(tmp_path / "model/model.onnx")
    (theirs,) = runtime.run(None, {runtime.get_inputs()[0].name: x})
    np.testing.assert_allclose(theirs, network(torch.tensor(x)).detach(), atol=1e-4)


def test_the_features_equal_the_authors(data):
    folder = data / "muse-features"
    expected = pd.read_csv(folder / "expected.csv")
    found = evosearch.features(folder / "signal.csv", channels=["TP9", "AF7", "AF8", "TP10"])
    assert list(found.columns) == list(expected.columns)
    assert found.shape[1] == 988
    for prefix in ("eigenval", "lag1_eigenval"):  # the authors leave them unsorted
        columns = [name for name in expected if name.startswith(prefix)]
        expected[columns] = -np.sort(-expected[columns].to_numpy())
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("name", sorted(path.name for path in EXPERIMENTS.glob("*.toml")))
def test_every_shipped_study_is_valid(name, data):
    study = load_study(EXPERIMENTS / name)
    assert study.source != study.target
