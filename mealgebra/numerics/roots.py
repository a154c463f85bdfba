"""Where each of many costly functions changes sign, between two ends that are known."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array


@np.errstate(all="ignore")
def crossing(
    function: Callable[[Array, Array], Array], low: Array, high: Array, tolerance: float
) -> Array:
    """Where each of many costly functions changes sign between its ends, by Chandrupatla's method.

    `function` takes points, and the numbers of the functions that they belong to.
    """
    each, found = np.arange(len(low)), low.copy()
    a, b, fa, fb = low, high, function(low, each), function(high, each)
    share = np.full(len(each), 0.5)
    while len(each):
        x = a + share * (b - a)
        fx = function(x, each)
        same = (fx > 0) == (fa > 0)
        (c, fc), (b, fb) = np.where(same, [a, fa], [b, fb]), np.where(same, [b, fb], [a, fa])
        a, fa = x, fx
        found[each] = np.where(abs(fa) < abs(fb), a, b)
        least = (tolerance + 4e-16 * abs(a)) / abs(b - a)
        place, level = (a - b) / (c - b), (fa - fb) / (fc - fb)
        curved = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
            fc - fb
        )
        safe = (level**2 < place) & ((1 - level) ** 2 < 1 - place)
        share = np.clip(np.where(safe, curved, 0.5), least, 1 - least)
        going = (least < 0.5) & (fa != 0)
        each, a, b, fa, fb, share = (own[going] for own in (each, a, b, fa, fb, share))
    return found
