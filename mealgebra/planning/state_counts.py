"""Counts the states of a triple before it exists. A count saturates, so that it takes no time."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

COUNTLESS = 10**300  # still a double, as `rank_states` needs
_MAX_CHOICES = 1000  # comb(n, k) is at least 2^k, which is past COUNTLESS from here


def product_of_states(factors: Iterable[int]) -> int:
    """The states of parts that run side by side."""
    product = 1
    for factor in factors:
        product = min(product * factor, COUNTLESS)
    return product


def crowd_states(phases: int, count: int) -> int:
    """The ways to spread `count` like branches over `phases` phases."""
    if not phases:  # the number zero
        return 0
    choices = min(count, phases - 1)
    if choices > _MAX_CHOICES or (choices > 1 and phases > math.sqrt(COUNTLESS)):
        return COUNTLESS
    return min(math.comb(count + phases - 1, choices), COUNTLESS)


@np.errstate(over="ignore")
def rank_states(orders: Sequence[int], counts: Sequence[int], least_running: int) -> int:
    """The states of a race of so many branches of each order, while enough are still running.

    They are counted by the number that have finished, which adds over the groups: a convolution.
    """
    most_finished = sum(counts) - least_running
    by_finished = np.ones(1)
    for phases, count in zip(orders, counts, strict=True):
        own = [crowd_states(phases, count - done) for done in range(min(count, most_finished) + 1)]
        spread = np.convolve(by_finished, np.array(own, float))[: most_finished + 1]
        by_finished = np.minimum(spread, float(COUNTLESS))
        if by_finished.max() >= COUNTLESS:
            return COUNTLESS
    return int(by_finished.sum())
