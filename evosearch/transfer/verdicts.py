"""Says in plain sentences whether the source helped."""

from evosearch.transfer.intervals import Estimate

NO_SOURCE = "There was no transfer: the study has one data set, and no source."
ONE_SEED = " It rests on one seed, so it cannot show how another training would differ."


def effect_of(gain: Estimate) -> str:
    """The source helped or hurt only if the whole interval says so."""
    return "helped" if gain.low > 0 else "hurt" if gain.high < 0 else "none"


def gain_entry(gain: Estimate) -> dict[str, str | float]:
    """Give a gain as the summary holds it: its effect, its size and its interval."""
    return {"effect": effect_of(gain), **gain.entry("difference")}


def verdict(gain: Estimate, balanced: bool, carries_over: bool = True, seeded: bool = True) -> str:
    """Compare the winner after transfer with itself from scratch.

    `seeded` says whether a seed changes the winner, which it does not for a solved linear head.
    """
    if not carries_over:
        return "Transfer made no difference: the winner takes nothing from the source."
    said = _sentence("Transfer", gain, balanced, "on the target against training from scratch")
    return said + (ONE_SEED if seeded and gain.seeds == 1 else "")


def source_verdict(gain: Estimate, balanced: bool, seeded: bool = True) -> str:
    """Compare the best ensemble with the best that never saw the source."""
    against = "for the best ensemble against the best without the source"
    return _sentence("The source", gain, balanced, against) + (ONE_SEED if seeded else "")


def _sentence(subject: str, gain: Estimate, balanced: bool, against: str) -> str:
    effect = {"none": "made no measurable difference"}.get(effect_of(gain), effect_of(gain))
    value, low, high = (f"{100 * x:+.1f}" for x in (gain.value, gain.low, gain.high))
    metric = "balanced accuracy" if balanced else "accuracy"
    return (
        f"{subject} {effect}: {value} points of {metric} {against} (95 % interval {low} to {high})."
    )
