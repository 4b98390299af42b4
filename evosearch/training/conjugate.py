"""Scaled conjugate gradient (Møller 1993): no learning rate, and no line search."""

import math
from collections.abc import Callable, Iterator

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # the value and its gradient

FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-6, 1e-15, 1e30


def scaled_conjugate_gradient(
    objective: Objective, start: np.ndarray, probe: float = 1e-5, tolerance: float = 1e-6
) -> Iterator[tuple[np.ndarray, float]]:
    """The point and its value after each iteration. The value never rises.

    Curvature is measured over a step of length `probe`, which must stand out from the objective's
    rounding. It ends when the gradient is shorter than `tolerance`, or no step helps any more.
    """
    point, damping, steps = start, FIRST_DAMPING, 0
    value, gradient = objective(point)
    direction, curvature = -gradient, None
    while np.linalg.norm(gradient) > tolerance and damping < MOST_DAMPING:
        square, slope = float(direction @ direction), -float(direction @ gradient)
        if curvature is None:  # a refused step leaves point and direction as they were
            sigma = probe / math.sqrt(square)
            curvature = float(direction @ (objective(point + sigma * direction)[1] - gradient))
            curvature /= sigma
        if curvature + damping * square <= 0:
            damping = -2 * curvature / square
        damped = curvature + damping * square
        trial = point + slope / damped * direction
        lower, next_gradient = objective(trial)
        # The fall that came, as a share of the fall that the quadratic model promised.
        agreement = 2 * damped * (value - lower) / slope**2 if math.isfinite(lower) else -1.0
        if agreement >= 0:
            steps += 1
            turn = next_gradient @ (next_gradient - gradient) / slope
            direction = turn * direction - next_gradient
            if steps % len(point) == 0 or direction @ next_gradient >= 0:
                direction = -next_gradient
            point, value, gradient, curvature = trial, lower, next_gradient, None
        if agreement >= 0.75:
            damping = max(damping / 4, LEAST_DAMPING)
        elif agreement < 0.25:
            damping += damped * (1 - agreement) / square
        yield point, value
