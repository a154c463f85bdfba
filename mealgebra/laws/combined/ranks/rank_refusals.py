"""The errors with which a sum of ranks is refused."""

from mealgebra.errors import AccuracyError, LimitError

SIMULATE = "Estimate it with me.simulate, as in me.simulate(me.outage, Z, threshold=1)"


def wrong_total(total: float, fault: str) -> AccuracyError:
    return AccuracyError(
        f"{SIMULATE}: a sum of ranks failed its check, as its total probability is "
        f"{total:.12g}. A branch is {fault}"
    )


def too_many_cases(quantity: str) -> LimitError:
    return LimitError(
        f"{SIMULATE}, or give the branches the same caps and thresholds: their sum of ranks has "
        f"too many cases for {quantity}. Its moments, transform, error rates and ergodic capacity "
        "have no such limit"
    )
