"""MiniRocket's features, computed by aeon. This script runs in aeon's environment, not ours.

It takes a folder and a seed, reads `x.npy` and the rows `fit.npy`, and writes `features.npy`.
"""

import sys
from pathlib import Path

import numpy as np

CHUNK = 2000


def main(folder: Path, seed: int) -> None:
    from aeon.transformations.collection.convolution_based import MiniRocket

    x = np.load(folder / "x.npy")
    rocket = MiniRocket(random_state=seed).fit(x[np.load(folder / "fit.npy")])
    chunks = np.split(x, range(CHUNK, len(x), CHUNK))
    features = [rocket.transform(chunk).astype(np.float16) for chunk in chunks]
    np.save(folder / "features.npy", np.concatenate(features))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
