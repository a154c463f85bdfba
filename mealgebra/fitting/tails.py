"""What an approximate branch might really be: itself, with a little more mass in each tail."""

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
from mealgebra.triples.erlang import Erlang, HyperErlang

_RUNGS = 30.0 ** -np.arange(4)
_DEPTHS = np.geomspace(0.3, 1e-200, 60)
_MOST_PHASES = 64


def doubt_outside(
    law: BranchLaw,
    trusted: tuple[float, float],
    upper_quantile: Callable[[Array], Array],
    way_out: str,
) -> Doubt:
    """Erlang laws beyond both ends of the trusted range, mixed in.

    Each end gets a tenth of the probability that lies beyond it. So the cdf and the sf move by
    less than a tenth inside the range, and the shapes are chosen so that they move by more
    outside. `upper_quantile` says where the upper tail plausibly lies, given its probability.
    """
    low, high = law.curves(np.array(trusted)).T
    below = SENSITIVITY * low[CDF]
    above = SENSITIVITY * max(high[SF], 1e-100) * _RUNGS
    places = np.fmin(np.fmax(upper_quantile(above), trusted[1]), 1e40 * trusted[1])
    parts = [
        _lower_part(law, trusted[0], low),
        *_upper_parts(law, places, trusted[1] * high[PDF] / max(high[SF], 1e-100), above),
    ]
    weights = np.r_[max(below, 1e-100), above]
    extra = float(weights.sum())
    tails = Leaf(law=HyperErlang(parts, (weights / extra).tolist()), model="tails")
    return Doubt(Mixture((Leaf(law=law, model="body"), tails), (1 - extra, extra)), way_out)


def _shapes(slope: float) -> Iterator[int]:
    """From a shape that is well wider than a tail of this slope on log axes, down to one."""
    shape = int(min(slope / 3, _MOST_PHASES))
    while shape:
        yield shape
        shape //= 2


def _lower_part(law: BranchLaw, end: float, curves: Array) -> Erlang:
    mass = max(curves[CDF], 1e-100)
    z = quantile(law, mass * _DEPTHS)
    for shape in _shapes(end * curves[PDF] / mass):
        part = Erlang(shape, float(scipy.special.gammaincinv(shape, 0.9)) / end)
        if (part.curves(z)[CDF] > _DEPTHS).all():
            return part
    # As good as zero: far below the end, and below where the law's own tail has a slope of one.
    return Erlang(1, 1e3 * max(1 / end, float((_DEPTHS / np.maximum(z, 1e-300)).max())))


def _upper_parts(law: BranchLaw, places: Array, slope: float, weights: Array) -> list[Erlang]:
    chances = weights[0] / SENSITIVITY * _DEPTHS
    z = quantile(law, chances, upper=True)
    attempts = [(shape, 1.0) for shape in _shapes(1.5 * slope)]
    for shape, stretch in [*attempts, *((1, 1.3**k) for k in range(100))]:
        means = places * stretch ** np.linspace(0.25, 1, len(places))
        parts = [Erlang(shape, shape / float(mean)) for mean in means]
        if (weights @ [part.curves(z)[SF] for part in parts] > SENSITIVITY * chances).all():
            break
    return parts
