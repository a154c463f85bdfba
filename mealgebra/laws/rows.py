"""The two layouts in which a law returns its values. Each has a column for each point.

    Curves, from `Law.near` and `Law.curves`:   PDF,   CDF, SF
    Tails,  from `Law.tails`:                   DOUBT, CDF, SF

`Tails` hold no density. Their doubt is how far the cdf and the sf may be off. It stands where the
density would, because it combines as a density does: both are small changes of the cdf. So one
formula for a mixture, a maximum or a rank serves both layouts.

A NaN is a value that is not known. `Law.check_depth` refuses it before a user sees it.
"""

from typing import TypeAlias

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import TINY

Curves: TypeAlias = Array
PDF, CDF, SF = range(3)

Tails: TypeAlias = Array
DOUBT = 0  # in `Tails` only

# The offset from an anchor at which a mass there still lies in the upper tail.
JUST_BELOW = np.array([-TINY])
JUST_BELOW.flags.writeable = False


def tails_with_doubt(curves: Curves, doubt: Array | float) -> Tails:
    """The cdf and the sf of these curves, with a doubt. The curves are left as they are."""
    tails = np.empty_like(curves)
    tails[DOUBT] = doubt
    tails[CDF:] = curves[CDF:]
    return tails


def smaller_tail(values: Curves | Tails) -> Array:
    return np.asarray(np.minimum(values[CDF], values[SF]))


def below_support() -> Array:
    """One column, in either layout, for a point that all of the probability lies above."""
    return np.array([[0.0], [0.0], [1.0]])


def above_support() -> Array:
    """One column, in either layout, for a point that all of the probability lies below."""
    return np.array([[0.0], [1.0], [0.0]])


def capped(values: Curves | Tails) -> Array:
    """The same array, with any probability that rounding took above one set back, in place."""
    np.minimum(values[CDF:], 1, out=values[CDF:])
    return values
