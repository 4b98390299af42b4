"""Figures as files: fit for a paper, in step with the page, and safe with any label."""

import subprocess
import sys

import matplotlib

from evosearch.report import write_report
from evosearch.report.fonts import families_for
from evosearch.report.parts import Chart
from evosearch.report.rendering import render
from evosearch.report.words import labels
from tests.report.folders import GENOME, HOSTILE, ablated, begun
from tests.report.reading import words_in

NO_FONT_HAS = "\U0010fffd"


def ablation_alone(path):
    return ablated(begun(path, searches=False, genomes=[GENOME]))


def titled(text):
    return Chart("titled", "", "", lambda figure: figure.add_subplot(title=text))


def test_every_figure_of_the_page_is_a_file_that_says_its_data_is_simulated(hostile):
    page = (hostile / "report.html").read_text(encoding="utf-8")
    files = list((hostile / "figures").iterdir())
    assert len(files) == page.count("<figure ") == 19
    for file in files:
        assert file.read_text(encoding="utf-8") in page
        assert "Simulated data" in words_in(file)


def test_labels_that_look_like_code_or_mathtext_stay_text(hostile):
    short = {name for name in HOSTILE if len(name) <= 20 and name.isprintable()}
    assert len(short) == 9
    for name in ("confusion-transfer", "roc", "subjects"):
        assert short <= set(words_in(hostile / "figures" / f"{name}.svg"))
    assert f"Subject {HOSTILE[0]}" in words_in(hostile / "figures/subjects-paired.svg", "title")


def test_long_names_are_cut_and_still_differ():
    names = ["rest", "left hand, then the foot", "left arm, then the foot"]
    assert labels(names, 10) == ["rest", "left …foot (2)", "left …foot (3)"]


def test_ten_thousand_genomes_make_a_page_that_can_be_mailed(hostile):
    assert (hostile / "report.html").stat().st_size < 3 * 2**20


def test_the_callers_matplotlib_neither_changes_nor_changes_the_report(tmp_path):
    folder = ablation_alone(tmp_path)
    plain = write_report(folder).read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.facecolor": "red"}):
        before = matplotlib.rcParams.copy()
        assert write_report(folder).read_bytes() == plain
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_no_figure_outlives_its_numbers_and_the_users_files_stay(tmp_path):
    folder, figures = ablation_alone(tmp_path), tmp_path / "figures"
    write_report(folder, pdf=True)
    (figures / "mine.svg").write_text("mine")
    (figures / "network.pdf").write_text("out of date")
    write_report(folder)
    assert (figures / "network.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "ablation.json").unlink()
    write_report(folder)
    assert [file.name for file in figures.iterdir()] == ["mine.svg"]


def test_a_pdf_borrows_letters_from_other_fonts(caplog):
    families, missing = families_for("a⌓")  # of Matplotlib's own fonts, the default lacks it
    assert (families[0], len(families), missing) == ("sans-serif", 2, set())
    assert render(titled("расслаблен ⌓"), simulated=False, pdf=True).pdf.startswith(b"%PDF")
    assert not caplog.records


def test_a_letter_that_no_font_has_is_reported_for_the_pdf_alone(caplog):
    assert NO_FONT_HAS in render(titled(NO_FONT_HAS), simulated=False, pdf=False).svg
    assert not caplog.records
    render(titled(NO_FONT_HAS), simulated=False, pdf=True)
    assert "figures/titled.pdf shows boxes" in caplog.text


def test_the_command_draws_without_torch_ray_or_pyplot(tmp_path):
    script = (
        "import sys; from evosearch.cli import app; app(sys.argv[1:], standalone_mode=False); "
        "print({'torch', 'ray', 'matplotlib.pyplot', 'evosearch.workflow'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, "report", ablation_alone(tmp_path).path, "--pdf"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == [str(tmp_path / "report.html"), "set()"]
    assert (tmp_path / "figures/ablation.pdf").exists()
