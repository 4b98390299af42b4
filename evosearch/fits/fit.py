"""The description of a fit: a network, its data, its solver and its budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from evosearch.digest import digest, listed
from evosearch.fits.data import BOTH, StudyData
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.training.job import Arrays, Inputs, Recipe
from evosearch.views import VIEWS

# The version of the rules of training and search. Raise it with any change of code that alters
# what a fit gives: no fit of an older version is then reused, and a resumed run says so.
RULES = 2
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
    thaws: tuple[int, ...] = ()  # for each block, the epochs before it starts to learn
    keep_weights: bool = False
    start: Arrays = field(default_factory=dict)  # a stored model's weights, in place of a parent
    planned: bool = False  # whether the genome's solved head and its pooling apply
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
        parent = replace(self, keep_weights=True) if design.genome.pretrains else None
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
        """Whether its view is fitted on labels, and so differs from fold to fold."""
        return (view := VIEWS.get(self.design.view.name)) is not None and view.supervised

    @cached_property
    def reads_both(self) -> bool:
        """Whether its rows point into the windows of both domains."""
        rehearses = self.side == "target" and any(fold.rehearsal for fold in self.folds)
        return self.side == BOTH or rehearses or (self.pools_in_head and not self.start)

    @property
    def epoch_steps(self) -> int:
        """The most steps in an epoch, or 0 where an epoch is a pass over the data."""
        genome = self.design.genome
        return (self.planned and genome.tuning_steps) or genome.epoch_steps

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """For each fold, a hash of all that decides its result within a run.

        Folds that train alike share a key, as do the plans of one network before transfer.
        """
        epochs = 1 if self.design.linear else self.epochs
        return tuple(f"{lineage}-{epochs}" for lineage in self._lineages)

    @cached_property
    def key(self) -> str:
        """A hash of all the folds' keys."""
        return digest(self.keys)

    @cached_property
    def lineage(self) -> str:
        """A hash that fits share if they differ only in their number of epochs."""
        return digest(list(dict.fromkeys(self._lineages)))

    def inputs(self) -> Inputs:
        """Compute, or look up, the view that the job's rows point into."""
        side = BOTH if self.reads_both else self.side
        return self.data.inputs(side, self.design.view, self.folds[0])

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
            self.thaws or (0,) * len(genome.plan),
            balanced=self.data.balanced,
            solver=self.solver,
            penalty=genome.penalty if solves else self.penalty,
            scheduled=genome.epoch_steps > 0,
            rescale=genome.rescale or not (follows or self.pools_in_head),
            head_solver=genome.head_solver if solves else "",
            pool_share=genome.source_share if self.pools_in_head else 0.0,
            **listed(genome, GENES),
            **settings,
        )

    def _shares_of_the_rate(self) -> list[float]:
        genome = self.design.genome
        modes = [mode for _, mode in genome.plan]
        if not (self.parent or self.start or self.design.linear):
            return [1.0] * len(modes)
        # A head that will be solved must learn meanwhile, if the blocks below it do.
        learns = not {*modes} <= {"frozen", "solved"}
        shares = {"frozen": 0.0, "tuned": genome.tuning_rate, "reset": 1.0}
        return [shares.get(mode, learns * genome.tuning_rate) for mode in modes]

    @cached_property
    def _lineages(self) -> tuple[str, ...]:
        design, data = self.design, self.data
        recipe = listed(self.recipe, f"{DERIVED} {GENES} {SETTINGS}")
        pooled = self.side == BOTH or self.pools_in_head
        network = design.id if self.parent or (pooled and self.planned) else design.network_id
        common = digest(RULES, data.variant, network, self.side, self.weight, recipe)
        selects = design.blueprints[self.scored_side].keep or self.supervised_view
        lineages = []
        for i, fold in enumerate(self.folds):
            part, start = fold.part(self.scored_side), self.parent and self.parent.keys[i]
            other = (fold.source.key, fold.target.key) if pooled else ""
            test = (part.test_key, self.curves) if len(part.test) else ""
            rows = (fold.domain(self.scored_side), part.key, test, other)
            seed = "" if design.linear else fold.seed
            lineages.append(digest(common, rows, selects and fold.selection_key, seed, start))
        return tuple(lineages)


def seeded(folds: Sequence[Fold], *seeds: str) -> tuple[Fold, ...]:
    """Repeat the folds for each named seed."""
    return tuple(replace(fold, seed=seed) for seed in seeds for fold in folds)
