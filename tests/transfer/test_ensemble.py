"""Networks that answer together."""

import numpy as np
import pytest

from evosearch.errors import InputError
from evosearch.genomes import Genome
from evosearch.workflow.predictions import baseline_predictions, network_predictions
from tests import support

MLP = support.GENOMES["mlp"]
GENOMES = {"one": MLP, "two": MLP.changed(view="rms"), "apart": MLP.changed(view="waveform")}


@pytest.mark.parametrize("protocol", ["grouped", "per-subject"])
def test_an_ensemble_averages_its_genomes_and_seeds_window_by_window(tmp_path, protocol):
    data = support.rhythms("s", strength=0.6), support.rhythms("t", samples=512, strength=0.6)
    settings = (f"validation.protocol={protocol}", "benchmark.seeds=2", "training.epochs=2")
    with support.session(tmp_path, *settings, data=data, genomes=GENOMES.values()) as session:
        answers = network_predictions(session, GENOMES, ["source_to_target"], ["one", "two"])
    members = answers[answers["model"].isin(["one", "two"])]
    assert set(members["window"].value_counts()) == {4}
    expected = members.filter(like="p_").groupby(members["window"]).mean()
    joint = answers[answers["model"] == "ensemble"].set_index("window").sort_index()
    np.testing.assert_allclose(joint.filter(like="p_"), expected, atol=1e-6)
    assert list("p_" + joint["predicted"]) == list(expected.idxmax(axis=1))


def test_names_choose_members_and_baselines_and_wrong_ones_are_refused(tmp_path):
    with support.session(tmp_path, genomes=[MLP]) as session:
        with pytest.raises(InputError, match=r"names 'onee', which is not tested.*'one'"):
            network_predictions(session, GENOMES, ["source_to_target"], ["onee"])
        with pytest.raises(InputError, match="kept for the ensemble"):
            network_predictions(session, {"ensemble": MLP}, ["source_to_target"], ["ensemble"])
        with pytest.raises(InputError, match=r"no baseline 'lda'.*covariance_lda"):
            baseline_predictions(session, ["lda"])
        assert set(baseline_predictions(session, ["majority"])["model"]) == {"majority"}


def test_the_source_gain_finds_a_source_that_teaches_and_no_gain_in_one_that_misleads(tmp_path):
    linear = Genome(family="linear", view="rms", source_use="pool", rescale=False)
    target, found = support.rhythms("t", subjects=40, samples=48, strength=1), {}
    for classes in ("abc", "bca"):
        data = support.rhythms("s", tuple(classes), subjects=40, strength=1), target
        settings = ("validation.test_fraction=0.9", "validation.group_by=subject")
        genomes = [linear, linear.changed(source_use="none")]
        with support.session(tmp_path / classes, *settings, data=data, genomes=genomes) as run:
            found[classes] = support.run_to_scores(run)[0]
    teaches, misleads = found.values()
    assert teaches["verdict"].startswith("The source helped: +")
    gain = teaches["ensemble"]["accuracy"] - teaches["without_source"]["accuracy"]
    assert teaches["source_gain"]["difference"] == pytest.approx(gain, abs=1e-5)
    assert {genome["source_use"] for genome in teaches["without_source"]["genomes"]} == {"none"}
    assert misleads["source_gain"]["effect"] == "none"
