"""The integral over the pivot, against the independent gaps between sorted exponentials."""

import math

import numpy as np
import pytest
from support import close

from mealgebra.laws.combined.discrete import Discrete
from mealgebra.laws.combined.ranks.pivot_rule import PivotRule
from mealgebra.laws.combined.ranks.pivots import UNDAMPED, Damping, Pivots, law_at_nodes
from mealgebra.laws.named.gamma import Gamma

EDGES = np.append(0, np.geomspace(1e-4, 60, 60))
RATES = np.array([1e-20, 0.3, 20])


def pivots(law, counts, k, *, strongest, damping=UNDAMPED, **ties):
    rule = PivotRule.on_panels(EDGES, nodes_per_gap=6, **ties)
    each = [law_at_nodes(law, rule, damping.centre, strongest=strongest)] * len(counts)
    return Pivots.of(rule, each, counts, k=k, strongest=strongest, damping=damping)


def log_transform(n, k, s, *, strongest):
    """Gap i lies under the i strongest of the n, and has the mean 1/i."""
    counted = [min(i, k) if strongest else max(i - (n - k), 0) for i in range(1, n + 1)]
    return -sum(np.log1p(s * c / i) for i, c in enumerate(counted, 1))


def falling(y, s):
    return np.exp(-s * y)


@pytest.mark.parametrize("strongest", [True, False])
@pytest.mark.parametrize("counts", [[5], [1, 3, 1], [1] * 5])
def test_a_mean_and_its_excess_keep_their_digits(counts, strongest):
    found = pivots(Gamma(1, 1), counts, 3, strongest=strongest)
    value, deficit = found.mean_and_excess(falling, lambda y, s: -np.expm1(-s * y), RATES)
    logs = log_transform(5, 3, RATES, strongest=strongest)
    close([value, found.mean(falling, RATES), deficit], [*np.exp([logs, logs]), -np.expm1(logs)])


def test_a_damping_is_a_kernel_with_its_scale_taken_out():
    found = pivots(Gamma(1, 1), [4, 2], 2, strongest=True, damping=Damping(rate=50, centre=0.05))
    close(math.log(found.total()) + found.log_scale, log_transform(6, 2, 50, strongest=True))


@pytest.mark.parametrize("n", [3, 70])
def test_ties_take_more_panels_for_more_branches(n):
    """The best two of n coins."""
    p = 1 / n
    coin = Discrete({0.0: 1 - p, 1.0: p})
    found = pivots(coin, [n], 2, strongest=True, mass_points=(0.0, 1.0), branch_count=n)
    none, one = (1 - p) ** n, n * p * (1 - p) ** (n - 1)
    expected = none + one * np.exp(-RATES) + (1 - none - one) * np.exp(-2 * RATES)
    close(found.mean(falling, RATES), expected)
