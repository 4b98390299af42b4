"""Where workers go on a cluster. No Ray is started."""

from collections import Counter

import pytest

from evosearch.compute.cluster import Cluster, Place
from evosearch.study import ComputeSettings

MIXED = Cluster({"head": {}, "cpu": {"CPU": 32}, "gpu": {"CPU": 16, "GPU": 2}})


def one_node(cpus, gpus):
    return Cluster({"n": {"CPU": cpus, "GPU": gpus}})


def places(cluster, **settings):
    return cluster.arrange(ComputeSettings(**settings))[1]


@pytest.mark.parametrize(
    ("cluster", "settings", "expected"),
    [
        (one_node(8, 4), {}, {("n", 0.5): 8}),  # at 0.25, Ray would leave two GPUs idle
        (one_node(64, 1), {}, {("n", 0.25): 4, ("n", 0): 60}),
        (one_node(7, 2), {}, {("n", 0.3333): 6, ("n", 0): 1}),
        (one_node(2, 4), {}, {("n", 1): 2}),
        (one_node(8, 4), {"workers": 5}, {("n", 1): 4, ("n", 0): 1}),
        (MIXED, {}, {("gpu", 0.25): 8, ("gpu", 0): 8, ("cpu", 0): 32}),
        (MIXED, {"device": "cpu"}, {("", 0): 48}),
        (MIXED, {"device": "cuda", "gpu_fraction": 0.4}, {("gpu", 0.5): 4}),
        (MIXED, {"device": "cuda", "gpu_fraction": 0.1}, {("gpu", 0.125): 16}),
        (
            Cluster({"a": {"CPU": 8, "GPU": 2}, "b": {"CPU": 8, "GPU": 2}}),
            {"workers": 4},
            {("a", 1): 2, ("b", 1): 2},
        ),
    ],
)
def test_every_gpu_gets_equally_many_workers_and_cores_get_the_rest(cluster, settings, expected):
    found = places(cluster, **settings)
    assert Counter((place.node, place.gpu_share) for place in found) == expected
    assert cluster.arrange(ComputeSettings(**settings), found) == ([], [])


def test_a_late_gpu_takes_the_place_of_cores_only_where_the_workers_are_counted():
    grown = Cluster({"cpu": {"CPU": 3}, "gpu": {"CPU": 2, "GPU": 1}})
    present, new = [Place("cpu")] * 3, [Place("gpu", 0.5)] * 2
    assert grown.arrange(ComputeSettings(), present) == ([], new)
    assert grown.arrange(ComputeSettings(workers=3), present) == ([1, 2], new)


def test_workers_make_way_on_a_gpus_node_and_are_dropped_with_their_own():
    present = [Place("gone"), Place("gone", 1), Place("n"), Place("n"), Place()]
    found = one_node(2, 1).arrange(ComputeSettings(gpu_fraction=1), present)
    assert found == ([0, 1, 3, 4], [Place("n", 1)])


@pytest.mark.parametrize(
    ("cluster", "settings", "message"),
    [
        (
            MIXED,
            {"workers": 9, "device": "cuda"},
            "for 8 on 2 GPU(s) at compute.gpu_fraction = 0.25",
        ),
        (MIXED, {"workers": 64}, "room for 48: a worker takes a CPU"),
        (Cluster({"cpu": {"CPU": 2}}), {"device": "cuda"}, "finds no GPU"),
        (Cluster({"head": {}}), {}, "Add a node"),
    ],
)
def test_a_shortage_names_its_mend(cluster, settings, message):
    assert message in cluster.shortage(ComputeSettings(**settings))
