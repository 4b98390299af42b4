"""Draw each protocol into docs/images/, from the split that evosearch makes of a few people."""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from evosearch.fits import StudyData
from evosearch.report.drawing import BLUE, INK, ORANGE, PALE, SKY, STYLE
from evosearch.signals import Domain, load_pair, simulate_wearers
from evosearch.splits import SIDES, Fold
from evosearch.study import study_from_dict

IMAGES = Path(__file__).parents[1] / "docs" / "images"
ROLES = {
    "Not used here": PALE,
    "Source: trains": SKY,
    "Target: trains": BLUE,
    "Validates": ORANGE,
    "Locked away for the test": INK,
}
PER_SUBJECT = {
    "protocol": "per-subject",
    "calibration_trials": 1,
    "group_by": "subject",
    "folds": 3,
}


def prepared(folder: Path, validation: dict[str, object], same_people: bool = False) -> StudyData:
    tables = {
        side: {"files": f"{group}/{{subject}}-{{session}}.csv", "label_column": "gesture"}
        for side, group in zip(SIDES, ("new" if same_people else "known", "new"), strict=True)
    }
    if same_people:
        tables["source"]["sessions"], tables["target"]["sessions"] = ["day1"], ["day2"]
    settings = {"windows": {"length": 0.25, "step": 0.25}, "validation": validation}
    study = study_from_dict(tables | settings, folder)
    return StudyData.prepare(study, *load_pair(study))


def draw(name: str, data: StudyData, folds: dict[str, Fold]) -> None:
    """Draw a column for each fold, with the source above the target."""
    figure = Figure((1 + 3.3 * len(folds), 3.9), layout="constrained")
    grid = figure.subplots(2, len(folds), squeeze=False)
    for column, (title, fold) in zip(grid.T, folds.items(), strict=True):
        roles = {side: np.zeros(len(data.domains[side]), int) for side in SIDES}
        for side in SIDES:
            roles[side][data.split.whole.part(side).test] = 4
        for side, trains in zip(SIDES, (1, 2), strict=True):
            roles[fold.domain(side)][fold.part(side).train] = trains
            roles[fold.domain(side)][fold.part(side).valid] = 3
        for axes, side in zip(column, SIDES, strict=True):
            _draw_domain(axes, data.domains[side], roles[side])
            axes.set_ylabel(f"{side.capitalize()} subjects")
        column[0].set_title(title)
    patches = [Patch(color=colour, label=role) for role, colour in ROLES.items()]
    figure.legend(handles=[*patches[1:], patches[0]], loc="outside lower center", ncols=3)
    figure.savefig(IMAGES / f"protocol-{name}.png", dpi=110)


def _draw_domain(axes: Axes, domain: Domain, roles: np.ndarray) -> None:
    people, shown = np.unique(domain.subjects), domain.labels == 0  # every class is cut alike
    colours = np.array([to_rgb(colour) for colour in ROLES.values()])
    image = colours[np.array([roles[(domain.subjects == person) & shown] for person in people])]
    axes.imshow(image, aspect="auto", interpolation="nearest")
    sessions = list(dict.fromkeys(origin.session for origin in domain.origins))
    width = image.shape[1] / len(sessions)
    for row in range(1, len(people)):
        axes.axhline(row - 0.5, color="white", linewidth=1.5)
    for place in range(1, len(sessions)):
        axes.axvline(place * width - 0.5, color="white", linewidth=3)
    axes.set_xticks(width * (np.arange(len(sessions)) + 0.5), sessions)
    axes.set_yticks([])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def main() -> None:
    with TemporaryDirectory() as scratch, matplotlib.style.context(STYLE):
        folder = simulate_wearers(scratch).parent
        data = prepared(folder, {"group_by": "subject", "folds": 3})
        draw("grouped", data, {f"Fold {i + 1} of 3": data.split.folds[i] for i in range(2)})
        data = prepared(folder, PER_SUBJECT | {"test_sessions": ["day2"]})
        own, *_, rehearsal = data.split.folds
        draw("per-subject", data, {"One subject's own fold": own, "One rehearsal": rehearsal})
        data = prepared(folder, PER_SUBJECT | {"own_source": True}, same_people=True)
        draw("own-source", data, {f"Subject {i + 1}": data.split.folds[i] for i in range(2)})


if __name__ == "__main__":
    main()
