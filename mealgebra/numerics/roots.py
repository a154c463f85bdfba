"""Positive roots of many polynomials, or of many other functions, at once."""

from collections.abc import Callable, Sequence

import numpy as np

from mealgebra.arguments import Array

_GOLDEN = 0.381966011250105


@np.errstate(all="ignore")
def polynomial_roots(terms: Sequence[Array | float], low: float, high: float) -> list[Array]:
    """Candidates for the roots between two positive ends, given the terms from the constant up.

    Every root there is among them. The others may be anything, NaN included.
    """
    if len(terms) <= 2:
        return [np.asarray(-np.divide(terms[0], terms[1]))] if len(terms) == 2 else []
    if len(terms) == 3:
        c, b, a = terms
        half = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        return [half / a, c / half]

    def value(x: Array) -> Array:
        total = terms[-1] * x + terms[-2]
        for term in terms[-3::-1]:
            total = total * x + term
        return np.asarray(total)

    # There is at most one root between two roots of the derivative.
    turns = polynomial_roots([k * term for k, term in enumerate(terms)][1:], low, high)
    ends = np.sort(
        np.fmin(
            np.maximum(np.broadcast_arrays(low, *turns, high, *terms)[: len(turns) + 2], low), high
        ),
        0,
    )
    return list(bisected(value, ends[:-1], ends[1:]))


@np.errstate(all="ignore")
def bisected(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a function stops being positive, or starts to, between positive ends; or else NaN."""
    start = function(low) > 0
    changes = start != (function(high) > 0)
    for _ in range(52 + int(np.log2(1 + np.max(np.log(high) - np.log(low), initial=0)))):
        middle = np.sqrt(low) * np.sqrt(high)
        same = (function(middle) > 0) == start
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.where(changes, low, np.nan)


@np.errstate(all="ignore")
def scanned_roots(function: Callable[[Array], Array], grid: Array, count: int) -> list[Array]:
    """Roots of `count` functions, whose points are the columns of an array, found from a grid.

    The highest and the lowest turn of each are refined, so that two close roots are not missed.
    """
    x = np.repeat(grid[:, None], count, 1)
    values, each = function(x), np.arange(count)
    for sign in (1, -1):
        own = np.nan_to_num(sign * values, nan=-np.inf)
        turning = (own[1:-1] > own[:-2]) & (own[1:-1] > own[2:]) & (own[1:-1] < 0)
        if not turning.any():
            continue
        place = np.where(turning, own[1:-1], -np.inf).argmax(0)
        low, high = np.log(x[place, each]), np.log(x[place + 2, each])
        for _ in range(36):
            tries = np.array([low + _GOLDEN * (high - low), high - _GOLDEN * (high - low)])
            left, right = sign * function(np.exp(tries))
            low, high = (
                np.where(left > right, low, tries[0]),
                np.where(left > right, tries[1], high),
            )
        x = np.sort(np.vstack([x, np.exp(low)]), 0)
        values = function(x)
    changes = (values[1:] > 0) != (values[:-1] > 0)
    place = np.argsort(~changes, 0, kind="stable")[: changes.sum(0).max(initial=0)]
    return list(bisected(function, x[place, each], x[place + 1, each])) if len(place) else []


@np.errstate(all="ignore")
def crossing(
    function: Callable[[Array, Array], Array], low: Array, high: Array, tolerance: float
) -> Array:
    """Where each of many costly functions changes sign between its ends, by Chandrupatla's method.

    `function` takes points, and the numbers of the functions that they belong to.
    """
    each, found = np.arange(len(low)), low.copy()
    a, b, fa, fb = low, high, function(low, each), function(high, each)
    share = np.full(len(each), 0.5)
    while len(each):
        x = a + share * (b - a)
        fx = function(x, each)
        same = (fx > 0) == (fa > 0)
        (c, fc), (b, fb) = np.where(same, [a, fa], [b, fb]), np.where(same, [b, fb], [a, fa])
        a, fa = x, fx
        found[each] = np.where(abs(fa) < abs(fb), a, b)
        least = (tolerance + 4e-16 * abs(a)) / abs(b - a)
        place, level = (a - b) / (c - b), (fa - fb) / (fc - fb)
        curved = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (
            fc - fb
        )
        safe = (level**2 < place) & ((1 - level) ** 2 < 1 - place)
        share = np.clip(np.where(safe, curved, 0.5), least, 1 - least)
        going = (least < 0.5) & (fa != 0)
        each, a, b, fa, fb, share = (own[going] for own in (each, a, b, fa, fb, share))
    return found
