"""The report tells what each step of evolution changed, and draws the best network."""

from evosearch.report.contents import RunContents
from evosearch.report.sections.evolution import evolution
from tests.report.folders import EPOCHS, GENOME, begun, entry, note
from tests.report.reading import axes_of, sections, table

LINEAR = GENOME | {"family": "linear", "blocks": [], "plan": {"head": "solved"}}
WIDER = GENOME | {"blocks": [{"units": 96}, {"units": 32}], "band": "all"}
BRANCH = {"family": "mlp", "view": "rms", "blocks": [{"units": 8}]}
PLAN = {"dense1": "frozen", "branch2_dense1": "tuned", "head": "reset"}
BRANCHED = WIDER | {"blocks": [{"units": 96}], "branches": [BRANCH], "plan": PLAN}


def scored(folder, name, genome, score, generation, **more):
    fields = entry(name, score, score) | {"genome": genome, "epochs": EPOCHS, "failure": None}
    note(folder, "evaluation", generation=generation, **fields, **more)


def test_each_step_of_the_ancestry_says_what_it_changed(tmp_path):
    folder = begun(tmp_path)
    scored(folder, "line", LINEAR, 0.75, 0)
    assert evolution(RunContents(folder)) is None
    scored(folder, "first", GENOME, 0.6, 1, operator="portfolio", gain=0.01)
    scored(folder, "aunt", GENOME, 0.5, 1, operator="random")
    scored(folder, "second", WIDER, 0.7, 2, operator="mutation", parents=["first"], donor="first")
    scored(folder, "third", BRANCHED, 0.8, 3, operator="mating", parents=["second", "aunt"])
    report = sections(folder)
    steps = table(report["Evolution"], "The ancestry")
    assert [*steps] == ["first", "second", "third"]
    assert steps["first"] == ["Taken from the portfolio", "1", "60.0", "60.0", "1.0"]
    assert steps["second"][0] == "block 1 units 64 → 96; band 8-32 → all"
    assert steps["third"][0].startswith("With aunt: block 2 removed")
    assert "branch 2 added (mlp on rms)" in steps["third"][0]
    best = table(report["Evolution"], "The best of each family")
    assert {family: row[0] for family, row in best.items()} == {"mlp": "third", "linear": "line"}

    places = {
        t.get_text(): t.get_position() for t in axes_of(report["Best so far"], "network").texts
    }
    assert places["dense1"][0] < places["branch2_dense1"][0]
    assert places["dense1"][1] == places["branch2_dense1"][1] < places["head"][1]
