"""What a run could use beyond its cluster, in a form that Ray's autoscaler sees.

Each missing worker is a pending placement group. Unlike `request_resources`, those replace no
other job's request, start no process, and end with the driver however it ends.
"""

from collections import Counter
from collections.abc import Sequence

from ray.util.placement_group import PlacementGroup, placement_group, remove_placement_group

MOST_ASKED = 128  # workers at once; more are asked for when these have come


class Demand:
    """The workers that this run asks the cluster for."""

    def __init__(self) -> None:
        self._groups: list[tuple[float, PlacementGroup]] = []

    def ask_for(self, gpu_shares: Sequence[float]) -> None:
        """Replace the demand by one worker for each of these shares of a GPU, which may be 0."""
        missing, kept = Counter(gpu_shares[:MOST_ASKED]), []
        for share, group in self._groups:
            if missing[share] > 0:
                missing[share] -= 1
                kept.append((share, group))
            else:
                remove_placement_group(group)
        self._groups = kept
        for share in missing.elements():
            bundle = {"CPU": 1.0, "GPU": share} if share else {"CPU": 1.0}
            self._groups.append((share, placement_group([bundle])))
