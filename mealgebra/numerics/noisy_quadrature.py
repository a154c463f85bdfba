"""Adaptive quadrature of many positive functions that know their own rounding.

Each integral has panels of its own. A round takes these steps:

1. Apply Lobatto's rule to each panel.
2. Add the panels whose error is within the tolerance, or within the rounding of their values.
3. Give up on those that splitting cannot help. That is no refusal: their error is returned, with
   the rounding, as the *doubt* of the result.
4. Cut the others in three, graded towards an end if they are rough there.
5. Wake the panels that were left out, if their bounds matter beside what has been found.

Integrated cores nest these integrals, so each node is costly. Through `integrate_logs` a core of
three atoms takes 2.4 times as many nodes, and one that cancels loses digits without a warning.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.owned_panels import OwnedPanels
from mealgebra.numerics.quadrature_rules import lobatto_rule
from mealgebra.numerics.tolerances import TWO_ROUNDINGS

_NOISY_NODES = 17
_MAX_NOISY_ROUNDS = 40  # thirds reach the spacing of doubles in about 33
_MAX_ROUGH_PANELS = 150  # of one integral in one round; more than that are noise
_ERROR_OVER_ROUNDING = 4  # a panel's error can be so many times its rounding, and come from it
_NARROWEST_SPLIT = 100 * TWO_ROUNDINGS  # of 1 + |u|; the nodes of a narrower panel run together

# The integrand may jump at the very end of a panel, so the end nodes move inwards by this share of
# 1 + |u|, but by no more than one part in so many of the width.
_END_INSET = 1e-13
_WIDTH_OVER_INSET = 1000

# The rule is exact to twice the degree of the polynomial. If its terms fall geometrically, the
# integral is better than it by their fall from the middle to the end, which is taken with a margin.
# But a faint singularity at an end keeps a share of the polynomial's error.
_FALL_MARGIN = 3
_LEAST_ERROR_SHARE = 0.01

_END_NODES = 5  # so many nodes span a sixth of a panel
_ROUGHER_AT_AN_END = 30.0  # so many times rougher there than elsewhere, a panel is graded
_THIRDS = np.array([0, 1 / 3, 2 / 3, 1])[:, None]
_GRADED_TO_LOW = np.array([0, 0.04, 0.2, 1])[:, None]
_GRADED_TO_HIGH = np.array([0, 0.8, 0.96, 1])[:, None]


class Doubted(NamedTuple):
    values: Array  # with a leading axis for the integrands
    doubt: Array  # how far rounding may have moved any of them


class Spans(NamedTuple):
    """The first panels of the integrals. One that is not `awake` adds at most its `bound`."""

    owner: Array
    low: Array
    high: Array
    bound: Array
    awake: Array


# Takes the owners, a column of nodes for each panel, and the error that is negligible in each
# integrand on each panel.
NoisyIntegrand = Callable[[Array, Array, Array], Doubted]


@np.errstate(all="ignore")
def integrate_noisy(
    integrand: NoisyIntegrand, panels: Spans, negligible: Array, rtol: float
) -> Doubted:
    """`negligible` has an absolute error for each integrand and integral, which adds to `rtol`."""
    count = negligible.shape[1]
    total = np.zeros(negligible.shape)
    errors = np.zeros(negligible.shape)  # what the quadrature adds to the doubt
    doubt = np.zeros(count)  # what the integrand declares

    first_panels = OwnedPanels(panels.owner, panels.low, panels.high)
    pending = first_panels.only(panels.awake)
    asleep = ~panels.awake
    allowed = negligible
    for rounds_left in reversed(range(_MAX_NOISY_ROUNDS)):
        found = _estimated(integrand, pending, allowed)
        allowed = negligible + rtol * (total + pending.sums(found.area, count))
        rounding = _ERROR_OVER_ROUNDING * (found.noise + found.jitter)
        rough = (found.error > allowed[:, pending.owner] + rounding).any(axis=0)
        given_up = rough & _hopeless(pending, rough, count) if rounds_left else rough
        to_split = rough & ~given_up

        total += pending.sums(np.where(to_split, 0, found.area), count)
        unresolved = np.where(given_up, found.error, 0)
        errors += pending.sums(np.where(to_split, 0, found.jitter + unresolved), count)
        doubt += np.bincount(pending.owner, np.where(to_split, 0, found.noise), minlength=count)

        woken = asleep & (panels.bound > allowed[:, panels.owner]).any(axis=0)
        if not (to_split.any() or woken.any()):
            break
        asleep = asleep & ~woken
        thirds = pending.only(to_split).split(_shares_to_cut_at(found.values[..., to_split]))
        pending = thirds.joined(first_panels.only(woken))
    # The integrands share their rounding, so the smallest is the best measure of it.
    return Doubted(total, doubt + errors[total.argmin(axis=0), np.arange(count)])


class _PanelEstimates(NamedTuple):
    """The axes are integrand, node and panel, as far as needed."""

    values: Array
    area: Array
    error: Array  # of the rule
    noise: Array  # the integral of the doubt that the integrand declares
    jitter: Array  # how far the rounding of the nodes may move the area


def _estimated(integrand: NoisyIntegrand, panels: OwnedPanels, allowed: Array) -> _PanelEstimates:
    rule = _unit_rule()
    width = panels.high - panels.low
    size = 1 + abs(panels.low)
    points = panels.low + width * rule.nodes[:, None]
    inset = np.minimum(_END_INSET * size, width / _WIDTH_OVER_INSET)
    points[0] += inset
    points[-1] -= inset

    values, noise = integrand(panels.owner, points, allowed[:, panels.owner] / width)
    area = rule.weights @ values * width
    middle_terms = abs(rule.to_middle_terms @ values).sum(axis=1)
    last_terms = abs(rule.to_last_terms @ values).sum(axis=1)
    share = np.fmax(np.fmin(_FALL_MARGIN * last_terms / middle_terms, 1), _LEAST_ERROR_SHARE)
    return _PanelEstimates(
        values=values,
        area=area,
        error=last_terms * share * width,
        noise=rule.inner_weights @ noise[1:-1] * width,
        jitter=area * np.minimum(TWO_ROUNDINGS * size / width, 1),
    )


def _hopeless(panels: OwnedPanels, rough: Array, count: int) -> Array:
    """Whether each panel is too narrow to split, or belongs to an integral that is all noise."""
    too_narrow = panels.high - panels.low < _NARROWEST_SPLIT * (1 + abs(panels.low))
    all_noise = panels.counts(rough, count) > _MAX_ROUGH_PANELS
    return np.asarray(too_narrow | all_noise[panels.owner])


def _shares_to_cut_at(values: Array) -> Array:
    """For each panel, a column of shares that suits where its divided differences are large."""
    sizes = abs(_unit_rule().to_differences @ values)
    sizes = np.nan_to_num(sizes / sizes.max(axis=1, keepdims=True))
    beyond_low_end = sizes[:, _END_NODES:].max(axis=1)
    beyond_high_end = sizes[:, :-_END_NODES].max(axis=1)
    at_low = (sizes[:, 0] > _ROUGHER_AT_AN_END * beyond_low_end).any(axis=0)
    at_high = (sizes[:, -1] > _ROUGHER_AT_AN_END * beyond_high_end).any(axis=0)
    graded = np.where(at_low, _GRADED_TO_LOW, _GRADED_TO_HIGH)
    return np.where(at_low == at_high, _THIRDS, graded)


class _UnitRule(NamedTuple):
    """Lobatto's rule on [0, 1], with the rows that this method applies to a panel's values."""

    nodes: Array
    weights: Array
    inner_weights: Array  # for a mean that leaves out the two ends
    to_middle_terms: Array  # two Legendre terms of half the degree
    to_last_terms: Array
    to_differences: Array  # the divided difference of each run of `_END_NODES` nodes


@memoised
def _unit_rule() -> _UnitRule:
    rule = lobatto_rule(_NOISY_NODES)
    nodes, weights = (rule.nodes + 1) / 2, rule.weights / 2
    differences = np.eye(_NOISY_NODES)
    for order in range(1, _END_NODES):
        differences = np.diff(differences, axis=0) / (nodes[order:] - nodes[:-order])[:, None]
    middle = _NOISY_NODES // 2
    return _UnitRule(
        nodes=nodes,
        weights=weights,
        inner_weights=weights[1:-1] / weights[1:-1].sum(),
        to_middle_terms=rule.to_legendre[middle : middle + 2],
        to_last_terms=rule.to_legendre[-2:],
        to_differences=differences,
    )
