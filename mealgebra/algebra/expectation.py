"""The mean of a user's own function of a variable."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.algebra.function_growth import TOWARDS_INFINITY, TOWARDS_ZERO, check_growth
from mealgebra.algebra.variable import Variable
from mealgebra.algebra.vectorising import Vectorised, vectorised
from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.laws.law import Law
from mealgebra.numerics.tolerances import LEAST_ACCURATE_VALUE

# The nodes of panels this wide in ln z are under 0.09 dB apart, so no wider window is missed.
_EXPECTATION_PANEL = 0.3
# Multiples of a typical value, on which the ways to call the function are tried.
_TRIAL_MULTIPLES = np.geomspace(0.1, 3, 11)

# It takes the gain g and values of g·Z, and returns numbers with those values on the last axis.
_OfGainAndValue: TypeAlias = Callable[[float, Array], Array]


@attrs.frozen(eq=False, kw_only=True)
class Expectation:
    """E[function(g·Z)] over lower ≤ g·Z ≤ upper, for each gain g.

    Panels end where g·Z is at one of the `breaks`. If it is `conditional`, the result is divided by
    the probability of the range.
    """

    gains: Array
    lower: float
    upper: float
    breaks: Array
    conditional: bool

    def of(self, func: Callable[[Any], Any], Z: Variable) -> Array:
        """The means, in the shape of the gains and then that of the function's value."""
        typical = Z._law.typical * self.gains.flat[0] if self.gains.size else 1
        function = vectorised(func, np.clip(typical * _TRIAL_MULTIPLES, self.lower, self.upper))
        means = self._means(Z._law, lambda gain, z: function(z))
        trust.check([Z], functools.partial(self._untrusted, function, Z))
        return means

    def _untrusted(self, function: Vectorised, Z: Variable, alternative: Variable) -> Array:
        """Where E|function| moves with the alternative, or comes mostly from tails that move."""

        def size(gain: float, z: Array) -> Array:
            return np.abs(function(z))

        def size_in_moved_tails(gain: float, z: Array) -> Array:
            return np.where(trust.tails_moved(Z, alternative, z / gain), size(gain, z), 0)

        whole = self._means(Z._law, size)
        moves = trust.moved(whole, self._means(alternative._law, size))
        return np.asarray(moves | (self._means(Z._law, size_in_moved_tails) > whole / 2))

    def _means(self, law: Law, function: _OfGainAndValue) -> Array:
        found = [self._mean_at(gain, law, function) for gain in self.gains.ravel().tolist()]
        return np.reshape(found, self.gains.shape + np.shape(found)[1:])

    def _mean_at(self, gain: float, law: Law, function: _OfGainAndValue) -> Array:
        def of_z(z: Array) -> Array:
            return function(gain, gain * z)

        lower, upper = max(self.lower, 0) / gain, max(self.upper, 0) / gain
        panel_ends = np.exp(np.arange(law.landmarks[0], law.landmarks[-1], _EXPECTATION_PANEL))
        breaks = np.append(panel_ends, self.breaks[self.breaks > 0] / gain)
        # A mass at zero makes all negative moments infinite, and so hides how the rest begins.
        if lower == 0 == law.outline.low and 0 not in law.masses:
            check_growth(law, of_z, TOWARDS_ZERO)
        if upper == math.inf == law.outline.high:
            check_growth(law, of_z, TOWARDS_INFINITY)

        total = law.integral(lambda z, density: of_z(z) * density, lower, upper, breaks=breaks)
        if not self.conditional:
            return total
        probability = law.integral(lambda z, density: density, lower, upper)
        if not probability > LEAST_ACCURATE_VALUE:
            raise MEError(
                f"Widen the range: that from lb={self.lower:g} to ub={self.upper:g} has no "
                "probability"
            )
        return np.asarray(total / probability)


def checked_range(lb: float | None, ub: float | None) -> tuple[float, float]:
    """The ends of the range of an expectation, from a user's arguments."""
    lower = 0.0 if lb is None else arguments.real("lb", lb)
    upper = math.inf if ub is None else arguments.real("ub", ub)
    if not lower <= upper:
        raise MEError(f"lb must not exceed ub, got lb={lb} and ub={ub}")
    return lower, upper
