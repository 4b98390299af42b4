"""Fits as the search and the experiments describe them, and the scheduler that runs them."""

from evosearch.fits.data import StudyData
from evosearch.fits.fit import Fit, Repeat
from evosearch.fits.scheduler import Scheduler

__all__ = ["Fit", "Repeat", "Scheduler", "StudyData"]
