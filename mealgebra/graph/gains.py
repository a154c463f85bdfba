"""The numbers in an expression. They are exact, so that terms which cancel on paper cancel here."""

import math
from fractions import Fraction
from typing import TypeAlias

from mealgebra.numerics.tolerances import SAME_POINT

Gain: TypeAlias = int | Fraction

_SIMPLE_DENOMINATOR = 10**6  # covers the decimals and the ratios that people type


def exact_gain(value: float) -> Gain:
    """The simple fraction that rounds to this double, such as 1/10 or 1/3, or else the double."""
    if value.is_integer():
        return int(value)
    simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if float(simple) == value else Fraction(value)


def magnitude(gain: Gain) -> Gain:
    return max(gain, -gain)


def same_number(a: Gain, b: Gain) -> bool:
    """Whether two numbers differ only by rounding, as 0.1 * 3 and 0.3 do."""
    return magnitude(a - b) <= Fraction(SAME_POINT) * magnitude(b)


def as_float(gain: Gain) -> float:
    """A gain as a double; infinite if it is too large for one."""
    try:
        return float(gain)
    except OverflowError:
        return math.inf if gain > 0 else -math.inf


def gain_text(gain: Gain) -> str:
    """A gain in a few digits."""
    return f"{as_float(gain):.6g}"
