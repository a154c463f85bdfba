"""Where a polynomial changes sign along one atom t, the other symbols being fixed.

| The polynomial | Its roots |
|---|---|
| has two powers of t, or three that are evenly spaced | by a formula |
| has a few more | are separated by those of its derivatives |
| has very many, or holds t in an opaque symbol | are *scanned* for, along a grid |

Only a scan can miss a root.
"""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.bracketing import scanned_roots
from mealgebra.numerics.exponential_sums import exponential_sum_roots
from mealgebra.numerics.tolerances import LOG_FLOOR
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.operations import TooManyTerms
from mealgebra.piecewise.symbols import (
    CANCELLED_SHARE,
    TERM_ROUNDING,
    RoundedPolynomial,
    Symbols,
    SymbolValues,
)

_MAX_SEPARATED_POWERS = 16  # of the atom; the work of separating the roots grows with their square
_COST_OF_SEPARATING = 3  # times that square, against the root of two terms; only a rough guide
_DOUBLE_ROOT_BLUR = 3e-7  # in ln t, the reach of a parabola that stays within rounding of zero
_LEAST_SOUND_TERM = 1e-290  # smaller ones have lost digits to underflow
# In ln t, on each side of a seam: from just past the rounding of its place to the step of the grid.
_STEPS_FROM_A_SEAM = [1e-12, 1e-5, 1e-3, 0.02, 0.15]

# Where a scan looks, in ln t: closely wherever a model may have a scale, and then sparsely.
_SCANNED_CLOSELY = np.arange(-34.0, 35, step=1.5)
_SCANNED_SPARSELY = np.geomspace(36, -LOG_FLOOR, num=10)
PLAIN_GRID = np.concatenate([-_SCANNED_SPARSELY[::-1], _SCANNED_CLOSELY, _SCANNED_SPARSELY])


class RootsAlongAtom(NamedTuple):
    start: Array  # the sign before the first, or NaN if overflow or rounding hides it
    places: Array  # a column of values of t for each point, with infinity in place of none
    blur: Array  # how far rounding may have moved each, relative to itself


