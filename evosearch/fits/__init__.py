"""Everything that learns is a fit. Here fits are described, scheduled and stored."""

from evosearch.fits.data import StudyData
from evosearch.fits.fit import Fit
from evosearch.fits.scheduler import Scheduler

__all__ = ["Fit", "Scheduler", "StudyData"]
