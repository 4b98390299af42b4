"""Ids and keys are stored in users' runs. They follow what trains, and nothing else."""

from dataclasses import dataclass

import pytest

from evosearch.digest import digest
from evosearch.fits import data as module
from evosearch.fits.validation import search_fit
from evosearch.genomes import sketch
from evosearch.networks import blueprint
from evosearch.views import Transform, cache
from tests import support

IDS = {
    "mlp": "1534b2f59478",
    "image-cnn": "df11ba1a3623",
    "cnn": "e46f3fb7539b",
    "rnn": "20936bfeeba3",
}
KEY = "309024bec0b0980b-4"


@dataclass(frozen=True)
class WiderLayer(blueprint.Layer):
    added: int = 0


@pytest.mark.parametrize("layer", [blueprint.Layer, WiderLayer])
def test_ids_and_keys_are_pinned_even_when_a_field_is_added(layer, monkeypatch):
    monkeypatch.setattr(sketch, "Layer", layer)
    data = support.pair()
    assert {name: data.constraints.design(support.GENOMES[name]).id for name in IDS} == IDS
    design = data.constraints.design(support.GENOMES["mlp"].changed(keep=9))
    assert search_fit(data, design).keys[0] == KEY


def test_a_whole_dataclass_cannot_be_hashed():
    with pytest.raises(TypeError, match="no stable digest"):
        digest(WiderLayer("Linear"))


@pytest.mark.parametrize(
    "setting", ["patience=2", "batch_size=8", "least_steps=3", "precision=fp32"]
)
def test_every_training_setting_is_in_the_key(setting):
    usual, other = (
        support.fit_of(support.pair(*overrides), support.GENOMES["mlp"])
        for overrides in ((), (f"training.{setting}",))
    )
    assert not set(usual.keys) & set(other.keys)


def test_an_edited_view_is_computed_anew(tmp_path, monkeypatch):
    code = tmp_path / "views" / "view.py"
    code.parent.mkdir()
    monkeypatch.setenv("EVOSEARCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "WORTH_CACHING", -1)
    monkeypatch.setattr(module, "views_code", cache.views_code.__wrapped__)
    monkeypatch.setattr(cache, "__file__", str(code))
    stored = []
    for text in ("before", "before", "after"):
        code.write_text(text)
        support.pair().viewed("target", Transform("rms"))
        stored.append(len(list((tmp_path / "cache/views").iterdir())))
    assert stored == [1, 1, 2]
