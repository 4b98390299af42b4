import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest
import torch

from evosearch.errors import RunError
from evosearch.export import bundle
from evosearch.export.bundle import Trained, write_model
from evosearch.export.description import ModelDescription, Preprocessing
from evosearch.export.runtime import Graph
from evosearch.export.stored_blueprint import read_blueprint
from evosearch.genomes import FAMILIES, Constraints, parse_genome
from evosearch.networks.building import build_network, new_network, weights_of
from evosearch.networks.user_modules import MODULES
from evosearch.views import Geometry, Viewed
from tests.export.bench import LABELS

GEOMETRY = Geometry(4, 64, 128.0, tuple(LABELS))
STEM = {"temporal_filters": 4, "spatial_filters": 8, "stem_pool": 4}
GENOMES = {
    "mlp": {"family": "mlp", "keep": 20, "blocks": [{"units": 8}], "normalisation": "batch"},
    "image": {"family": "image-cnn", "blocks": [{"filters": 2, "pool": 2}], "activation": "gelu"},
    "cnn": {"family": "cnn", "options": STEM, "blocks": [{"filters": 4}], "dropout": 0.5},
    "depthwise": {
        "family": "cnn",
        "options": STEM | {"depthwise": True, "padded": True, "temporal_kernel": 8},
        "blocks": [{"filters": 4, "separable": True, "pool": 2, "pooling": "max"}],
        "normalisation": "batch",
    },
    **{
        f"residual-{readout}": {
            "family": "residual-cnn",
            "view": "power-frames",
            "options": {"width": 6, "readout": readout},
            "blocks": [{"dilation": 2, "separable": readout == "attention"}],
            "normalisation": "batch",
        }
        for readout in ("attention", "mean-max")
    },
    "log-pooling": {"family": "cnn", "options": STEM | {"stem_pooling": "log", "stem_overlap": 2}},
    **{
        cell + "-both-ways" * both: {
            "family": "rnn",
            "options": {"cell": cell, "bidirectional": both, "front_filters": 4 * both},
            "blocks": [{"units": 6}, {"units": 5}],
        }
        for cell in ("gru", "lstm")
        for both in (False, True)
    },
}
# Runs a script with some packages out of reach, as if they were not installed.
WITHOUT = "import sys; sys.modules.update(dict.fromkeys({!r}))\n"


def trained(genes):
    design = Constraints(GEOMETRY, GEOMETRY).design(parse_genome(genes, "test"))
    blueprint, rng = design.blueprints["target"], np.random.default_rng(0)
    (branch,) = blueprint.branches
    size = branch.keep or branch.shape[0]
    weights = {name: 2 * array for name, array in weights_of(new_network(blueprint, 1)).items()}
    weights |= {k: rng.uniform(0.5, 1, v.shape) for k, v in weights.items() if "running" in k}
    weights |= {"input.mean": rng.normal(size=size), "input.gain": rng.uniform(1, 2, size)}
    weights = {name: array.astype(np.float32) for name, array in weights.items()}
    weights["input.columns"] = np.sort(rng.choice(branch.shape[0], size, replace=False))
    views = rng.normal(size=(40, *branch.shape)).astype(np.float32)

    def logits():
        with torch.no_grad():
            return build_network(blueprint, weights)(torch.tensor(views)).numpy()

    # Untrained, it would give every window the same label.
    bias = next(name for name in weights if name.startswith("head") and name.endswith("bias"))
    weights[bias] -= logits().mean(0)
    kinds = dict.fromkeys(("tabular", "ring", "files_mix_classes"), False) | {"windowed": True}
    sizes = {"channels": list("abcd"), "rate": 128, "samples": 64, "mains": 50}
    manifest = ModelDescription(
        id="test",
        classes=GEOMETRY.classes,
        simulated=True,
        preprocessing=Preprocessing(reading={}, cleaning={}, **kinds, **sizes),
        view=design.transforms[0],
        training={},
        protocol={},
        measured={"transferred": False, "epochs": 1},
        calibration={"windows": 40, "epochs": 1},
    )
    genome, rows = design.genome.model_dump(mode="json"), np.arange(len(views))
    state = {"power": np.ones(1)} if design.genome.view == "power-frames" else {}
    viewed = Viewed(np.moveaxis(views, 1, -1), rows, state=state)
    return Trained(manifest, genome, blueprint, weights, [viewed], None, rows), logits()


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    root = tmp_path_factory.mktemp("families")
    for name, genes in GENOMES.items():
        network, logits = trained(genes)
        write_model(network, root / name)
        np.savez(
            root / name / "expected.npz", views=network.views[0].take(network.rows), logits=logits
        )
    return root


