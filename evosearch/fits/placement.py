"""The fixed rule that puts a fit on a core or on a GPU.

It reads neither the load, the folds nor the epochs. Devices round differently, and a replicate must
come out the same on any number of workers, in any company, and with or without a pause.
"""

from evosearch.errors import InputError, suggest
from evosearch.fits.cost import step_seconds
from evosearch.fits.fit import Fit

DEVICES = ("auto", "cpu", "cuda")
# Issuing a step's operators takes a core 1 to 2 ms wherever they run, so a GPU can only speed up
# steps that cost several times as much.
GPU_STEP_SECONDS = 5e-3


def suits_gpu(fit: Fit) -> bool:
    """Tell whether the fit trains a network whose steps are dear on a core."""
    learns = fit.solver in ("adam", "scg") and any(fit.recipe.rates)
    return learns and step_seconds(fit) >= GPU_STEP_SECONDS


def device_for(fit: Fit, asked: str) -> str:
    """Check the device that a user named for a fit outside any run, and apply the rule to it."""
    if asked not in DEVICES:
        raise InputError(f"There is no device '{asked}'. {suggest(str(asked), DEVICES)}")
    return "cpu" if asked == "auto" and not suits_gpu(fit) else asked
