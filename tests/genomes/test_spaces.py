import itertools
import json

import pytest

from evosearch.errors import InputError
from evosearch.genomes import Constraints, load_genome, load_space
from evosearch.genomes.files import SHIPPED
from evosearch.genomes.genes import Choice
from evosearch.genomes.space import flatten
from evosearch.views import Geometry

MUSE = Geometry(4, 256, 256.0, ("a", "b", "c"))
MLP = "[families.mlp]\nblock = { units = 4 }\n"


@pytest.mark.parametrize("name", [path.stem for path in SHIPPED.glob("*.toml")])
def test_every_shipped_space_loads(name):
    assert load_space(name).families


def test_birds_network_has_the_papers_size():
    design = Constraints(MUSE, MUSE).design(load_genome("bird2020-mlp"))
    sizes = [988, 206, 226, 298, 167, 363, 3]
    assert design.parameters == sum((a + 1) * b for a, b in itertools.pairwise(sizes))
    image = Constraints(MUSE, MUSE).design(load_genome("bird2020-cnn")).blueprints["target"]
    assert image.blocks[0].layers[0].arguments == {"height": 31, "width": 31}


@pytest.mark.parametrize("name", ["cooney2019", "eegnet", "shallowconvnet", "bird2020-cnn"])
def test_the_papers_networks_are_points_of_the_cnn_space(name):
    genome = load_genome(name)
    genes = load_space("cnn").families[genome.family].genes_of(genome)
    values = flatten(genome)
    assert [path for path, gene in genes.items() if not gene.admits(values[path])] == []


def test_a_space_can_include_another_and_override_its_genes(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('include = ["all"]\n[genes]\nband = "8-32"\n[families.rnn]\ncell = "gru"')
    space = load_space(str(path))
    assert {part.common["band"] for part in space.families.values()} == {Choice(("8-32",))}
    assert space.families["rnn"].options["cell"] == Choice(("gru",))
    assert space.families["rnn"].block(0)["units"].varies
    assert space.max_parameters == load_space("all").max_parameters


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no family"),
        ("[families.mpl]", "Did you mean 'mlp'"),
        (MLP + "dropuot = 0.1", "Did you mean 'dropout'"),
        (MLP + "dropout = [0.1, 1.5]", "dropout"),
        (MLP + "dropout = []", "at least one"),
        (MLP + 'view = "raw"', "no view 'raw'"),
        (MLP + 'band = "32-8"', "is not a band"),
        (MLP + 'plan = ["freeze"]', "no 'freeze'"),
        (MLP + "depth = 1.5", "whole numbers"),
        (MLP + "keep = { low = 1.0, high = 9.0 }", "whole numbers"),
        (MLP + "learning_rate = { low = 0, high = 1, log = true }", "above 0"),
        (MLP + "learning_rate = { min = 0, max = 1 }", "write a range"),
        ("[families.mlp]", "units"),
        ('include = ["mine.toml"]', "includes itself"),
        ("[families", "not valid TOML"),
    ],
)
def test_a_faulty_space_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_space(str(tmp_path / "mine.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_genome_file_is_read_however_it_was_saved(tmp_path, encoding):
    genome = load_genome("eegnet").changed(plan={"spatial": "frozen"})
    (tmp_path / "g.json").write_text(json.dumps(genome.model_dump()), encoding=encoding)
    assert load_genome(str(tmp_path / "g.json")) == genome


def test_a_space_is_not_a_genome():
    with pytest.raises(InputError, match="not one network"):
        load_genome("mlp")
    with pytest.raises(InputError, match="Did you mean 'eegnet'"):
        load_genome("egnet")
