"""The report shows the run's own numbers, under the right names."""

import numpy as np
import pytest

from evosearch.report.contents import RunContents
from evosearch.report.headline import headline
from evosearch.report.parts import Chart, Table
from tests.report.folders import VERDICT, ablated, begun, finished, searched
from tests.report.reading import axes_of, parts, sections, table


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return sections(ablated(finished(begun(tmp_path_factory.mktemp("run")))))


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_a_run_without_an_ensemble_opens_with_its_winner_and_the_best_baseline(tmp_path):
    top = headline(RunContents(finished(begun(tmp_path))))
    assert (top.title, top.detail) == ("The winner scores 74.0 % on the test set", VERDICT)
    answers = [decision.answer for decision in top.decisions]
    assert answers[:3] == ["The winner, in model/", "+8.0 points", "Transfer helped"]
    assert {title: score.value for title, score in top.scores} == {
        "Winner, after transfer": "74.0",
        "Winner, from scratch": "62.0",
        "Baseline: Covariance + LDA": "66.0",
    }
    assert top.caption.endswith("intervals over 3 subjects. Chance is 50.0 %.")
    assert top.warnings == ["Channel C4 is flat."]


def test_the_headline_says_when_a_baseline_beats_both_networks(tmp_path):
    top = headline(RunContents(finished(begun(tmp_path), baseline=0.75)))
    assert "No model of the search scored above the best baseline." in top.caption


def test_the_headline_follows_the_metric_of_the_study(tmp_path):
    top = headline(RunContents(finished(begun(tmp_path, "search.metric=balanced_accuracy"))))
    assert (top.scores[0][1].value, top.scores[0][1].interval) == ("69.0", "65.0 to 73.0")
    assert top.caption.startswith("Balanced accuracy")


def test_scores_are_given_at_four_moments_and_for_every_benchmarked_genome(report):
    assert table(report["Scores"], "Accuracy as")["Target, after transfer"] == [
        "44.0 (40.0 to 48.0)",
        "64.0 (60.0 to 68.0)",
        "73.0 (69.0 to 77.0)",
        "74.0 (70.0 to 78.0)",
    ]
    balanced = table(report["Scores"], "Balanced accuracy as")
    assert balanced["Source, from scratch"][-1] == "86.0 (82.0 to 90.0)"
    genomes = table(report["Scores"], "Every benchmarked")
    assert {name: row[0][:4] for name, row in genomes.items()} == {
        "aaa (winner)": "74.0",
        "bbb": "76.0",
    }


def test_each_interval_is_drawn_beside_its_name(report):
    axes = axes_of(report["Scores"], "accuracy")
    row = [label.get_text() for label in axes.get_yticklabels()].index("Covariance + LDA")
    bar, dot = (line.get_xdata() for line in axes.lines if line.get_ydata()[0] == row)
    assert [*bar, *dot] == pytest.approx([62, 70, 66])


def test_short_full_and_fresh_scores_are_separate_marks_on_validation_axes(report):
    axes = axes_of(report["Search"], "pareto")
    marks = {dots.get_label(): dots.get_offsets().round().tolist() for dots in axes.collections}
    assert marks == {
        "Short trial, 2 epochs": [[95, 90]],
        "In full, up to 16 epochs": [[80, 70], [90, 50]],
        "On the search's front": [[80, 70], [90, 50]],
        "Finalist, fresh seeds": [[78, 66], [89, 47]],
        "Winner, fresh seeds": [[78, 66]],
    }
    looks = {
        (dots.get_facecolor().tobytes(), dots.get_paths()[0].vertices.tobytes())
        for dots in axes.collections
    }
    assert len(looks) == len(marks)
    assert axes.get_ylabel() == "Target validation accuracy, %"


def test_a_short_trial_never_counts_as_the_best(report):
    assert table(report["Search"], "Families")["mlp"] == ["band-power", "4", "75.0"]
    assert axes_of(report["Search"], "fitness").dataLim.ymax == 75
    assert axes_of(report["Search"], "hypervolume").dataLim.ymax == 61


def test_scores_are_not_called_fresh_where_the_study_has_no_finalists(tmp_path):
    search = sections(searched(begun(tmp_path, "search.finalists=0")))["Search"]
    assert axes_of(search, "pareto").get_legend_handles_labels()[1][-2:] == [
        "On the search's front",
        "Winner",
    ]
    assert parts(search, Table)[0].title == "Finalists"


