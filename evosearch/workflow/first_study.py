"""A first study file for a folder of recordings."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.draft.check import describe_side, load_sample
from evosearch.signals.draft.questions import Answers, QuestionError
from evosearch.signals.draft.sample import Sampler
from evosearch.signals.draft.study_file import Draft, draft_study
from evosearch.study import load_study

Ask = Callable[[str], str]  # shows a text that ends in a question, and gives what the user types


def write_study(
    folder: Path, out: Path, answers: Answers, ask: Ask | None = None
) -> tuple[list[str], list[str]]:
    """Write the study, and give an account of it and warnings. An existing file is never replaced.

    Without `ask`, a question is raised as an InputError that names the flags to answer it.
    """
    if out.exists():
        raise InputError(f"{out} exists, and is left as it is. Choose another name with --out.")
    draft = _answered_draft(folder, out.absolute().parent, answers, ask)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(draft.text, encoding="utf-8", errors="surrogateescape")  # as paths may need
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    try:
        windows = load_study(out).windows
        sets = dict.fromkeys(side.found for side in draft.sides.values())
        samples = {found: load_sample(found, windows) for found in sets}
    except InputError as error:
        raise InputError(f"Wrote {out}, but it needs an edit. {error}") from None
    lines = [f"{name}: {describe_side(s, samples[s.found])}" for name, s in draft.sides.items()]
    return [*draft.account, *lines], draft.doubts


def _answered_draft(folder: Path, home: Path, answers: Answers, ask: Ask | None) -> Draft:
    sampler = Sampler()
    while True:
        try:
            return draft_study(folder, home, answers, sampler)
        except QuestionError as question:
            if ask is None:
                raise
            flag, text = next(iter(question.asked.items()))
            typed = ask(f"{question.shown}\n{text}")
            with suppress(ValueError):  # the question then comes again
                answers = answers.with_typed(flag, typed)
