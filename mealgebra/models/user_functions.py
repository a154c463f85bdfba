"""A user's function, of an array or of one number, as the density of the SNR."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra.arguments import Array, describe
from mealgebra.errors import InvalidLawError
from mealgebra.laws.tables.interval import Interval
from mealgebra.numerics.tolerances import UNDERFLOWING

# A density of ln z that is further below zero than this is more than terms that cancel.
_NEGATIVE_BY_ROUNDING = 1e-9
# An imaginary part that is a smaller share of a value is the rounding of complex arithmetic.
_IMAGINARY_BY_ROUNDING = 1e-9


class UserFunction:
    """The function is the density of x, and the SNR is x to the given `power`.

    It notes where its values are negative, for `check_sign`.
    """

    def __init__(self, function: Callable[[Any], Any], power: int) -> None:
        self._function = function
        self._power = power
        self._negative_values: dict[float, float] = {}

    def logs(self, z: Array) -> Array:
        """The logarithm of the SNR's density; NaN where the formula fails."""
        x = z ** (1 / self._power)
        density = self._values(x)
        negative = density * x < -_NEGATIVE_BY_ROUNDING
        self._negative_values.update(zip(x[negative], density[negative], strict=True))
        dx_dz = x / z / self._power
        return np.asarray(log_of_density(density) + np.log(dx_dz))

    def check_sign(self, legible: Interval) -> None:
        """Refuse it if it has been negative at an SNR where its values are more than noise."""
        for x, density in self._negative_values.items():
            if legible.low < x**self._power < legible.high:
                raise InvalidLawError(
                    "Give support=(low, high) if the formula holds only on a range: this is not a "
                    f"density, as it is {density:.3g} at {x:.4g}"
                )

    def _values(self, x: Array) -> Array:
        try:
            found = np.asarray(self._function(x.copy()))  # it may work in place
            if found.shape == x.shape:
                return _as_floats(found)
        except (ArithmeticError, TypeError, ValueError):
            pass  # a function of one number; if it is at fault, it will say so below
        return np.array([self._value(point) for point in x.tolist()])

    def _value(self, x: float) -> float:
        try:
            return float(_as_floats(np.asarray(self._function(x))).item())
        except (ArithmeticError, ValueError):  # it overflows, or x is outside its domain
            return math.nan


def _as_floats(values: Array) -> Array:
    """A root of a negative number is complex in Python and mpmath, and here is NaN."""
    is_text = values.dtype.kind in "SU"
    if is_text or (values.size and values.flat[0] is None):
        raise TypeError(f"function must return numbers, got {describe(values.flat[0])}")
    numbers = values.astype(complex)
    is_complex = abs(numbers.imag) > _IMAGINARY_BY_ROUNDING * abs(numbers.real)
    return np.where(is_complex, np.nan, numbers.real)


def log_of_density(density: Array) -> Array:
    """NaN where it has overflowed or is negative, and -inf where underflow has taken its digits."""
    logs = np.log(np.where(abs(density) < UNDERFLOWING, 0, density))
    return np.where(density == np.inf, np.nan, logs)
