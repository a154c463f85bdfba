"""A function on the whole line: polynomials on panels, and a straight line beyond each end."""

from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError

TERMS = 21
NODES = -np.cos(np.pi * np.arange(TERMS) / (TERMS - 1))
_TO_CHEBYSHEV = np.linalg.inv(np.cos(np.outer(np.arccos(NODES), np.arange(TERMS))))
_TO_POWERS = np.eye(TERMS)  # a column for each Chebyshev polynomial, by their recurrence
for _k in range(2, TERMS):
    _TO_POWERS[:, _k] = 2 * np.roll(_TO_POWERS[:, _k - 1], 1) - _TO_POWERS[:, _k - 2]
_MAX_PANELS = 3000
_NARROWEST = 1e-13
_EPS = float(np.finfo(float).eps)

Function = Callable[[Array], Array]
# Takes the nodes and the values, a column for each panel, and gives the error that each may have.
Tolerance = Callable[[Array, Array], Array]


@attrs.frozen(eq=False)
class Panels:
    """The first and the last column of each array belong to the straight lines.

    The function is the logarithm of something positive. Around a zero of that, a panel holds the
    thing itself over exp(level); the other panels' `levels` are NaN.
    """

    edges: Array
    middles: Array
    scales: Array
    terms: Array  # of powers of (u - middle)·scale, the highest first
    levels: Array | None
    errors: Array

    def __call__(self, u: Array) -> Array:
        return self._at(self.edges.searchsorted(u), u)

    def along(self, u: Array) -> Array:
        """The same where each column is monotone. It is quick if a column stays in one panel."""
        place = self.edges.searchsorted(u[len(u) // 2])
        values = self._at(place, u)
        ends = abs((u[[0, -1]] - self.middles[place]) * self.scales[place]).max(0)
        inner = (place > 0) & (place < len(self.edges))
        beyond = np.where(
            place == 0, u[[0, -1]].max(0) - self.edges[0], self.edges[-1] - u[[0, -1]].min(0)
        )
        strayed = np.where(inner, ends > 1.11, beyond > 1e-6)
        if strayed.any():
            values[:, strayed] = self(u[:, strayed])
        return values

    def slope(self, u: Array, within: Array | None = None) -> Array:
        """The derivative on the panel that holds u, or else on the one that holds `within`."""
        place = self.edges.searchsorted(u if within is None else within)
        terms = self.terms[:-1] * np.arange(TERMS - 1, 0, -1)[:, None]
        x = (u - self.middles[place]) * self.scales[place]
        return np.asarray(_horner(terms, place, x) * self.scales[place])

    @property
    def end_slopes(self) -> tuple[float, float]:
        return float(self.terms[-2, 0]), float(self.terms[-2, -1])

    def with_end_slopes(self, first: float, last: float) -> "Panels":
        terms = self.terms.copy()
        terms[-2, [0, -1]] = first, last
        return attrs.evolve(self, terms=terms)

    def moved(self, right: float, up: float) -> "Panels":
        terms, levels = self.terms.copy(), self.levels
        terms[-1] += up if levels is None else up * np.isnan(levels)
        levels = None if levels is None else levels + up
        return Panels(
            self.edges + right, self.middles + right, self.scales, terms, levels, self.errors
        )

    def _at(self, place: Array, u: Array) -> Array:
        values = _horner(self.terms, place, (u - self.middles[place]) * self.scales[place])
        if self.levels is None:
            return values
        levels = self.levels[place]
        return np.where(np.isnan(levels), values, levels + np.log(np.maximum(values, 1e-17)))


def _horner(terms: Array, place: Array, x: Array) -> Array:
    few = place.size < 4096
    rows = iter(terms.take(place, axis=1) if few else (row.take(place) for row in terms))
    values = next(rows) * x
    values += next(rows)
    for row in rows:
        values *= x
        values += row
    return np.asarray(values)


@np.errstate(all="ignore")
def fit_panels(
    function: Function,
    edges: Array,
    tolerance: Tolerance,
    *,
    floor: float = -np.inf,
    zeros: bool = False,
) -> Panels:
    """Halve panels until the last Chebyshev terms of each are within the tolerance.

    What lies below `floor` is only held to be that low. With `zeros`, the exponential of the
    function may touch zero.
    """
    low, high, before = edges[:-1], edges[1:], np.full(len(edges) - 1, np.inf)
    done, count = [], 0
    while len(low):
        u = low + (high - low) / 2 * (1 + NODES[:, None])
        values = np.fmax(function(u.ravel()).reshape(u.shape), floor - 60)
        top = values.max(0)
        slope = abs(np.diff(values, axis=0) / np.diff(u, axis=0))[TERMS // 2]
        rounding = 2 * _EPS * (abs(values).max(0) + slope * (1 + abs(u[0])))
        allowed = tolerance(u, values) + np.fmin(rounding, 1e-9)
        errors = _last_terms(values)
        # What halving no longer improves is noise in the function.
        good = (errors <= allowed) | ((errors < 100 * allowed) & (errors > before / 3))
        flat = (top < floor) | (~good & (high - low < _NARROWEST * (1 + abs(low))))
        values[:, flat] = np.where(top < floor, floor - 30, top)[flat]
        levels = np.full(len(low), np.nan)
        if zeros:
            plain = np.exp(values - top)
            even = np.minimum(plain[: TERMS // 2].max(0), plain[TERMS // 2 :].max(0)) > 0.05
            chosen = ~(good | flat) & even & (_last_terms(plain) <= allowed)
            values[:, chosen], levels[chosen], good = plain[:, chosen], top[chosen], good | chosen
        keep = good | flat
        done.append((low[keep], high[keep], values[:, keep], levels[keep], (errors * good)[keep]))
        count += int(keep.sum())
        low, high, middle = low[~keep], high[~keep], (low + high)[~keep] / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        before = np.tile(errors[~keep], 2)
        if count + len(low) > _MAX_PANELS:
            raise AccuracyError(
                "Estimate it with me.simulate, or use a smoother law: this one could not be "
                f"tabulated in {_MAX_PANELS} panels, as its density is noisy or has too many kinks"
            )
    low, high, values, levels, errors = (
        np.concatenate(part, -1) for part in zip(*done, strict=True)
    )
    order = low.argsort()
    # An outer panel that lies below the floor is level, and a line from it would never fall.
    if len(alive := np.flatnonzero(values.max(0)[order] >= floor)):
        order = order[alive[0] : alive[-1] + 1]
    edges = np.append(low[order], high[order[-1]])
    return panels_through(edges, values[:, order], errors[order], levels[order])


def panels_through(
    edges: Array, values: Array, errors: Array, levels: Array | None = None
) -> Panels:
    """The panels with these values at their nodes, a column for each."""
    centre = values[TERMS // 2]
    terms = np.zeros((TERMS, len(edges) + 1))
    terms[::-1, 1:-1] = _TO_POWERS @ (_TO_CHEBYSHEV @ (values - centre))
    terms[-1, 1:-1] += centre
    half = np.diff(edges) / 2
    middles = np.concatenate([[0], edges[:-1] + half, [0]])
    scales, edges = np.concatenate([[1], 1 / half, [1]]), edges.copy()
    if levels is not None:
        levels = None if np.isnan(levels).all() else np.concatenate([[np.nan], levels, [np.nan]])
    for end, panel, side in ((0, 1, -1.0), (-1, -2, 1.0)):
        column, polynomial = values[:, end], terms[:, panel]
        height, slope = column[end], (column[-1] - column[0]) / (2 * half[end])
        if levels is not None and not np.isnan(levels[panel]):
            height, slope = levels[panel], -side / half[end]
        elif abs(polynomial[:-2]).sum() > 1e-9 + 1e3 * errors[end]:
            # A little more of the polynomial, so that integrals out to the end see no kink.
            x = side * (1 + min(0.1, 40 / abs(column[-1] - column[0])))
            powers = x ** np.arange(TERMS - 1, -1, -1)
            tangent = polynomial[:-1] * np.arange(TERMS - 1, 0, -1) @ powers[1:] / half[end]
            if errors[end] < 1e-9 and tangent * slope > 0:
                height, slope = polynomial @ powers, tangent
                edges[end] = middles[panel] + x * half[end]
        middles[end], terms[-2:, end] = edges[end], (slope, height)
    return Panels(edges, middles, scales, terms, levels, errors)


def chebyshev_sizes(values: Array) -> Array:
    """The sizes of the Chebyshev terms of a panel's values, less their middle one."""
    return np.asarray(abs(_TO_CHEBYSHEV @ (values - values[TERMS // 2])))


def _last_terms(values: Array) -> Array:
    return np.asarray(abs(_TO_CHEBYSHEV[-3:] @ (values - values[TERMS // 2])).max(0))
