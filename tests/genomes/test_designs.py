import json
from collections import Counter
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from pydantic import ValidationError

from evosearch.errors import InputError
from evosearch.genomes import FAMILIES, Constraints, DoesNotFit, Genome, load_space
from evosearch.genomes.families import register_family
from evosearch.genomes.variation import PAPER, mate, replan
from evosearch.views import VIEWS, Geometry
from evosearch.views.registry import register_view
from tests.support import GENOMES

BASE = Geometry(4, 32, 32.0, ("a", "b"))
FRAME = Constraints(BASE, BASE)


def resets(frame, genome):
    return [name for name, mode in frame.design(genome).genome.plan if mode == "reset"]


def test_the_contract_tests_cover_every_family():
    # A linear genome has no layer to train; tests/export/test_ensemble_folder.py covers it.
    assert {*GENOMES, "linear"} >= {
        name for name, f in FAMILIES.items() if "evosearch." in f.draw.__module__
    }


def test_a_genome_is_immutable_and_survives_json(genome):
    design = FRAME.design(genome)
    again = Genome.model_validate(json.loads(design.genome.model_dump_json()))
    assert (again, FRAME.design(again).id) == (design.genome, design.id)
    with pytest.raises(ValidationError):
        genome.dropout = 0.5


def test_unequal_channels_reset_the_block_that_reads_them(genome):
    reading = {"mlp": "dense1", "image-cnn": "conv1", "cnn": "spatial", "rnn": "front"}
    reading["residual-cnn"] = "stem"
    frozen = genome.changed(plan={reading[genome.family]: "frozen"}, keep=16)
    assert resets(Constraints(BASE, replace(BASE, channels=6)), frozen) == [reading[genome.family]]
    assert resets(FRAME, frozen) == []


def test_unequal_labels_reset_the_head_even_when_they_are_as_many(genome):
    assert resets(Constraints(BASE, replace(BASE, classes=("a", "c"))), genome) == ["head"]


def test_a_network_that_cannot_fit_is_refused_with_the_length_it_needs():
    blocks = [{"filters": 4, "kernel": 9, "pool": 3}] * 4
    deep = Genome(family="cnn", options={"temporal_kernel": 1}, blocks=blocks)

    def frame(length):
        return Constraints(*[replace(BASE, length=length)] * 2)

    with pytest.raises(DoesNotFit, match="at least 401 samples a window, and the data has 16"):
        frame(16).design(deep)
    with pytest.raises(DoesNotFit):
        frame(400).design(deep)
    assert frame(401).design(deep).blueprints["target"].blocks[-2].shape == (4, 1, 1)


def test_a_plan_for_an_unknown_block_is_refused():
    with pytest.raises(DoesNotFit, match="Did you mean 'head'"):
        FRAME.design(GENOMES["mlp"].changed(plan={"haed": "frozen"}))


def mlp(*units):
    return Genome(family="mlp", blocks=[{"units": n} for n in units])


def test_devo_takes_depth_and_each_layer_from_either_parent_or_mutates():
    rng, space = np.random.default_rng(0), load_space("bird2020").families["mlp"]
    parents = (mlp(101), mlp(201, 202, 203))
    children = [mate(parents, space, FRAME, PAPER, rng).genome for _ in range(900)]

    def shares(values):
        values = list(values)
        return {value: n / len(values) for value, n in Counter(values).items()}

    depths = shares(len(child.blocks) for child in children)
    assert [depths[d] for d in range(1, 6)] == pytest.approx(
        [0.4, 1 / 15, 0.4, 1 / 15, 1 / 15], abs=0.05
    )
    first = shares(child.blocks[0].units for child in children)
    assert [first[101], first[201]] == pytest.approx([1 / 3, 1 / 3], abs=0.05)
    # Only one parent has a second layer, and neither has a fourth.
    assert shares(c.blocks[1].units for c in children if len(c.blocks) > 1)[202] == pytest.approx(
        2 / 3, abs=0.06
    )
    assert max(shares(c.blocks[3].units for c in children if len(c.blocks) > 3).values()) < 0.1


def test_a_new_plan_keeps_the_source_network():
    parent = FRAME.design(mlp(20, 20))
    child = replan(
        parent.genome, load_space("mlp").families["mlp"], FRAME, np.random.default_rng(0)
    )
    assert child.network_id == parent.network_id
    assert child.id != parent.id


def test_a_name_of_ones_own_can_be_registered_again_and_a_shipped_one_cannot():
    with patch.dict(VIEWS), patch.dict(FAMILIES):
        for view, columns in (("rms", 1), ("band-power", 8)):
            register_view("mine", VIEWS[view])
            register_family("mine", FAMILIES["mlp"])
            design = FRAME.design(Genome(family="mine", view="mine"))
            assert design.blueprints["target"].shapes == ((columns * FRAME.target.channels,),)
        with pytest.raises(InputError, match="exists already"):
            register_view("rms", VIEWS["band-power"])
        with pytest.raises(InputError, match="exists already"):
            register_family("cnn", FAMILIES["mlp"])
