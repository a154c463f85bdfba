"""A logarithm on the whole line: polynomials on panels, and a straight line beyond each end.

Each polynomial goes through the function's values at Chebyshev's points. It is kept in powers of a
coordinate that runs from -1 to 1 on its panel, for Horner's rule.
"""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import LOST_IN_A_SUM

Function = Callable[[Array], Array]


def chebyshev_points(count: int) -> Array:
    """The extrema of a Chebyshev polynomial, rising from -1 to 1."""
    return np.asarray(-np.cos(np.pi * np.arange(count) / (count - 1)))


def _chebyshev_in_powers(count: int) -> Array:
    """A column of coefficients for each Chebyshev polynomial, by T(k) = 2x·T(k - 1) - T(k - 2)."""
    columns = np.eye(count)
    for k in range(2, count):
        columns[:, k] = 2 * np.roll(columns[:, k - 1], 1) - columns[:, k - 2]
    return columns


CHEBYSHEV_TERMS = 21
CHEBYSHEV_NODES = chebyshev_points(CHEBYSHEV_TERMS)
CENTRE_NODE = CHEBYSHEV_TERMS // 2
_VALUES_TO_CHEBYSHEV = np.linalg.inv(
    np.cos(np.outer(np.arccos(CHEBYSHEV_NODES), np.arange(CHEBYSHEV_TERMS)))
)
_CHEBYSHEV_TO_POWERS = _chebyshev_in_powers(CHEBYSHEV_TERMS)
_FALLING_POWERS = np.arange(CHEBYSHEV_TERMS - 1, -1, -1)
_LINEAR_TERM, _CONSTANT_TERM = -2, -1  # their rows in `Panels.terms`

# An outer polynomial runs on past its panel before the line takes over, so that an integral out to
# the end sees no kink. It does so for this share of its half-width, or for as long as it takes to
# fall by about half so many nats.
_OVERRUN = 0.1
_OVERRUN_FALL = 40
# It does not if its error is above this, as errors grow fast outside a panel.
_ERROR_OF_AN_OVERRUN = 1e-9
# Nor if it is straight already: its bend is within this, plus so many times its error.
_NEGLIGIBLE_PANEL_BEND = 1e-9
_BEND_OVER_ERROR = 1e3
# `along` reads a polynomial up to here in its own coordinate, which covers the overrun. It reads a
# line up to so far on the wrong side of its edge.
_POLYNOMIAL_HOLDS_TO = 1.11
_LINE_HOLDS_TO = 1e-6

_POINTS_TO_GATHER_FOR = 4096  # for more, all the terms together do not fit the processor's cache


