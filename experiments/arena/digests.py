"""Digests of the target's split, which tell whether two results can be compared."""

import hashlib

import pandas as pd

LEARNT = ("train", "valid")


def split_digests(windows: pd.DataFrame) -> dict[str, str]:
    """Name the `test_rows` and the `training_rows` of the table from `Run.windows("target")`."""
    return {
        "test_rows": _digest(windows[windows["part"] == "test"]),
        "training_rows": _digest(windows[windows["part"].isin(LEARNT)]),
    }


def require_same_test_rows(task: str, *digests: str) -> None:
    """Stop the command unless all these results were tested on the same windows."""
    if len(different := sorted(set(digests))) > 1:
        raise SystemExit(
            f"The results of {task} were tested on different windows ({', '.join(different)}), "
            "and cannot be compared. Undo what changed the test set, or measure the outdated "
            "side anew with --only and --again."
        )


def _digest(windows: pd.DataFrame) -> str:
    lines = windows[["window", "subject", "label"]].to_csv(index=False, lineterminator="\n")
    return "h" + hashlib.sha256(lines.encode()).hexdigest()[:10]  # the letter keeps it text in CSV
