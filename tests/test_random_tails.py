"""Random formulas at probabilities near 1e-9: the exact routes against simulation by splitting.

For a long run, set MEALGEBRA_TAIL_SEEDS to a few hundred.
"""

import os
import warnings

import numpy as np
import pytest
from random_formulas import branches, combined, value
from support import anywhere

import mealgebra as me

SEEDS = range(int(os.environ.get("MEALGEBRA_TAIL_SEEDS", 16)))
DEPTH = 1e-9


def level_near_depth(tail, levels):
    """Of these levels, the one whose tail is nearest to the depth, unless that is far off."""
    with np.errstate(divide="ignore"):
        misses = abs(np.log10(tail(levels) / DEPTH))
    return levels[misses.argmin()] if misses.min() < 2 else None


@pytest.mark.filterwarnings("ignore::mealgebra.RepeatedBranchWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_both_tails_of_a_random_formula(seed):
    rng = np.random.default_rng(5000 + seed)
    pool = branches(rng, 1 + seed % 2, exact=seed % 4 > 1)
    Z, draws = combined(rng, pool) if seed % 5 == 0 else value(rng, pool, 2)
    low, high = Z.support()
    scale = np.quantile(draws, 0.9) - low or 1
    steps = np.geomspace(1e-12, 1e12, 97)
    # A tail that ends in a mass has no such level, and then the median is checked.
    middle = 1.003 * np.median(draws) + 1e-6
    with anywhere():  # a doubt of a millionth is nothing beside a simulation's error
        rising = high - (high - low) * steps if high < np.inf else low + scale * steps
        ends = level_near_depth(Z.cdf, low + scale * steps), level_near_depth(Z.sf, rising)
        lower, upper = (middle if end is None else end for end in ends)
        tails = (lower >= Z, Z.cdf(lower)), (upper < Z, Z.sf(upper))
    for event, exact in tails:
        with warnings.catch_warnings(action="ignore" if exact == 0 else "error"):
            found = me.simulate(
                me.probability, event, draws=300_000, down_to=1e-12, random_state=seed
            )
        assert abs(found.value - exact) < 4.5 * found.error
        assert exact == 0 or found.error < exact / 2
