"""A user's own PyTorch module works wherever a family does."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from safetensors.torch import load_file, save_file
from torch import nn

import evosearch
from evosearch.fits import Fit
from evosearch.fits.jobs import job_of, train_here
from evosearch.genomes import Genome
from tests import support
from tests.cli.conftest import command  # noqa: F401
from tests.networks.trials import SETTINGS, trials

pytestmark = pytest.mark.usefixtures("forgets_modules")
CODE = """
import torch
from torch import nn

class Net(nn.Module):
    def __init__(self, channels, samples, classes, width=8):
        super().__init__()
        self.gain = nn.Parameter(torch.tensor(1.0))
        self.filters = nn.Sequential(nn.Conv1d(channels, width, 5), nn.BatchNorm1d(width))
        self.drop = nn.Dropout(0.1)
        self.mix = nn.LazyLinear(6)
        self.out = nn.Linear(6, classes)

    def forward(self, x):
        power = self.filters(self.gain * x).square().mean(2)
        return self.out(self.mix(self.drop(power)).tanh())
"""
exec(CODE, own := {})
Net = own["Net"]
GENOME = {"family": "own", "learning_rate": 0.02}


def run(out, *genomes, study=SETTINGS, **options):
    data = {"source": trials("s"), "target": trials("t")} | options
    return evosearch.run(study, out, genomes=genomes, verbose=False, **data)


@pytest.fixture
def pretrained(tmp_path):
    """A file of weights that were trained outside evosearch, on unscaled windows."""
    torch.manual_seed(0)
    data, network = trials("elsewhere"), Net(3, 32, 2)
    x, y = torch.tensor(data.X), torch.tensor(data.y == "b").long()
    network(x)
    optimiser = torch.optim.Adam(network.parameters(), 0.02)
    for _ in range(40):
        optimiser.zero_grad()
        nn.functional.cross_entropy(network(x), y).backward()
        optimiser.step()
    save_file(network.state_dict(), tmp_path / "weights.safetensors")
    return tmp_path / "weights.safetensors"


def test_it_is_benchmarked_exported_and_calibrated_and_predicts_without_its_code(tmp_path):
    new = trials("new", 1)
    with support.registries():
        evosearch.register_module("own", Net)
        done = run(tmp_path / "run", GENOME | {"plan": {"filters": "frozen", "head": "solved"}})
        plan = done.summary["best"]["genome"]["plan"]
        assert plan == {"filters": "frozen", "mix": "tuned", "out": "solved"}
        assert done.summary["test"]["source_to_target"]["accuracy"] > 0.9
        personal = done.model.calibrate(new, tmp_path / "personal")
    found = personal.predict(new.X)
    assert (found["label"] == new.y).mean() > 0.9
    network = runpy.run_path(personal.path / "network.py")["load"](Net)
    expected = network(torch.tensor(new.X)).softmax(1).detach()
    np.testing.assert_allclose(found[["a", "b"]], expected, atol=1e-4)
    assert "filters" in evosearch.Run(tmp_path / "run").report().read_text(encoding="utf-8")
    for needs_code in (
        lambda: personal.calibrate(new, tmp_path / "again"),
        lambda: run(tmp_path / "run", GENOME),
    ):
        with pytest.raises(evosearch.InputError, match=r"--module own=package\.module:function"):
            needs_code()
    evosearch.register_module("own", lambda *sizes: Net(*sizes, width=5))
    with pytest.raises(evosearch.InputError, match="restore its code"):
        personal.calibrate(new, tmp_path / "again")


def test_a_space_searches_its_arguments_training_genes_and_plan(tmp_path):
    evosearch.register_module("own", Net)
    (tmp_path / "space.toml").write_text('include = ["own"]\n[families.own]\nwidth = [2, 4, 16]\n')
    search = SETTINGS["search"] | {"space": str(tmp_path / "space.toml"), "population": 4}
    done = run(tmp_path / "run", study=SETTINGS | {"search": search}, test=False)
    genomes = [json.loads(genome) for genome in done.table("evaluations")["genome"]]
    for gene in ("options", "learning_rate", "plan"):
        assert len({str(genome[gene]) for genome in genomes}) > 1
    assert done.table("evaluations")["parameters"].nunique() > 1
    (tmp_path / "space.toml").write_text("[families.own]\nwidht = 2\n")
    with pytest.raises(evosearch.InputError, match=r"no gene 'widht'.*width"):
        run(tmp_path / "other", study=SETTINGS | {"search": search})


def test_frozen_blocks_keep_the_pretrained_weights_and_the_source_training_starts_from_them(
    pretrained,
):
    evosearch.register_module("own", Net, pretrained)
    data, given = (
        support.pair(data=[support.rhythms(n, "ab", channels=3) for n in "st"]),
        load_file(pretrained),
    )
    genome = Genome(family="own", source_use="none", plan={"filters": "frozen", "mix": "reset"})
    fit = Fit.as_planned(data, data.constraints.design(genome), data.split.folds[:1], 2)
    job, after = job_of(fit), train_here(fit)
    same = {
        name for name in after.keys() & given.keys() if np.array_equal(after[name], given[name])
    }
    assert {name.partition(".")[0] for name in same} == {"gain", "filters"}
    assert not any(name.startswith("mix") for name in job.replicates[0].start)
    assert (after["input.gain"] == 1).all()
    start = support.job_for(data, Genome(family="own"))[0].replicates[0].start
    assert np.array_equal(start["mix.weight"], given["mix.weight"])


def test_one_command_says_which_layers_of_a_pretrained_model_to_tune(
    pretrained,
    tmp_path,
    monkeypatch,
    command,  # noqa: F811
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my_networks.py").write_text(CODE)
    target = trials("t", 1)
    np.savez("target.npz", X=target.X, y=target.y, rate=32)
    Path("study.toml").write_text(
        '[target]\nfiles = "target.npz"\n[validation]\nfolds = 2\n[training]\nepochs = 2\n'
        "[benchmark]\nseeds = 1\n[compute]\nworkers = 0\n"
    )
    module = ["--module", "own=my_networks:Net", "--weights", pretrained]
    status, printed, errors = command("ablate", "study.toml", *module, "--amounts=1", "--out=out")
    assert status == 0, errors
    assert "only filters" in printed
    scores = pd.read_csv("out/ablation.csv").set_index("plan")["validation"]
    assert scores["none"] > 0.9 > scores["from scratch"]
    assert "--module=own=my_networks:Net" in command("slurm", "study.toml", *module)[1]
    assert "is not searched" in command("inspect", "study.toml", *module)[2]
    for wrong, mend in (("own", "write NAME="), ("own=my_networks:Nte", "cannot load")):
        status, _, errors = command("inspect", "study.toml", "--module", wrong)
        assert (status, mend in errors) == (2, True)
    del sys.modules["my_networks"]


def test_blocks_that_the_weights_do_not_fit_are_named_and_a_wrong_file_is_refused(
    pretrained, tmp_path
):
    evosearch.register_module("own", Net, pretrained)
    three_classes = [support.rhythms(name, channels=3) for name in "st"]
    with support.session(
        tmp_path / "a", data=three_classes, genomes=[Genome(family="own")]
    ) as opened:
        assert "start from random ones: out." in opened.setup.warnings[-1]
    save_file({"module.out.weight": torch.zeros(2, 6)}, tmp_path / "other.safetensors")
    evosearch.register_module("own", Net, tmp_path / "other.safetensors")
    with pytest.raises(evosearch.InputError, match=r"fit none of its blocks.*module\.out\.weight"):
        run(tmp_path / "b", GENOME)
    torch.save({}, tmp_path / "weights.pt")
    with pytest.raises(evosearch.InputError, match="safetensors file"):
        evosearch.register_module("own", Net, tmp_path / "weights.pt")


class Then(nn.Module):
    """A linear classifier, and then a function of its logits."""

    def __init__(self, function):
        super().__init__()
        self.head, self.function = nn.Linear(96, 2), function

    def forward(self, x):
        return self.function(self.head(x.flatten(1)))


@pytest.mark.parametrize(
    ("module", "message"),
    [
        (lambda: Then(lambda y: y[:, :1]), r"wrong shape.*\(3, 1\)"),
        (lambda: Then(lambda y: (y, y)), "wrong shape.*a tuple"),
        (lambda: nn.Sequential(nn.Flatten(), nn.AdaptiveAvgPool1d(2)), "has no blocks"),
        (lambda: Then(torch.special.i0), "cannot be exported"),
        (lambda: Then(lambda y: y * len(y)), "cannot be exported"),
        (lambda: nn.Sequential(nn.Linear(5, 2)), "fails on windows of 3 channels and 32 samples"),
        (lambda: None, "must return a torch.nn.Module"),
    ],
)
@pytest.mark.parametrize("searched", [False, True])
def test_a_faulty_module_is_refused_before_anything_trains(module, message, searched, tmp_path):
    evosearch.register_module("own", lambda *_: module())
    with pytest.raises(evosearch.InputError, match=message):
        run(tmp_path / "run", *[GENOME][searched:], overrides=["search.space=own"])
    assert not (tmp_path / "run").exists()


def test_a_head_that_is_not_linear_cannot_be_solved(tmp_path):
    evosearch.register_module("own", lambda *_: Then(torch.tanh))
    with pytest.raises(evosearch.InputError, match="does not end in a linear layer"):
        run(tmp_path, GENOME | {"plan": {"head": "solved"}})


@pytest.mark.parametrize("build", [Net(3, 32, 2), lambda channels: None, "package:build"])
def test_only_a_function_of_the_three_sizes_is_registered(build):
    with pytest.raises(evosearch.InputError, match=r"build\(channels, samples, classes\)"):
        evosearch.register_module("own", build)


def test_no_file_makes_code_be_imported(tmp_path, monkeypatch):
    (tmp_path / "trap.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    for family in ("trap", "trap:build", "own=trap:build"):
        (tmp_path / "genome.json").write_text(json.dumps({"family": family}))
        with pytest.raises(evosearch.InputError, match="there is no family"):
            run(tmp_path / "run", tmp_path / "genome.json")
    assert "trap" not in sys.modules
