"""Reads a double as the number that was meant: 0.1 as 1/10, and 0.333… as 1/3."""

from fractions import Fraction

from mealgebra.numerics.tolerances import SAME_POINT

# A number that was computed in several steps is this close to its true value.
COMPUTED_RTOL = 1e-13

_DIGITS_OF_A_DOUBLE = 17  # a decimal of so many digits always rounds to the double it came from
_LARGEST_DENOMINATOR_TRIED = 10**6  # among larger ones, some fraction is close by chance
_LONGEST_MEANT = 10**12  # a fraction with a longer part was itself made from doubles


def plain_fraction(value: float | Fraction, *, rtol: float = SAME_POINT) -> Fraction:
    """The fraction or decimal with the fewest digits that is within `rtol` of this number."""
    if isinstance(value, int | Fraction) and _is_short(Fraction(value)):
        return Fraction(value)
    number = float(value)
    exact = Fraction(number)
    tries = [Fraction(f"{number:.{digits}g}") for digits in range(1, _DIGITS_OF_A_DOUBLE + 1)]
    tries.append(exact.limit_denominator(_LARGEST_DENOMINATOR_TRIED))
    close = [fraction for fraction in tries if abs(fraction - exact) <= rtol * abs(number)]
    return min(close, key=_significant_digits)


def _is_short(fraction: Fraction) -> bool:
    return max(abs(fraction.numerator), fraction.denominator) < _LONGEST_MEANT


def _significant_digits(fraction: Fraction) -> int:
    return sum(len(str(part).strip("0")) for part in fraction.as_integer_ratio())