def run_without(packages, script, folder):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT.format(packages) + script],
        cwd=folder,
        env=os.environ | {"ORT_DISABLE_TELEMETRY": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def expected_labels(exports):
    best = {name: np.load(exports / name / "expected.npz")["logits"].argmax(1) for name in GENOMES}
    assert all(len(set(found)) > 1 for found in best.values())
    return {name: [LABELS[i] for i in found] for name, found in best.items()}


def test_every_shipped_family_is_covered():
    shipped = {n for n, own in FAMILIES.items() if own.draw.__module__.startswith("evosearch")}
    shipped -= MODULES.keys()
    assert {genes["family"] for genes in GENOMES.values()} == shipped - {
        "linear"
    }  # test_ensemble_folder


@pytest.mark.parametrize("size", [1, 7, 40])
@pytest.mark.parametrize("name", GENOMES)
def test_onnx_agrees_with_pytorch_at_any_batch_size(exports, name, size):
    expected = np.load(exports / name / "expected.npz")
    found = Graph(exports / name / "model.onnx")(expected["views"][-size:])
    np.testing.assert_allclose(found, expected["logits"][-size:], atol=1e-4, rtol=0)


def test_onnx_runtime_and_numpy_alone_give_the_same_labels(exports):
    script = """
import json, os, numpy, onnxruntime
found = {}
for name in os.listdir():
    session = onnxruntime.InferenceSession(name + "/model.onnx")
    classes = json.loads(session.get_modelmeta().custom_metadata_map["classes"])
    logits, = session.run(["logits"], {"view": numpy.load(name + "/expected.npz")["views"]})
    found[name] = [classes[i] for i in logits.argmax(1)]
print(json.dumps(found))
"""
    absent = ["evosearch", "torch", "onnx", "scipy", "safetensors", "pandas"]
    assert run_without(absent, script, exports) == expected_labels(exports)


def test_the_python_file_needs_no_evosearch_and_keeps_labels_as_text(exports):
    script = """
import json, os, runpy, numpy, torch
found = {}
for name in os.listdir():
    module = runpy.run_path(name + "/network.py")
    logits = module["load"]()(torch.tensor(numpy.load(name + "/expected.npz")["views"]))
    found[name] = [module["CLASSES"][i] for i in logits.argmax(1)]
print(json.dumps(found))
"""
    assert run_without(["evosearch"], script, exports) == expected_labels(exports)


def test_the_stem_becomes_one_convolution(exports):
    nodes = onnx.load(exports / "log-pooling" / "model.onnx").graph.node
    assert [node.op_type for node in nodes].count("Conv") == 1


@pytest.mark.parametrize(
    ("writer", "file"), [("to_onnx", "model.onnx"), ("to_python", "network.py")]
)
def test_a_file_that_disagrees_with_the_network_is_refused(writer, file, tmp_path, monkeypatch):
    right = getattr(bundle, writer)

    def other_graph(network, *rest):
        return right(torch.nn.Sequential(network, torch.nn.Tanh()), *rest)

    def other_source(*arguments):
        return right(*arguments).replace("ReLU", "Tanh")

    monkeypatch.setattr(bundle, writer, other_graph if writer == "to_onnx" else other_source)
    with pytest.raises(RunError, match=f"{file} differs from the trained network"):
        write_model(trained(GENOMES["mlp"])[0], tmp_path)


def test_logits_too_large_for_four_decimals_are_still_exported(tmp_path):
    network, _ = trained(GENOMES["cnn"])
    huge = {k: v * 1e5 for k, v in network.weights.items() if k.startswith("head")}
    manifest = write_model(replace(network, weights={**network.weights, **huge}), tmp_path)
    assert 1e-4 < manifest.measured["export_error"] < 0.1


def test_exporting_is_silent_and_leaves_the_global_generator_alone(tmp_path, capfd, recwarn):
    network, state = trained(GENOMES["gru-both-ways"])[0], torch.get_rng_state()
    write_model(network, tmp_path)
    assert capfd.readouterr() == ("", "")
    assert not recwarn
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize("name", GENOMES)
def test_a_blueprint_is_read_back_and_is_recovered_without_its_file(exports, name, tmp_path):
    blueprint = trained(GENOMES[name])[0].blueprint
    assert read_blueprint(exports / name) == blueprint
    older = shutil.copytree(exports / name, tmp_path / name)
    (older / "blueprint.json").unlink()

    def essence(one):
        layers = [(x.module, x.arguments, [*x.weights.items()]) for x in one.layers()]
        return layers, one.names, one.branches[0].input_layer, one.shapes, one.operations

    assert essence(read_blueprint(older)) == essence(blueprint)
