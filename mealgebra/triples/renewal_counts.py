"""How many independent copies of a triple it takes for their sum to pass a threshold."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.renewal import (
    DRAWS,
    DRAWS_SLOPE,
    FAILED,
    FAILED_SLOPE,
    PASSED,
    TALLY_ROWS,
    Tally,
)
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.closure import total
from mealgebra.triples.observer import Observer, absorbing
from mealgebra.triples.triple import Triple

# A threshold that is larger, itself or in means, counts as infinite. It leaves the flow room.
_LARGEST_COUNTED_THRESHOLD = 1e250


def limited_tally(triple: Triple, limit: int) -> Tally:
    """Draw at most `limit` copies.

    Their sum is a chain with a block for each. The block that is running at the threshold is the
    number of draws, and if none is, all have been drawn and have failed.
    """
    chain = total([triple] * limit)
    outputs = np.zeros((chain.order + 1, len(TALLY_ROWS)))
    running, finished = outputs[:-1], outputs[-1]  # views
    running[:, DRAWS] = chain.c * np.repeat(np.arange(1, limit + 1), triple.order)
    finished[DRAWS] = limit
    running[:, PASSED] = chain.c
    finished[FAILED] = 1
    # The end of any block but the last is one more draw, and that of the last is a failure.
    running[: -triple.order, DRAWS_SLOPE] = np.tile(triple.r, limit - 1)
    running[:, FAILED_SLOPE] = chain.r
    observer = Observer(chain.p, chain.Q, chain.r, outputs, signed=chain.signed)
    return lambda threshold: np.maximum(observer(threshold), 0)


def unlimited_tally(triple: Triple) -> Tally:
    """Draw until the sum passes: Q + rp restarts the chain at each exit, and exits are counted."""
    mean = triple.mean
    restarting = triple.Q + np.outer(triple.r, triple.p)
    if triple.signed:
        # With signs there is no row sum to hold the steady state still. So it is taken out of the
        # flow, and its exits, one in each mean, are added afterwards.
        steady_rate = 1 / mean
        steady_state = steady_rate * triple.resolvent.at_zero(triple.p)
        restarting = restarting - steady_rate * np.outer(triple.c, steady_state)
        counted = triple.r - steady_rate * triple.c
        conserved = 0
    else:
        steady_rate = 0.0
        counted = triple.r
        conserved = triple.order
    flow = Flow(np.append(triple.p, 0), absorbing(restarting, counted), conserved=conserved)
    exits_so_far, rate_of_exits = np.append(np.zeros(triple.order), 1), np.append(counted, 0)
    outputs = np.column_stack([exits_so_far, rate_of_exits])

    def tally(threshold: Array) -> Array:
        finite = np.minimum(threshold, _LARGEST_COUNTED_THRESHOLD * min(1, mean))
        exits, rate = flow.observe(finite, outputs)
        rows = np.zeros((len(TALLY_ROWS), len(threshold)))  # it never fails
        rows[DRAWS] = np.where(threshold > finite, np.inf, 1 + exits + steady_rate * finite)
        rows[PASSED] = 1
        rows[DRAWS_SLOPE] = rate + steady_rate
        return rows

    return tally