class Zeros:
    """Those of one polynomial along one atom. `grid` has the values of ln t for a scan."""

    def __init__(self, polynomial: Polynomial, atom: int, symbols: Symbols, grid: Array) -> None:
        powers = polynomial.by_powers(atom)
        self.term_count = len(polynomial)
        self.scanned = atom in symbols.hidden_in(polynomial) or len(powers) > _MAX_SEPARATED_POWERS
        self._atom = atom
        self._grid = grid
        self._polynomial = RoundedPolynomial(polynomial)
        self._exponents = np.array([float(exponent) for exponent in powers])
        self._coefficients = [
            RoundedPolynomial(coefficient, unit=polynomial.largest)
            for coefficient in powers.values()
        ]
        self._discriminant = None if self.scanned else _discriminant(polynomial, atom)

    @property
    def cost(self) -> int:
        """About how long it takes, against the root of two terms."""
        if self.scanned:
            return len(self._grid)
        count = len(self._exponents)
        has_formula = count < 3 or self._discriminant is not None
        return count - 1 if has_formula else _COST_OF_SEPARATING * count**2

    def __call__(self, point: SymbolValues, seams: Array | None = None) -> RootsAlongAtom:
        """`seams` are values of t at which it may jump or turn sharply, a column for each point."""
        if self.scanned:
            return self._by_scan(point, np.zeros((0, len(point))) if seams is None else seams)
        values, sizes = np.empty((2, len(self._coefficients), len(point)))
        for power, coefficient in enumerate(self._coefficients):
            values[power], sizes[power] = point.value(coefficient)
        if len(values) == 2:
            return self._of_two_powers(values, sizes)
        if self._discriminant is not None:
            return self._of_quadratic(values, sizes, *point.value(self._discriminant))
        logs = exponential_sum_roots(values, self._exponents)
        logs = np.maximum(logs, math.log(_LEAST_SOUND_TERM))
        return RootsAlongAtom(_first_sign(values, sizes), np.exp(logs), self._blur(point, logs))

    # Below, `values` has a row for each coefficient from the lowest up, and `sizes` for its terms.

    def _of_two_powers(self, values: Array, sizes: Array) -> RootsAlongAtom:
        """b + a·x is zero at -b/a, where x is a power of t."""
        b, a = values
        error_of_b, error_of_a = TERM_ROUNDING * sizes / abs(values)
        place, blur = self._place_where(-b, a), error_of_b + error_of_a
        return RootsAlongAtom(_first_sign(values, sizes), place[None], blur[None])

    def _of_quadratic(
        self, values: Array, sizes: Array, discriminant: Array, discriminant_size: Array
    ) -> RootsAlongAtom:
        """c + b·x + a·x² is zero at c/h and h/a, with h = -(b ± √(b² - 4ac))/2.

        The root takes the sign of b, so that nothing cancels.
        """
        c, b, a = values
        _, size_of_b, _ = sizes
        root = np.sqrt(discriminant)
        h = -(b + np.copysign(root, b)) / 2
        places = self._place_where(np.array([c, h]), np.array([h, a]))

        # An error e under a root moves it by about e/root, and never by more than √e.
        rounding = TERM_ROUNDING * discriminant_size
        root_error = np.fmin(rounding / root, np.sqrt(rounding))
        error_of_h = (TERM_ROUNDING * size_of_b + root_error) / abs(2 * h)
        error_of_c, _, error_of_a = TERM_ROUNDING * sizes / abs(values)
        blur = error_of_h + np.array([error_of_c, error_of_a])

        in_range = (discriminant_size > _LEAST_SOUND_TERM) & (discriminant_size < np.inf)
        return RootsAlongAtom(np.where(in_range, _first_sign(values, sizes), np.nan), places, blur)

    def _place_where(self, above: Array, below: Array) -> Array:
        """The t at which x is this ratio. One that underflows is still a change of sign."""
        step = self._exponents[1] - self._exponents[0]
        if step == 1:
            places = abs(above / below)
        else:
            places = abs(above) ** (1 / step) / abs(below) ** (1 / step)
        is_positive = np.sign(above) * np.sign(below) > 0
        return np.where(is_positive, np.fmax(places, _LEAST_SOUND_TERM), np.inf)

    def _by_scan(self, point: SymbolValues, seams: Array) -> RootsAlongAtom:
        def balance(log_t: Array, rows: Array) -> Array:
            """The logarithm of the positive terms over the negative ones: nearly straight."""
            plus, minus = point.take(rows).where(self._atom, np.exp(log_t)).sides(self._polynomial)
            shape = np.broadcast_shapes(log_t.shape, rows.shape)
            return np.broadcast_to(np.log(plus / minus), shape)

        start, logs = scanned_roots(balance, graded_towards(self._grid, seams))
        return RootsAlongAtom(np.sign(start), np.exp(logs), self._blur(point, logs))

    def _blur(self, point: SymbolValues, logs: Array) -> Array:
        """The rounding of the terms over the slope, and that of the root's logarithm."""
        at_roots = point.where(self._atom, np.exp(logs))
        (slope,), _, size = at_roots.slopes(self._polynomial, along=[self._atom])
        blur = TERM_ROUNDING * (size / abs(slope) + abs(logs))
        equals_next = logs[:-1] == logs[1:]
        is_double = np.zeros(logs.shape, bool)
        is_double[:-1] |= equals_next
        is_double[1:] |= equals_next
        return np.where(is_double, _DOUBLE_ROOT_BLUR, blur)


def graded_towards(grid: Array, seams: Array) -> Array:
    """The grid of ln t for each column of `seams`, with more points beside those values of t."""
    beside = [np.log(seams) + side * step for side in (-1, 1) for step in _STEPS_FROM_A_SEAM]
    plain = np.repeat(grid[:, None], seams.shape[1], axis=1)
    return np.sort(np.clip(np.vstack([plain, *beside]), grid[0], grid[-1]), axis=0)


def _first_sign(values: Array, sizes: Array) -> Array:
    """That of the lowest coefficient that is not zero; NaN if they say nothing in doubles."""
    sign = np.sign(values[-1])
    for lower in reversed(values[:-1]):
        sign = np.where(lower == 0, sign, np.sign(lower))
    largest = sizes.max(axis=0)
    cancelled = (abs(values) <= CANCELLED_SHARE * sizes).all(axis=0) & (sign != 0)
    # Beside a far larger coefficient, one that underflows only moves a root where nothing lies.
    underflowed = (sizes.min(axis=0) < _LEAST_SOUND_TERM) & (largest < math.sqrt(_LEAST_SOUND_TERM))
    return np.where((largest < np.inf) & ~cancelled & ~underflowed, sign, np.nan)


def _discriminant(polynomial: Polynomial, atom: int) -> RoundedPolynomial | None:
    """b² - 4ac, if it is a quadratic in some power of the atom.

    It is multiplied out exactly, so that two close roots keep the digits of their distance.
    """
    powers = polynomial.by_powers(atom)
    if len(powers) != 3:
        return None
    (low, c), (middle, b), (high, a) = powers.items()
    if high - middle != middle - low:
        return None
    try:
        return RoundedPolynomial(b * b - (a * c).times(4), unit=polynomial.largest**2)
    except TooManyTerms:
        return None
