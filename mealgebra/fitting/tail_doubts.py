"""What an approximate branch might really be: itself, with a little more mass in each tail.

A result that differs between the branch and this alternative rests on an unchecked tail, and warns.
Each end gets a share SENSITIVITY of the probability that lies beyond it, as Erlang laws. So the cdf
and the sf move by less than that share inside the trusted range, and the shapes are chosen so that
they move by more outside.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from mealgebra.algebra.trust import SENSITIVITY
from mealgebra.arguments import Array
from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.tolerances import TINY
from mealgebra.triples.erlang import Erlang, HyperErlang

# Where an added tail must be the heavier, as shares of the probability beyond an end.
_COMPARED_DEPTHS = np.geomspace(0.3, 1e-200, 60)
# A tail counts as at least this probability, so that every weight is positive.
_LEAST_TAIL_MASS = 1e-100
_MAX_ADDED_PHASES = 64
# An Erlang cdf leaves zero with a slope of one for each phase. So a law with a third as many phases
# as the slope of a tail is well wider than that tail.
_SLOPE_PER_PHASE = 3

# The share of the lower law that lies below the trusted range.
_SHARE_BELOW_RANGE = 0.9
# A law that is as good as zero is so many times smaller than it must be.
_AS_GOOD_AS_ZERO = 1e3

# The upper tail gets several laws, ever lighter and further out, so that it can be a heavy one.
_UPPER_WEIGHTS = 30.0 ** -np.arange(4)
# None lies further out than this factor on the end of the range.
_FURTHEST_UPPER_FACTOR = 1e40
# The upper tail counts as steeper by this factor, when the shapes of its laws are chosen.
_UPPER_SLOPE_FACTOR = 1.5
# Exponential laws that are still too light are moved out by these factors in turn.
_UPPER_STRETCHES = [1.3**k for k in range(100)]
_NEAREST_STRETCH_POWER = 0.25  # the nearest law is moved only by this power of the factor


def doubt_outside(
    law: BranchLaw,
    trusted: tuple[float, float],
    upper_quantile: Callable[[Array], Array],
    way_out: str,
) -> Doubt:
    """`upper_quantile` says where the upper tail plausibly lies, given its probability."""
    low, high = trusted
    at_low, at_high = law.curves(np.array(trusted)).T

    below = max(at_low[CDF], _LEAST_TAIL_MASS)
    lower_weight = max(SENSITIVITY * at_low[CDF], _LEAST_TAIL_MASS)
    lower_part = _lower_part(law, low, mass=below, slope=low * at_low[PDF] / below)

    above = max(at_high[SF], _LEAST_TAIL_MASS)
    upper_weights = SENSITIVITY * above * _UPPER_WEIGHTS
    places = np.fmin(np.fmax(upper_quantile(upper_weights), high), _FURTHEST_UPPER_FACTOR * high)
    upper_parts = _upper_parts(
        law, places, upper_weights, mass=above, slope=high * at_high[PDF] / above
    )

    weights = np.append(lower_weight, upper_weights)
    added = float(weights.sum())
    tails = HyperErlang([lower_part, *upper_parts], (weights / added).tolist())
    branches = Leaf(law=law, model="body"), Leaf(law=tails, model="tails")
    return Doubt(Mixture(branches, (1 - added, added)), way_out)


def _falling_shapes(slope: float) -> Iterator[int]:
    """From a shape that is well wider than a tail of this slope on log axes, down to one."""
    shape = int(min(slope / _SLOPE_PER_PHASE, _MAX_ADDED_PHASES))
    while shape:
        yield shape
        shape //= 2


def _lower_part(law: BranchLaw, end: float, *, mass: float, slope: float) -> Erlang:
    """The narrowest law below `end` whose lower tail is heavier than the `mass` that lies there."""
    z = quantile(law, mass * _COMPARED_DEPTHS)
    for shape in _falling_shapes(slope):
        part = Erlang(shape, float(scipy.special.gammaincinv(shape, _SHARE_BELOW_RANGE)) / end)
        if (part.curves(z)[CDF] > _COMPARED_DEPTHS).all():
            return part
    # Failing that, an exponential law far below the end, whose cdf rate·z is above every depth.
    least_rate = max(1 / end, float((_COMPARED_DEPTHS / np.maximum(z, TINY)).max()))
    return Erlang(1, _AS_GOOD_AS_ZERO * least_rate)


def _upper_parts(
    law: BranchLaw, places: Array, weights: Array, *, mass: float, slope: float
) -> list[Erlang]:
    """The narrowest laws near the `places` that add enough to the sf at every depth.

    If none do, they are the last that were tried, which lie furthest out.
    """
    depths = mass * _COMPARED_DEPTHS
    z = quantile(law, depths, upper=True)
    attempts = [(shape, 1.0) for shape in _falling_shapes(_UPPER_SLOPE_FACTOR * slope)]
    attempts += [(1, stretch) for stretch in _UPPER_STRETCHES]
    for shape, stretch in attempts:
        means = places * stretch ** np.linspace(_NEAREST_STRETCH_POWER, 1, len(places))
        parts = [Erlang(shape, shape / float(mean)) for mean in means]
        added_sf = weights @ [part.curves(z)[SF] for part in parts]
        if (added_sf > SENSITIVITY * depths).all():
            break
    return parts
