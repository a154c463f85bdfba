"""Many integrals of functions that know their own rounding, each on panels of its own.

A panel is split until its error is within the tolerance, or within the rounding of its values. What
is left over is not an error to raise: it is returned as the *doubt* of the result.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.quadrature import lobatto_rule

_NODES = 17
_MAX_ROUNDS = 40  # three pieces a round reach the spacing of doubles in about 33
_MAX_ROUGH = 150  # panels of one integral in one round; more than that are noise
_NODE_ROUNDING = 4e-16  # of a node, against 1 + |u|
_INSET = 1e-13  # against 1 + |u|; the integrand may jump at the very end of a panel
# The rule is exact to twice the degree of the fit. If the fit's terms fall geometrically, the
# integral is far better than the fit, but a faint singularity at an end keeps this share of it.
_LEAST_SHARE = 0.01
_END_NODES = 5  # so many nodes span a sixth of a panel
_AT_AN_END = 30.0  # times rougher at one end than elsewhere, a panel is graded towards that end
_SPLITS = np.array([[0, 1 / 3, 2 / 3, 1], [0, 0.04, 0.2, 1], [0, 0.8, 0.96, 1]])


class Doubted(NamedTuple):
    values: Array  # with a leading axis for the integrands
    doubt: Array  # how far rounding may have moved any of them


class Spans(NamedTuple):
    """Panels, each of one integral. One that is not `awake` adds at most its `bound`."""

    owner: Array
    low: Array
    high: Array
    bound: Array
    awake: Array

    def only(self, chosen: Array) -> "Spans":
        return Spans(*(own[chosen] for own in self))


# Takes the owners, a column of nodes for each panel, and the error that is negligible in each
# integrand on each panel.
Integrand = Callable[[Array, Array, Array], Doubted]


@np.errstate(all="ignore")
def integrate_noisy(integrand: Integrand, panels: Spans, negligible: Array, rtol: float) -> Doubted:
    """`negligible` has an absolute error for each integrand and integral, which adds to `rtol`.

    A panel that is not awake is left out, unless its bound matters beside what has been found.
    """
    nodes, weights, inner_weights, to_terms = _rule()
    count = negligible.shape[1]
    total, errors, doubt = np.zeros(negligible.shape), np.zeros(negligible.shape), np.zeros(count)
    asleep, allowed = panels.only(~panels.awake), negligible
    owner, low, high, _, _ = panels.only(panels.awake)
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        width, reach = high - low, 1 + abs(low)
        u, inset = low + width * nodes[:, None], np.minimum(_INSET * reach, width / 1000)
        u[0] += inset
        u[-1] -= inset
        values, noise = integrand(owner, u, allowed[:, owner] / width)
        areas, noise = weights @ values * width, inner_weights @ noise[1:-1] * width
        misses = _errors(to_terms @ values) * width
        jitter = areas * np.minimum(_NODE_ROUNDING * reach / width, 1)

        allowed = negligible + rtol * (total + _by_owner(owner, areas, count))
        rough = (misses > allowed[:, owner] + 4 * (noise + jitter)).any(0)
        hopeless = np.bincount(owner, rough, count)[owner] > _MAX_ROUGH
        given_up = rough & (hopeless | (width < 100 * _NODE_ROUNDING * reach) | (not rounds_left))
        rough &= ~given_up
        total += _by_owner(owner, areas * ~rough, count)
        errors += _by_owner(owner, jitter * ~rough + misses * given_up, count)
        doubt += np.bincount(owner, noise * ~rough, count)

        matters = np.asarray((asleep.bound > allowed[:, asleep.owner]).any(0))
        if not (rough.any() or matters.any()):
            break
        woken, asleep = asleep.only(matters), asleep.only(~matters)
        ends = low[rough] + width[rough] * _SPLITS[_rough_place(values[..., rough])].T
        owner = np.concatenate([np.tile(owner[rough], len(ends) - 1), woken.owner])
        low, high = np.append(ends[:-1], woken.low), np.append(ends[1:], woken.high)
    # The integrands share their rounding, so the smallest is the best measure of it.
    return Doubted(total, doubt + errors[total.argmin(0), np.arange(count)])


@functools.cache
def _rule() -> tuple[Array, Array, Array, Array]:
    """Nodes on [0, 1]; their weights; weights without the ends; and rows for Legendre's terms."""
    nodes, rule = lobatto_rule(_NODES)
    weights = rule[:, 0] / 2
    to_terms = np.linalg.inv(np.polynomial.legendre.legvander(nodes, _NODES - 1))
    watched = [_NODES // 2, _NODES // 2 + 1, _NODES - 2, _NODES - 1]
    return (nodes + 1) / 2, weights, weights[1:-1] / weights[1:-1].sum(), to_terms[watched]


def _errors(terms: Array) -> Array:
    """From the two middle terms of each fit and its two last."""
    middle, last = abs(terms[:, :2]).sum(1), abs(terms[:, 2:]).sum(1)
    return np.asarray(last * np.fmax(np.fmin(3 * last / middle, 1), _LEAST_SHARE))


def _rough_place(values: Array) -> Array:
    """For each panel, the row of `_SPLITS` that suits where its divided differences are large."""
    sizes = abs(_differences() @ values)
    sizes = np.nan_to_num(sizes / sizes.max(1, keepdims=True))
    first = (sizes[:, 0] > _AT_AN_END * sizes[:, _END_NODES:].max(1)).any(0)
    last = (sizes[:, -1] > _AT_AN_END * sizes[:, :-_END_NODES].max(1)).any(0)
    return np.select([first & ~last, last & ~first], [1, 2], 0)


@functools.cache
def _differences() -> Array:
    """Rows that give the divided difference of each run of `_END_NODES` nodes."""
    nodes, rows = _rule()[0], np.eye(_NODES)
    for order in range(1, _END_NODES):
        rows = np.diff(rows, axis=0) / (nodes[order:] - nodes[:-order])[:, None]
    return rows


def _by_owner(owner: Array, values: Array, count: int) -> Array:
    return np.array([np.bincount(owner, row, count) for row in values])
