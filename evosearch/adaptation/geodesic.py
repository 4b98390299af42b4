"""The geodesic flow kernel (Gong et al. 2012)."""

import numpy as np

from evosearch.views.view import Doubles

SAME_ANGLE = 1e-7  # radians; below it, a direction lies in both subspaces


def geodesic_flow_kernel(source: Doubles, target: Doubles) -> Doubles:
    """The mean projection onto the subspaces along the shortest path from one to the other.

    Both are orthonormal bases, (features, dimensions). The result is (features, features). Unlike
    the paper's form, this needs no complement, so dimensions may exceed half the features.
    """
    left, cosines, right = np.linalg.svd(source.T @ target)
    start = source @ left
    away = target @ right.T - start * cosines
    sines = np.linalg.norm(away, axis=0)
    moves = sines > SAME_ANGLE
    away = np.divide(away, sines, out=np.zeros_like(away), where=moves)
    angles = np.arctan2(sines, cosines)
    # At time t the basis is start·cos(t·angles) + away·sin(t·angles). These are the integrals.
    cos_cos = (1 + np.sinc(2 * angles / np.pi)) / 2
    cos_sin = np.sin(angles) * np.sinc(angles / np.pi) / 2
    mixed = (start * cos_sin) @ away.T
    return (start * cos_cos) @ start.T + (away * (1 - cos_cos)) @ away.T + mixed + mixed.T