@attrs.frozen(eq=False)
class Panels:
    """But for `edges` and `errors`, the arrays have a first and a last column for the two lines.

    The function is the logarithm of something positive. Around a zero of that, a panel holds the
    thing itself over exp(level). The other panels' `levels` are NaN, and if all are, it is None.
    """

    edges: Array
    middles: Array
    scales: Array
    terms: Array  # of powers of (u - middle)·scale, the highest first
    levels: Array | None
    errors: Array

    def __call__(self, u: Array) -> Array:
        return self._on(self.edges.searchsorted(u), u)

    def along(self, u: Array) -> Array:
        """The same where each column is monotone. It is quick if a column stays in one panel."""
        place = self.edges.searchsorted(u[len(u) // 2])
        values = self._on(place, u)
        ends = u[[0, -1]]
        farthest = abs((ends - self.middles[place]) * self.scales[place]).max(axis=0)
        past_edge = np.where(
            place == 0, ends.max(axis=0) - self.edges[0], self.edges[-1] - ends.min(axis=0)
        )
        on_a_line = (place == 0) | (place == len(self.edges))
        strayed = np.where(on_a_line, past_edge > _LINE_HOLDS_TO, farthest > _POLYNOMIAL_HOLDS_TO)
        if strayed.any():
            values[:, strayed] = self(u[:, strayed])
        return values

    def slope(self, u: Array, within: Array | None = None) -> Array:
        """The derivative on the panel that holds u, or else on the one that holds `within`."""
        place = self.edges.searchsorted(u if within is None else within)
        derivatives = self.terms[:-1] * _FALLING_POWERS[:-1, None]
        x = (u - self.middles[place]) * self.scales[place]
        return np.asarray(_horner(derivatives, place, x) * self.scales[place])

    @property
    def end_slopes(self) -> tuple[float, float]:
        slopes = self.terms[_LINEAR_TERM]
        return float(slopes[0]), float(slopes[-1])

    def with_end_slopes(self, first: float, last: float) -> "Panels":
        terms = self.terms.copy()
        terms[_LINEAR_TERM, [0, -1]] = first, last
        return attrs.evolve(self, terms=terms)

    def moved(self, right: float, up: float) -> "Panels":
        terms = self.terms.copy()
        if self.levels is None:
            terms[_CONSTANT_TERM] += up
            levels = None
        else:
            terms[_CONSTANT_TERM, np.isnan(self.levels)] += up
            levels = self.levels + up
        return attrs.evolve(
            self, edges=self.edges + right, middles=self.middles + right, terms=terms, levels=levels
        )

    def _on(self, place: Array, u: Array) -> Array:
        """The values of the polynomials or lines in these columns."""
        values = _horner(self.terms, place, (u - self.middles[place]) * self.scales[place])
        if self.levels is None:
            return values
        levels = self.levels[place]
        from_plain = levels + np.log(np.maximum(values, LOST_IN_A_SUM))
        return np.where(np.isnan(levels), values, from_plain)


def _horner(terms: Array, place: Array, x: Array) -> Array:
    if place.size < _POINTS_TO_GATHER_FOR:
        rows = iter(terms.take(place, axis=1))
    else:
        rows = (row.take(place) for row in terms)
    values = next(rows) * x
    values += next(rows)
    for row in rows:
        values *= x
        values += row
    return np.asarray(values)


def chebyshev_sizes(values: Array) -> Array:
    """The sizes of the Chebyshev terms of a panel's values, less their middle one."""
    return np.asarray(abs(_VALUES_TO_CHEBYSHEV @ (values - values[CENTRE_NODE])))


def interpolation_errors(values: Array) -> Array:
    """The largest of the last three Chebyshev terms, for each column of values."""
    return np.asarray(abs(_VALUES_TO_CHEBYSHEV[-3:] @ (values - values[CENTRE_NODE])).max(axis=0))


def panels_through(
    edges: Array, values: Array, errors: Array, levels: Array | None = None
) -> Panels:
    """The panels with these values at their nodes, a column for each."""
    half = np.diff(edges) / 2
    middles = edges[:-1] + half
    # The centre is taken out, so that its size costs the other terms no digits.
    centre = values[CENTRE_NODE]
    terms = np.zeros((CHEBYSHEV_TERMS, len(edges) + 1))
    polynomials = terms[:, 1:-1]  # a view, without the two lines
    polynomials[::-1] = _CHEBYSHEV_TO_POWERS @ (_VALUES_TO_CHEBYSHEV @ (values - centre))
    polynomials[_CONSTANT_TERM] += centre
    if levels is not None and np.isnan(levels).all():
        levels = None

    def line_beyond(end: int, outward: int) -> _EndLine:
        if levels is not None and not np.isnan(levels[end]):
            # Plain values give no slope, so the line falls by one nat in a half-width.
            return _EndLine(edges[end], levels[end], -outward / half[end])
        own = values[:, end]
        chord = _EndLine(edges[end], own[end], (own[-1] - own[0]) / (2 * half[end]))
        if not _may_overrun(polynomials[:, end], errors[end]):
            return chord
        x = outward * (1 + min(_OVERRUN, _OVERRUN_FALL / abs(own[-1] - own[0])))
        tangent = _tangent(polynomials[:, end], x, middles[end], half[end])
        return tangent if tangent.slope * chord.slope > 0 else chord

    first, last = line_beyond(end=0, outward=-1), line_beyond(end=-1, outward=1)
    terms[_LINEAR_TERM, [0, -1]] = first.slope, last.slope
    terms[_CONSTANT_TERM, [0, -1]] = first.height, last.height
    return Panels(
        edges=np.concatenate([[first.start], edges[1:-1], [last.start]]),
        middles=np.concatenate([[first.start], middles, [last.start]]),
        scales=np.concatenate([[1], 1 / half, [1]]),
        terms=terms,
        levels=None if levels is None else np.concatenate([[np.nan], levels, [np.nan]]),
        errors=errors,
    )


class _EndLine(NamedTuple):
    start: float
    height: float
    slope: float


def _may_overrun(polynomial: Array, error: float) -> bool:
    """Whether it is known well enough, and is not straight already."""
    bend = abs(polynomial[:_LINEAR_TERM]).sum()
    bent = bend > _NEGLIGIBLE_PANEL_BEND + _BEND_OVER_ERROR * error
    return bool(error < _ERROR_OF_AN_OVERRUN and bent)


def _tangent(polynomial: Array, x: float, middle: float, half: float) -> _EndLine:
    """The tangent at x, in the coordinate of a panel with this middle and half-width."""
    powers = x**_FALLING_POWERS
    derivative = polynomial[:-1] * _FALLING_POWERS[:-1]
    slope = float(derivative @ powers[1:]) / half
    return _EndLine(middle + x * half, float(polynomial @ powers), slope)
