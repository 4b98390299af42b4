"""aeon's MiniRocket with its default 10,000 kernels, and the ridge classifier that aeon gives it.

Caps: all variants and people share one transform, whose thresholds come from the training windows
of both domains; its features, which are shares of a window, are stored in half precision. Ridge
costs the cube of its windows, so a task pools at most 16,000 source windows summed over its people,
which binds on `myo` alone (941 each). A task with one model takes at most 2,000 windows of each
domain, rare classes first, which binds on `heartbeats` alone. Test windows are never capped.
Where the source is pooled with each person in turn, the penalty is chosen once, on the source.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.linear_model import RidgeClassifier, RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from experiments.arena.peers.variants import Answers, variants
from experiments.arena.problem import Problem

AEON = "aeon==1.6.0"
SOURCE_WINDOWS_IN_ALL = 16_000
DOMAIN_WINDOWS = 2000
PENALTIES = np.logspace(-3, 5, 13)  # aeon's stop at 1,000, which is too little for noisy signals


def minirocket(problem: Problem, environment: Path) -> Answers:
    if problem.personal:
        problem = problem.capped("source", SOURCE_WINDOWS_IN_ALL // len(problem.folds()))
    else:
        problem = problem.capped("source", DOMAIN_WINDOWS).capped("train", DOMAIN_WINDOWS)
    with TemporaryDirectory() as name:
        folder, script = Path(name), Path(__file__).with_name("aeon_transform.py")
        np.save(folder / "x.npy", problem.x)
        np.save(folder / "fit.npy", problem.rows("source", "train"))
        subprocess.run([_python(environment), "-I", script, folder, str(problem.seed)], check=True)
        features = np.load(folder / "features.npy")
    weights = "balanced" if problem.balanced else None
    ridge = make_pipeline(StandardScaler(), RidgeClassifierCV(PENALTIES, class_weight=weights))
    pooled = None
    if problem.personal:
        source = problem.rows("source")
        penalty = ridge.fit(features[source].astype(np.float32), problem.labels[source])[-1].alpha_
        pooled = make_pipeline(StandardScaler(), RidgeClassifier(penalty, class_weight=weights))
    return variants("minirocket", problem, features, ridge, pooled_classifier=pooled)


def _python(environment: Path) -> Path:
    """The interpreter of aeon's environment, which is made if that folder does not exist."""
    python = environment / "bin" / "python"
    if not environment.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", AEON], check=True)
    probe = [python, "-I", "-c", "import aeon"]
    if not python.exists() or subprocess.run(probe, capture_output=True).returncode:
        raise RuntimeError(
            f"{environment} is no environment with aeon. Point --aeon to one that has it, "
            "or to a new folder, where one will be made."
        )
    return python
