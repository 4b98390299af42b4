from dataclasses import replace

import numpy as np
import pytest

from evosearch.adaptation.comparison import adapt
from evosearch.adaptation.settings import AdaptationSettings
from evosearch.errors import InputError
from evosearch.genomes import Genome
from tests import support

RMS = Genome(family="mlp", view="rms", blocks=[{"units": 8}], learning_rate=0.03)
PER_SUBJECT = ("validation.protocol=per-subject", "validation.calibration=1", "benchmark.seeds=1")


def domains(gains=(1, 1, 1, 1), order=(0, 1, 2, 3)):
    target = support.rhythms("t", subjects=2, samples=512)
    signal = target.signal[:, order] * np.array(gains, np.float32)
    return support.rhythms("s"), replace(target, signal=np.ascontiguousarray(signal))


def scores(out, data, *overrides, genome=RMS, **options):
    with support.session(out, *overrides, data=data, genomes=[genome]) as session:
        found = adapt(
            session.setup.known[0], session.scheduler, AdaptationSettings.checked(**options)
        )
    return {(row["method"], row["amount"]): row["accuracy"] for row in found.rows}


def losses(out):
    fits = support.events(out, "fit")
    return sorted(member["train_loss"] for fit in fits for member in fit["members"])


def test_every_alignment_undoes_a_change_of_gain_without_a_label(tmp_path):
    names = [f"{a}+pooling" for a in ("standardise", "subspace", "geodesic", "coral", "euclidean")]
    options = {"amounts": [0], "methods": ["pooling", *names], "optimiser": "scg", "epochs": 15}
    found = scores(tmp_path, domains(gains=(5, 1, 0.3, 1)), *PER_SUBJECT, **options)
    assert found["floor", 0] == found["pooling", 0] < 0.5
    assert [name for name in names if found[name, 0] < 0.9] == []
    assert found["ceiling", 1] > 0.9


@pytest.mark.parametrize("optimiser", ["adam", "scg"])
def test_weighted_labels_outvote_a_source_that_disagrees(tmp_path, optimiser):
    uses = ["pooling", "weighting", "fine-tuning"]
    options = {"amounts": [0.3], "methods": uses, "optimiser": optimiser, "epochs": 10}
    data = domains(order=(1, 2, 0, 3))
    found = scores(tmp_path, data, *PER_SUBJECT, "training.epochs=80", weight=30, **options)
    assert max(found["floor", 0], found["pooling", 0.3]) < 0.35
    assert min(found["weighting", 0.3], found["fine-tuning", 0.3]) > 0.6


def test_training_reads_no_test_window_unless_the_study_allows_it(tmp_path):
    source, target = domains()
    test = support.pair(*PER_SUBJECT, data=(source, target)).split.whole.target.test
    signal = target.signal.copy()
    signal[target.starts[test, None] + np.arange(target.length), 0] *= 9
    methods = ["fine-tuning", "subspace+pooling", "geodesic+pooling", "euclidean+weighting"]
    options = {"amounts": [0.5], "methods": methods, "genome": RMS.changed(keep=3), "epochs": 1}

    def trained(name, target, *more):
        scores(tmp_path / name, (source, target), *PER_SUBJECT, *more, **options)
        return losses(tmp_path / name)

    changed, opt_in = replace(target, signal=signal), "validation.align_on=unlabelled"
    assert trained("a", target) == trained("b", changed)
    assert trained("c", target, opt_in) != trained("d", changed, opt_in)


def test_an_amount_of_zero_reads_no_target_label(tmp_path):
    source, target = domains()
    options = {"amounts": [0], "methods": ["coral+pooling"], "genome": RMS.changed(keep=2)}
    for name, shift in (("a", 0), ("b", 1)):
        relabelled = replace(target, labels=(target.labels + shift) % 3)
        scores(tmp_path / name, (source, relabelled), *PER_SUBJECT, **options)
    first, second = losses(tmp_path / "a"), losses(tmp_path / "b")
    assert sum(curve not in second for curve in first) == 2  # the two subjects' ceilings


@pytest.mark.parametrize("optimiser", ["adam", "scg"])
def test_any_family_adapts_under_the_grouped_protocol(tmp_path, genome, optimiser):
    options = {"amounts": [0.5], "methods": ["coral+fine-tuning"], "optimiser": optimiser}
    found = scores(tmp_path, None, "benchmark.seeds=2", genome=genome, epochs=30, **options)
    assert min(found.values()) > 0.6


def test_a_repeat_trains_only_what_its_options_change(tmp_path):
    options = {"amounts": [0, 0.5], "methods": ["pooling"], "epochs": 2}
    first = scores(tmp_path, None, **options)
    assert scores(tmp_path, None, **options) == first
    assert len(support.events(tmp_path, "fit", "refit")) == 3
    scores(tmp_path, None, denoise=1, **options)
    scores(tmp_path, None, optimiser="scg", **options)
    assert len(support.events(tmp_path, "fit", "refit")) == 9


@pytest.mark.parametrize(
    ("change", "message"),
    [({"classes": ("a", "b")}, "differ in their classes"), ({"channels": 3}, "channels: 4 and 3")],
)
def test_unlike_domains_are_refused_before_any_training(tmp_path, change, message):
    with pytest.raises(InputError, match=f"{message}.*evosearch ablate"):
        scores(tmp_path, (support.rhythms("s"), support.rhythms("t", **change)))
    assert not support.events(tmp_path, "fit")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["coral"]}, r"write 'coral\+pooling'"),
        ({"methods": ["corral+pooling"]}, "Did you mean 'coral'"),
        ({"methods": ["weighing"]}, "Did you mean 'weighting'"),
        ({"methods": []}, "name at least one"),
        ({"amounts": [10]}, "less than or equal to 1"),
        ({"optimiser": "sgd"}, "Choose from: adam, scg"),
    ],
)
def test_a_bad_option_is_named_with_its_mend(options, message):
    with pytest.raises(InputError, match=message):
        AdaptationSettings.checked(**options)
