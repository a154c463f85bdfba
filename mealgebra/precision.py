"""How far numbers that a user gives may miss a constraint, such as a total of one."""

import math
from typing import Any

import attrs
import numpy as np

from mealgebra.arguments import real
from mealgebra.errors import MEError

LARGEST_TOL = 0.1
_DOUBLE = float(np.finfo(float).eps)


@attrs.frozen
class Precision:
    """`rounding` comes from the type that the numbers were stored in, and `tol` from the user."""

    rounding: float = _DOUBLE
    tol: float = 0.0

    @classmethod
    def of(cls, tol: float | None, *values: Any) -> "Precision":
        """The precision of the coarsest of these arrays, which have been checked."""
        if tol is not None and not 0 <= real("tol", tol) <= LARGEST_TOL:
            raise MEError(f"tol is a relative error and must be from 0 to {LARGEST_TOL}, got {tol}")
        types = [getattr(value, "dtype", None) or np.asarray(value).dtype for value in values]
        stored = [np.dtype(getattr(kind, "type", kind)) for kind in types]
        roundings = [float(np.finfo(kind).eps) for kind in stored if kind.kind in "fc"]
        return cls(max([_DOUBLE, *roundings]), float(tol or 0))

    def allowance(self, least: float = 0.0, roundings: float = 4) -> float:
        """The relative miss that is accepted in a result that so many roundings can move."""
        return max(least, self.tol, min(roundings * self.rounding, LARGEST_TOL / 10))


def tol_advice(miss: float) -> str:
    """The way out for a miss that is small enough to come from printed digits."""
    if not 0 < miss < LARGEST_TOL / 5:
        return ""
    enough = min(10.0 ** math.ceil(math.log10(2 * miss)), LARGEST_TOL)
    return f". If these are rounded digits, tol={enough:g} accepts and repairs them"
