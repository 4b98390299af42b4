"""The description of a fit: a network, its data, its solver and its budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from evosearch.digest import digest, listed
from evosearch.fits.data import BOTH, StudyData
from evosearch.genomes import Design
from evosearch.networks.blueprint import Blueprint
from evosearch.signals.domain import Rows
from evosearch.splits import Fold
from evosearch.tasks import Task
from evosearch.training.job import Arrays, Recipe

# The version of the rules of training and search. Raise it with any change of code that alters
# what a fit gives: no fit of an older version is then reused, and a resumed run says so.
RULES = 3
# The search's fits give nothing but validation scores, which stay comparable while this does. So a
# search that was stopped under those rules goes on with its predictions.
SEARCH_RULES = 2
SEARCH = "search"  # the seed of the search's fits
GENES = "weight_decay noise time_shift channel_dropout rotation crop channel_gain label_smoothing"
SETTINGS = "batch_size least_steps patience precision"
DERIVED = "rates thaws balanced solver penalty scheduled rescale head_solver pool_share"
SCHEDULED_BATCH = 32  # windows a step, where a genome counts its training in steps


@dataclass(frozen=True, eq=False)
class Fit:
    """One network, trained once on each of `folds`. Each such training is a replicate.

    `side` is "source", "target", or "both", which pools them and scores on the target. With a
    `parent`, each replicate starts from that fit's best weights on the same fold.
    """

    data: StudyData
    design: Design
    side: str
    folds: tuple[Fold, ...]
    epochs: int
    parent: "Fit | None" = None
    solver: str = "adam"
    penalty: float = 0.0  # of a baseline
    weight: float = 1.0  # of a target window against a source window, where both are pooled
    keep_weights: bool = False
    start: Arrays = field(default_factory=dict)  # a stored model's weights, in place of a parent
    planned: bool = False  # whether the genome's plan, solved head and pooling apply
    curves: bool = True  # whether the test windows are also labelled after early epochs

    @classmethod
    def as_planned(
        cls, data: StudyData, design: Design, folds: Sequence[Fold], epochs: int
    ) -> "Fit":
        """Describe the training for the target, which uses the source as the genome says."""
        return cls(data, design, "source", tuple(folds), epochs).transferred(epochs)

    def transferred(self, epochs: int) -> "Fit":
        """Describe the fit that goes on from this one in the other domain, fold by fold."""
        design, side = self.design, "target" if self.side == "source" else "source"
        if side == "target" and design.genome.pools and not design.pools_in_head:
            side = BOTH
        kept = self if self.keep_weights else replace(self, keep_weights=True)
        parent = kept if design.genome.pretrains else None
        return Fit(self.data, design, side, self.folds, epochs, parent, planned=True)

    def only(self, places: Sequence[int]) -> "Fit":
        """Narrow the fit to some of its folds. Their keys and results stay the same."""
        if [*places] == [*range(len(self.folds))]:
            return self
        folds = tuple(self.folds[i] for i in places)
        return replace(self, folds=folds, parent=self.parent and self.parent.only(places))

    def one_view(self, places: Sequence[int]) -> list[int]:
        """Keep the folds that read the same inputs as the first, and so can share a job."""
        first = self.folds[places[0]].selection_key if self.supervised_view else None
        return [i for i in places if not first or self.folds[i].selection_key == first]

    @property
    def scored_side(self) -> str:
        """The domain whose windows validate and test it."""
        return "source" if self.side == "source" else "target"

    @property
    def pools_in_head(self) -> bool:
        """Whether its solved head learns from the other domain too."""
        return self.planned and self.design.pools_in_head

    @property
    def supervised_view(self) -> bool:
        """Whether a view is fitted on labels, and so differs from fold to fold."""
        return any(transform.supervised for transform in self.design.transforms)

    @property
    def blueprint(self) -> Blueprint:
        return self.design.blueprints[self.scored_side]

    def selection(self, fold: Fold) -> dict[str, Rows]:
        """Give each domain's windows by which its features are selected, if any are."""
        if not any(branch.keep for branch in self.blueprint.branches):
            return {}
        alike = len({blueprint.shapes for blueprint in self.design.blueprints.values()}) == 1
        found = self.data.selection(fold, self.scored_side, alike)
        return {side: rows for side, rows in found.items() if len(rows)}

    @cached_property
    def sides(self) -> tuple[str, ...]:
        """The domains whose windows its rows point into, one after the other."""
        others = {fold.domain(side) for fold in self.folds for side in self.selection(fold)}
        others |= {fold.domain(self.scored_side) for fold in self.folds}
        pools = self.side == BOTH or (self.pools_in_head and not self.start)
        return ("target", "source") if pools or len(others) > 1 else (*others,)

    @property
    def epoch_steps(self) -> int:
        """The most steps in an epoch, or 0 where an epoch is a pass over the data."""
        genome = self.design.genome
        return (self.planned and genome.tuning_steps) or genome.epoch_steps

    @cached_property
    def donor(self) -> "Fit | None":
        """The same training of an ancestor, which a search goes on from to save time.

        Every other fit of a genome starts afresh, so the genome alone defines what is tested.
        """
        searching = all(fold.seed == SEARCH for fold in self.folds)
        if self.design.donor and searching and self._pretrains:
            return replace(self, design=self.design.donor, keep_weights=True)
        return None

    @property
    def origin(self) -> "Fit | None":
        """The fit whose weights this one starts from, fold by fold."""
        return self.parent or self.donor

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """For each fold, a hash of all that decides its result within a run.

        Folds that train alike share a key, as do the plans of one network before transfer.
        """
        epochs = 1 if self.design.linear else self.epochs
        return tuple(f"{identity}-{epochs}" for identity in self._identities)

    @cached_property
    def key(self) -> str:
        """A hash of all the folds' keys."""
        return digest(self.keys)

    @cached_property
    def views(self) -> tuple[Task, ...]:
        """The tasks that give what its job reads: each branch's transform of each domain."""
        pairs = product(self.design.transforms, self.sides)
        return tuple(self.data.transformed(side, own, self.folds[0]) for own, side in pairs)

    @cached_property
    def recipe(self) -> Recipe:
        """How the network is trained."""
        genome, settings = self.design.genome, listed(self.data.study.training, SETTINGS)
        solves = self.design.linear or (self.planned and genome.solves_head)
        follows = self.parent or self.start
        if genome.epoch_steps:
            batch = min(SCHEDULED_BATCH, settings["batch_size"])
            settings |= {"batch_size": batch, "least_steps": 1}
        return Recipe(
            tuple(share * genome.learning_rate for share in self._shares_of_the_rate()),
            self._thaws(),
            balanced=self.data.balanced,
            solver=self.solver,
            penalty=genome.penalty if solves else self.penalty,
            scheduled=genome.epoch_steps > 0,
            rescale=genome.rescale or not (follows or self.pools_in_head),
            renormalise=genome.renormalise and self.planned and bool(follows),
            head_solver=genome.head_solver if solves else "",
            pool_share=genome.source_share if self.pools_in_head else 0.0,
            turning=genome.turning,
            objective="episodes" if genome.episodic and self._pretrains else "cross-entropy",
            **listed(genome, GENES),
            **settings,
        )

    @property
    def _pretrains(self) -> bool:
        """Whether it is the training on the source, before any transfer."""
        return self.side == "source" and not self.planned

    def _thaws(self) -> tuple[int, ...]:
        """Give the epochs that each block waits. A reset one holds noise, and so never waits."""
        genome, epochs = self.design.genome, self.data.study.training.epochs
        above = range(len(genome.plan) - 1, -1, -1)  # the number of blocks after each
        waits = {
            "": [0 for _ in above],
            "head-first": [max(1, epochs // 5) * bool(count) for count in above],
            "gradual": [max(1, epochs // (2 * len(above))) * count for count in above],
        }[genome.unfreezing if self.planned else ""]
        pairs = zip(waits, genome.plan, strict=True)
        return tuple(wait if mode == "tuned" else 0 for wait, (_, mode) in pairs)

    def _shares_of_the_rate(self) -> list[float]:
        genome = self.design.genome
        modes = [mode for _, mode in genome.plan]
        applies = self.planned and self.design.pretrained
        if not (self.parent or self.start or self.design.linear or applies):
            return [1.0] * len(modes)
        # A head that will be solved must learn meanwhile, if the blocks below it do.
        learns = not {*modes} <= {"frozen", "solved"}
        shares = {"frozen": 0.0, "tuned": genome.tuning_rate, "reset": 1.0}
        return [shares.get(mode, learns * genome.tuning_rate) for mode in modes]

    @cached_property
    def _identities(self) -> tuple[str, ...]:
        design, data = self.design, self.data
        recipe = listed(self.recipe, f"{DERIVED} {GENES} {SETTINGS}")
        pooled = self.side == BOTH or self.pools_in_head
        planned = self.parent or (self.planned and (pooled or design.pretrained))
        network = design.id if planned else design.network_id
        common = {
            rules: digest(rules, data.variant, network, self.side, self.weight, recipe)
            for rules in {SEARCH_RULES if fold.seed == SEARCH else RULES for fold in self.folds}
        }
        selects = max(branch.keep for branch in self.blueprint.branches) or self.supervised_view
        found = []
        for i, fold in enumerate(self.folds):
            part, start = fold.part(self.scored_side), self.origin and self.origin.keys[i]
            other = (fold.source.key, fold.target.key) if pooled else ""
            test = (part.test_key, self.curves) if len(part.test) else ""
            rows = (fold.domain(self.scored_side), part.key, test, other)
            seed = "" if design.linear else fold.seed
            own = common[SEARCH_RULES if fold.seed == SEARCH else RULES]
            found.append(digest(own, rows, selects and fold.selection_key, seed, start))
        return tuple(found)


def seeded(folds: Sequence[Fold], *seeds: str) -> tuple[Fold, ...]:
    """Repeat the folds for each named seed."""
    return tuple(replace(fold, seed=seed) for seed in seeds for fold in folds)
