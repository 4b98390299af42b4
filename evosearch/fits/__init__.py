"""Fits as the search and the experiments describe them, and the scheduler that runs them."""

from evosearch.fits.fit import Fit, Repeat
from evosearch.fits.pair import Pair
from evosearch.fits.scheduler import Scheduler

__all__ = ["Fit", "Pair", "Repeat", "Scheduler"]