def test_the_winner_is_drawn_with_each_blocks_mode_in_words(report):
    written = [t for t in texts(axes_of(report["Winner"], "network")) if t.isalnum()]
    assert " ".join(written) == "dense1 frozen Linear dense2 tuned Linear head reset Linear"
    assert table(report["Winner"], "Genes")["block 2"] == ["units 32"]


def test_learning_curves_keep_validation_and_test_apart(report):
    axes = axes_of(report["Learning"], "learning-target")
    ends = {line.get_label(): round(line.get_ydata()[-1]) for line in axes.lines}
    assert ends == {
        "After transfer, validation": 74,
        "After transfer, test": 64,
        "From scratch, validation": 62,
        "From scratch, test": 52,
    }


def test_subjects_show_who_gained_and_who_lost(report):
    said = "2 scored higher with the winner after transfer than from scratch, and 1 lower"
    assert said in report["Subjects"].text[0]
    assert table(report["Subjects"], "Subjects")["s3"] == ["100", "50.0", "60.0", "−10.0", "70.0"]


def test_one_subject_is_not_drawn_as_a_comparison_of_people(tmp_path):
    alone = sections(finished(begun(tmp_path, subjects=["s1"])))["Subjects"]
    assert "cannot show how people differ" in alone.text[0]
    assert not parts(alone, Chart)


def test_confusion_is_a_share_of_each_true_class(report):
    axes = axes_of(report["Classes"], "confusion-transfer")
    cells = {text.get_position(): text.get_text() for text in axes.texts}
    assert cells == {(0, 0): "100", (1, 0): "0", (0, 1): "25", (1, 1): "75"}
    assert table(report["Classes"], "Each class after")["left"] == ["80.0", "60.0", "74.0", "84.0"]


def test_very_many_classes_and_subjects_get_figures_that_stay_small(tmp_path):
    names = [f"n{i}" for i in range(40)]
    many = sections(finished(begun(tmp_path, classes=names, subjects=names)))
    assert [chart.name for chart in parts(many["Subjects"], Chart)] == ["subjects-paired"]
    assert len(axes_of(many["Classes"], "roc").figure.axes) == 16
    assert not axes_of(many["Classes"], "confusion-transfer").texts
    assert len(table(many["Classes"], "Each class after")) == 40


def test_the_ablation_frames_the_choice_of_validation_data_and_marks_ties(report):
    axes = axes_of(report["Ablation"], "ablation")
    plans = [label.get_text() for label in axes.get_yticklabels()]
    assert dict(zip(plans, np.reshape(texts(axes), (-1, 2)).tolist(), strict=True)) == {
        "from scratch": ["55.0", "55.0"],
        "all": ["failed", "? 68.0"],
        "only head": ["70.0", "70.0"],
        "none": ["60.0", "60.0"],
    }
    assert [plans[round(frame.get_y() + 0.5)] for frame in axes.patches] == ["only head"] * 2


def test_an_earlier_versions_ablation_gives_p_values_and_stars_only_clear_gains(report):
    rows = table(report["Ablation"], "Every plan with 100 %")
    assert {plan: (row[0], row[3]) for plan, row in rows.items()} == {
        "only head": ("advised", ""),
        "all": ("undecided", "p = 0.4"),
        "none": ("worse", "p = 0.02"),
        "from scratch": ("worse", "p = 0.003"),
    }
    gains = texts(axes_of(report["Ablation"], "ablation-test"))
    assert gains[1::2] == ["0.0", "+3.0", "+5.0*", "+12.0*"]


def test_an_ablation_of_another_genome_says_so(tmp_path):
    ablation = sections(ablated(searched(begun(tmp_path)), "bbb"))["Ablation"]
    assert "bbb (not the winner)" in ablation.text[0]


def test_the_exported_model_has_its_own_score(report):
    assert list(table(report["Exported model"], "On the target")) == ["77.0 (73.0 to 81.0)"]
    assert "trained after transfer for 9 epochs" in report["Exported model"].text[0]


def test_failed_genomes_are_listed_with_their_reason(report):
    assert table(report["Failures"], "Failed") == {"the loss diverged": ["ddd", "1"]}
