"""Where a polynomial changes sign along one atom, the other symbols being fixed."""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.sign_changes import exponential_sum_roots, scanned_roots
from mealgebra.piecewise.multivariate import Polynomial, TooManyTerms
from mealgebra.piecewise.symbols import ROUNDING, TIE, Point, Symbols, Terms

MAX_POWERS = 16  # of the atom; the work of separating the roots grows with their square
# Where a scan looks, in ln t: closely wherever a model may have a scale, and then sparsely.
_SPARSE = np.geomspace(36, 680, 10)
PLAIN_GRID = np.concatenate([-_SPARSE[::-1], np.arange(-34.0, 35, 1.5), _SPARSE])
_DOUBLE_ROOT = 3e-7  # in ln t, the reach of a parabola that stays within rounding of zero
_SMALLEST = 1e-290  # terms below this have lost digits to underflow
# In ln t, on each side of a seam: from just past the rounding of its place to the step of the grid.
_FROM_A_SEAM = [1e-12, 1e-5, 1e-3, 0.02, 0.15]


class Roots(NamedTuple):
    """`places` has a column of values of t for each point, with infinity in place of none."""

    start: Array  # the sign before the first, or NaN if overflow or rounding hides it
    places: Array
    blur: Array  # how far rounding may have moved each, relative to itself


class Zeros:
    """Two or three terms have a formula, and more are separated by their derivatives.

    Only a polynomial that holds the atom in an opaque symbol, or in very many powers, is `scanned`.
    """

    def __init__(self, polynomial: Polynomial, atom: int, symbols: Symbols, grid: Array) -> None:
        self._atom, self._grid, self._terms = atom, grid, Terms(polynomial)
        self.size, powers = len(polynomial), polynomial.by_powers(atom)
        self._exponents = np.array([float(exponent) for exponent in powers])
        self._coefficients = [Terms(own, polynomial.largest) for own in powers.values()]
        self.scanned = atom in symbols.hidden_in(polynomial) or len(powers) > MAX_POWERS
        self._discriminant = None
        if len(powers) == 3 and not self.scanned:
            (low, c), (middle, b), (high, a) = powers.items()
            if high - middle == middle - low:
                self._discriminant = _discriminant(a, b, c, polynomial.largest)

    @property
    def cost(self) -> int:
        """About how long it takes, against the root of two terms."""
        if self.scanned:
            return len(self._grid)
        count = len(self._exponents)
        return count - 1 if count < 3 or self._discriminant else 3 * count**2

    def __call__(self, point: Point, seams: Array | None = None) -> Roots:
        """`seams` are values of t at which it may jump or turn sharply, a column for each point."""
        if self.scanned:
            start, logs = self._scan(point, seams)
            return Roots(np.sign(start), np.exp(logs), self._blur(point, logs))
        values, sizes = np.empty((2, len(self._coefficients), len(point)))
        for i, terms in enumerate(self._coefficients):
            values[i], sizes[i] = point.value(terms)
        start, errors = _first_sign(values, sizes), ROUNDING * sizes / abs(values)
        if len(values) == 2:
            return Roots(start, self._root_of(-values[:1], values[1:]), errors[:1] + errors[1:])
        if not self._discriminant:
            logs = np.maximum(exponential_sum_roots(values, self._exponents), math.log(_SMALLEST))
            return Roots(start, np.exp(logs), self._blur(point, logs))

        # The roots are c/h and h/a, with h = -(b ± √(b² - 4ac))/2, signed so as not to cancel.
        c, b, a = values
        square, size = point.value(self._discriminant)
        half = -(b + np.copysign(np.sqrt(square), b)) / 2
        spread = np.fmin(ROUNDING * size / np.sqrt(square), np.sqrt(ROUNDING * size))
        blur = (ROUNDING * sizes[1] + spread) / abs(2 * half) + errors[[0, 2]]
        start = np.where((size > _SMALLEST) & (size < np.inf), start, np.nan)
        return Roots(start, self._root_of(np.array([c, half]), np.array([half, a])), blur)

    def _root_of(self, above: Array, below: Array) -> Array:
        """The t whose power is this ratio. One that underflows is still a change of sign."""
        step = self._exponents[1] - self._exponents[0]
        places = (
            abs(above / below) if step == 1 else abs(above) ** (1 / step) / abs(below) ** (1 / step)
        )
        return np.where(np.sign(above) * np.sign(below) > 0, np.fmax(places, _SMALLEST), np.inf)

    def _scan(self, point: Point, seams: Array | None) -> tuple[Array, Array]:
        def balance(u: Array, rows: Array) -> Array:
            plus, minus = point.take(rows).where(self._atom, np.exp(u)).sides(self._terms)
            return np.broadcast_to(np.log(plus / minus), np.broadcast_shapes(u.shape, rows.shape))

        seams = np.zeros((0, len(point))) if seams is None else seams
        return scanned_roots(balance, graded_towards(self._grid, seams))

    def _blur(self, point: Point, logs: Array) -> Array:
        """The rounding of the terms over the slope, and that of the root's logarithm."""
        (slope,), _, size = point.where(self._atom, np.exp(logs)).slopes(self._terms, [self._atom])
        blur = ROUNDING * (size / abs(slope) + abs(logs))
        double = np.zeros(logs.shape, bool)
        double[1:] = logs[1:] == logs[:-1]
        return np.where(double | np.roll(double, -1, 0), _DOUBLE_ROOT, blur)


def graded_towards(grid: Array, seams: Array) -> Array:
    """The grid of ln t for each column of `seams`, with more points beside those values of t."""
    beside = [np.log(seams) + side * step for side in (-1, 1) for step in _FROM_A_SEAM]
    plain = np.repeat(grid[:, None], seams.shape[1], 1)
    return np.sort(np.clip(np.vstack([plain, *beside]), grid[0], grid[-1]), 0)


def _first_sign(coefficients: Array, sizes: Array) -> Array:
    """That of the lowest coefficient that is not zero; NaN if they say nothing in doubles."""
    sign = np.sign(coefficients[-1])
    for own in coefficients[-2::-1]:
        sign = np.where(own == 0, sign, np.sign(own))
    largest = sizes.max(0)
    cancelled = (abs(coefficients) <= TIE * sizes).all(0) & (sign != 0)
    underflowed = (sizes.min(0) < _SMALLEST) & (largest < math.sqrt(_SMALLEST))
    return np.where((largest < np.inf) & ~cancelled & ~underflowed, sign, np.nan)


def _discriminant(a: Polynomial, b: Polynomial, c: Polynomial, unit: int) -> Terms | None:
    """b² - 4ac, multiplied out exactly, so that two close roots keep the digits of their gap."""
    try:
        return Terms(b * b - (a * c).times(4), unit * unit)
    except TooManyTerms:
        return None
