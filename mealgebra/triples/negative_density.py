"""Looks for a place where the density of a triple with signs is negative. It is no proof.

1. Sample the density on a grid that follows every oscillation.
2. Zoom in on the lowest sample, and on each dip that comes near zero.
3. Refuse the triple if the bottom of one is further below zero than rounding can explain.
"""

import numpy as np

from mealgebra.arguments import Array, Precision, tol_advice
from mealgebra.errors import InvalidLawError
from mealgebra.numerics.linear import eigenvalues
from mealgebra.numerics.minima import lowest_between
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.numerics.tolerances import LEAST_ACCURATE_VALUE
from mealgebra.triples.density_samples import DensitySample, sampled_density, search_grid
from mealgebra.triples.triple import Triple

_DIP_POINTS_FOR_A_POLE = 20_000
_DEEP_DIP = 0.1  # of the density nearby; a sample that is higher has no zero beside it
_MOST_DIPS = 2000
_ZOOMS_ON_A_DIP = 6  # they leave its depth within about 1e-12 of the density nearby

# A density that touches zero may come out below it, by the sum of three allowances.
# 1. This share of its size nearby, or so many roundings of that size if they are more.
DIP_TOLERANCE = 1e-9
_ROUNDINGS_OF_A_DIP = 100
# 2. So many times its noise, which was measured by only one other evaluation.
_DIP_OVER_NOISE = 100
# 3. So many roundings of the terms that sum to it.
ROUNDINGS_OF_A_TERM = 16


def check_not_negative(triple: Triple, precision: Precision) -> None:
    p, Q, r = triple.p, triple.Q, triple.r
    flow = Flow(p, Q)

    def density(z: Array) -> Array:
        return np.asarray(flow.observe(z.ravel(), r[:, None]).reshape(z.shape))

    grid = search_grid(eigenvalues(Q), most=_DIP_POINTS_FOR_A_POLE)
    sample = sampled_density(p, Q, r, grid)
    dips = _dips(sample)
    low, high = grid[np.maximum(dips - 1, 0)], grid[np.minimum(dips + 1, len(grid) - 1)]
    bottoms = lowest_between(density, low, high, rounds=_ZOOMS_ON_A_DIP)

    values, nearby = density(bottoms), sample.size[dips]
    terms = abs(flow.states(bottoms)) @ abs(r)
    explained = (
        precision.allowance(DIP_TOLERANCE, roundings=_ROUNDINGS_OF_A_DIP) * nearby
        + _DIP_OVER_NOISE * sample.noise[dips]
        + precision.allowance(roundings=ROUNDINGS_OF_A_TERM) * terms
        + LEAST_ACCURATE_VALUE
    )
    negative = values < -explained
    if negative.any():
        worst = np.argmin(np.where(negative, values, 0))
        miss = (-values / np.maximum(terms, nearby + LEAST_ACCURATE_VALUE)).max()
        raise InvalidLawError(
            f"this is not a density: it is negative at z = {bottoms[worst]:.4g}, where it is "
            f"{values[worst]:.3g}; check the signs and the order of the coefficients"
            f"{tol_advice(miss)}"
        )


def _dips(sample: DensitySample) -> Array:
    """The places of the deep local minima, and of the lowest sample."""
    values = sample.values
    local_minimum = (values <= np.roll(values, 1)) & (values <= np.roll(values, -1))
    deep = np.flatnonzero(local_minimum & (values < _DEEP_DIP * sample.size))
    return np.append(deep[:_MOST_DIPS], values.argmin())
