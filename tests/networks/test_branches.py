"""A network that reads several views, from its genome to a calibrated model."""

import runpy

import numpy as np
import pytest
import torch
from scipy.special import softmax

import evosearch
from evosearch.genomes import Genome
from tests import support
from tests.networks.trials import SETTINGS, trials

pytestmark = pytest.mark.filterwarnings("ignore::evosearch.errors.InputWarning")
BRANCHES = [
    {"family": "mlp", "view": "tangent-space", "alignment": "riemannian", "blocks": [{"units": 6}]},
    {"family": "linear", "view": "band-power", "alignment": "centre", "keep": 5},
]
GENOME = support.GENOMES["cnn"].changed(branches=BRANCHES, noise=0.1, channel_dropout=0.1)
BLOCKS = ["temporal", "spatial", "conv2", "branch2_dense1", "head"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    study = SETTINGS | {
        "validation": {"protocol": "per-subject", "align_on": "training", "folds": 2}
    }
    genome = GENOME.changed(plan={"branch2_dense1": "frozen"}).model_dump(mode="json")
    data = {"source": trials("s"), "target": trials("t", 2)}
    return evosearch.run(
        study, tmp_path_factory.mktemp("run"), genomes=genome, verbose=False, **data
    )


def test_it_learns_and_its_plan_names_the_blocks_of_every_branch(run):
    assert run.summary["ensemble"]["accuracy"] > 0.85
    assert list(run.summary["best"]["genome"]["plan"]) == BLOCKS
    assert "tangent-space" in run.report().read_text(encoding="utf-8")


def test_the_exported_forms_take_a_view_for_each_branch_and_agree(run):
    x, model = trials("t", 1).X, run.model
    views = model.view(x, subject="t0")
    assert [view.shape[1:] for view in views] == [(3, 32), (6,), (24,)]
    with torch.no_grad():
        logits = runpy.run_path(model.path / "network.py")["load"]()(*map(torch.tensor, views))
    found = model.predict(x, subject="t0")[list(model.classes)]
    np.testing.assert_allclose(found, softmax(logits, axis=1), atol=1e-4)
    assert "`view3`" in (model.path / "README.md").read_text()


def test_calibration_leaves_a_frozen_branch_and_aligns_every_view(run, tmp_path):
    new, member = trials("new", 1), run.summary["best"]["id"]
    personal = run.ensemble.calibrate(new, tmp_path / "personal")
    assert (personal.predict(new.X)["label"] == new.y).mean() > 0.85
    before, after = (
        runpy.run_path(model.path / "members" / member / "network.py")["load"]()
        for model in (run.ensemble, personal)
    )
    assert torch.equal(before.branch2_dense1[0].weight, after.branch2_dense1[0].weight)
    assert not torch.equal(before.conv2[1].weight, after.conv2[1].weight)


def test_an_ablation_and_an_explanation_cover_it(run):
    run.report()
    assert {f"only {block}" for block in BLOCKS} <= set(run.ablate(amounts=[1])["plan"])
    assert len(run.explain())


def test_views_without_blocks_make_one_solved_head():
    data = support.pair()
    genome = Genome(
        family="linear", view="rms", branches=[{"family": "linear", "view": "waveform"}]
    )
    job, views = support.transfer_job(data, genome)
    outcome = support.fit(job, views)
    assert outcome.weights[0]["head.0.weight"].shape == (3, 4 + 48)
    assert outcome.histories[0].score > 0.9


def test_a_space_searches_the_genes_of_a_branch(tmp_path):
    (tmp_path / "space.toml").write_text(
        '[families.mlp]\nview = "rms"\nblock = { units = 4 }\n'
        '[[families.mlp.branches]]\nfamily = "mlp"\nview = ["waveform", "band-power"]\n'
        "depth = [1, 2]\nblock = { units = { low = 2, high = 40 } }\n"
    )
    support.search(tmp_path / "run", f"search.space={tmp_path / 'space.toml'}")
    branches = [e["genome"]["branches"][0] for e in support.events(tmp_path / "run", "evaluation")]
    assert len({str(branch) for branch in branches}) == 8
