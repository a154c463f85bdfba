"""How many independent copies of a triple it takes for their sum to pass a threshold."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.renewal import DRAWS, DRAWS_SLOPE, FAILED, FAILED_SLOPE, PASSED, Tally
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.closure import total
from mealgebra.triples.observer import Observer, absorbing
from mealgebra.triples.triple import Triple


def limited_tally(triple: Triple, limit: int) -> Tally:
    """Draw at most `limit` copies. The block of the chain that is running counts the draws."""
    chain = total([triple] * limit)
    outputs = np.zeros((chain.order + 1, 5))
    outputs[:-1, DRAWS] = chain.c * np.repeat(np.arange(1, limit + 1), triple.order)
    outputs[-1, DRAWS] = limit
    outputs[:-1, PASSED], outputs[-1, FAILED] = chain.c, 1
    outputs[: -1 - triple.order, DRAWS_SLOPE] = np.tile(triple.r, limit - 1)
    outputs[:-1, FAILED_SLOPE] = chain.r
    observer = Observer(chain.p, chain.Q, chain.r, outputs, signed=chain.signed)
    return lambda threshold: np.maximum(observer(threshold), 0)


def unlimited_tally(triple: Triple) -> Tally:
    """Draw until the sum passes: Q + rp restarts the chain at each exit, and exits are counted."""
    restarting, counted, drift = triple.Q + np.outer(triple.r, triple.p), triple.r, 0.0
    mean = triple.mean
    if triple.signed:
        # With signs there is no row sum to hold the steady state still, so it is taken out.
        drift = 1 / mean
        steady = drift * triple.resolvent(triple.p, np.zeros(1))[:, 0]
        restarting -= drift * np.outer(triple.c, steady)
        counted = counted - drift * triple.c
    conserved = 0 if triple.signed else triple.order
    flow = Flow(np.append(triple.p, 0), absorbing(restarting, counted), conserved=conserved)
    outputs = np.zeros((triple.order + 1, 2))
    outputs[-1, 0], outputs[:-1, 1] = 1, counted

    def tally(threshold: Array) -> Array:
        finite = np.minimum(threshold, 1e250 * min(1, mean))
        exits, slope = flow.observe(finite, outputs)
        rows = np.zeros((5, len(threshold)))
        rows[DRAWS], rows[PASSED] = 1 + exits + drift * finite, 1
        rows[DRAWS_SLOPE] = slope + drift
        rows[DRAWS, threshold > finite] = np.inf  # past the range of doubles
        return rows

    return tally
