"""Expressions as text, which is read twice: as channels, and as plain NumPy on seeded draws.

A to H are Rayleigh branches, and `R(mean)` and `N(m, mean)` are new ones each time. `signed` can be
negative and `gated` can be zero. A part that is used twice is named in place: `(S := A + B) * S`.
"""

import functools
import itertools
import warnings

import attrs
import numpy as np
import pytest
import scipy.stats

import mealgebra as me
from mealgebra.graph.kinds.selection import Selection
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import fold, independent_copy, leaves, postorder
from mealgebra.sampling.draws import sample

POINTS = 200
MEANS = {"A": 1, "B": 2, "C": 3, "D": 0.7, "E": 1.3, "F": 1.9, "G": 2.3, "H": 2.9, "X": 1, "Y": 1}


class Draws(np.ndarray):
    """Numbers with the operators of channels. After a division by zero there is no value."""

    def __or__(self, other):
        return np.maximum(self, other)

    def __and__(self, other):
        return np.minimum(self, other)

    def __truediv__(self, other):
        return np.divide(self, np.where(other == 0, np.nan, other))

    def __rtruediv__(self, other):
        return np.divide(other, np.where(self == 0, np.nan, self)).view(Draws)

    __ror__, __rand__ = __or__, __and__


def _ranks(branches, first, last):
    ordered = np.sort(list(branches), axis=0)[::-1]  # a branch without a value comes first
    return np.where(np.isnan(ordered[0]), np.nan, ordered[first - 1 : last].sum(0)).view(Draws)


def _read(spelling, words):
    words["signed"], words["gated"] = words["X"] - 1, words["where"](words["Y"] > 1, words["Y"], 0)
    words["copies"] = lambda count, make: [make() for _ in range(count)]
    repeats = warnings.catch_warnings(action="ignore", category=me.RepeatedBranchWarning)
    with repeats, np.errstate(all="ignore"):
        return eval(spelling, words)


def channel(spelling):
    """The channel or the event."""
    branches = {name: me.Rayleigh(mean, name=name) for name, mean in MEANS.items()}
    words = {"R": me.Rayleigh, "N": me.Nakagami, "af": me.amplify_forward}
    return _read(spelling, vars(me) | branches | words)


@functools.cache
def branch_draws(size):
    rng = np.random.default_rng(1)
    return {name: rng.exponential(mean, size).view(Draws) for name, mean in MEANS.items()}


def draws(spelling, size):
    """Its values where the branches take `branch_draws`, computed without the library."""
    rng = np.random.default_rng(2)
    words = {
        "R": lambda mean=1: rng.exponential(mean, size).view(Draws),
        "N": lambda m, mean=1: rng.gamma(m, mean / m, size).view(Draws),
        "af": lambda *hops: functools.reduce(lambda a, b: a * b / (a + b + 1), hops),
        "sqrt": np.sqrt,
        "power": np.power,
        "where": lambda event, a, b: np.where(event, a, b).view(Draws),
        "mrc": sum,
        "maximum": lambda branches: functools.reduce(np.maximum, branches),
        "minimum": lambda branches: functools.reduce(np.minimum, branches),
        "kth_strongest": lambda branches, k: _ranks(branches, k, k),
        "sum_of_strongest": lambda branches, k: _ranks(branches, 1, k),
        "mixture": lambda branches, weights: np.choose(
            rng.choice(len(weights), size, p=weights), branches
        ).view(Draws),
    }
    return np.asarray(_read(spelling, branch_draws(size) | words), float)


def at_points(node):
    """The values of a node of named branches, where they take `branch_draws(POINTS)`."""
    given = {leaf: np.asarray(branch_draws(POINTS)[leaf.name]) for leaf in leaves(node)}
    return np.broadcast_to(values_of(postorder(node), given)[node], POINTS)


def same_values(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12, equal_nan=True)


def has_law_of(node, spelling, size=10_000):
    """Draws of a rewritten node against NumPy's, at a level that a right law fails once in 1e6."""

    def written_out(part, operands):
        part = part.over(operands)
        if not isinstance(part, Selection) or max(part.counts) == 1:
            return part
        more = (independent_copy(x) for x, count in part.terms for _ in range(count - 1))
        operands = tuple(itertools.chain(operands, more))
        return attrs.evolve(part, operands=operands, counts=(1,) * len(operands))

    own = sample(fold(node, written_out), size, np.random.default_rng(3))
    pair = np.round([own, draws(spelling, size)], 9)  # so that masses meet
    pair[np.isnan(pair)] = -np.inf
    assert scipy.stats.ks_2samp(*pair, method="asymp").statistic < 2.7 * np.sqrt(2 / size)


def agrees_with_draws(spelling, size=40_000):
    """The library's probabilities against NumPy's, within 4.5 standard errors."""
    Z, values = channel(spelling), draws(spelling, size)
    if isinstance(Z, me.Event):
        found, expected = me.probability(Z), values.mean()
    else:
        levels = 1.001 * np.quantile(values, [0.1, 0.5, 0.9]) + 1e-3  # clear of any mass
        found, expected = Z.cdf(levels), (values[:, None] <= levels).mean(0)
    noise = np.sqrt(expected * (1 - expected) / size)
    assert (abs(found - expected) <= 4.5 * noise + 1e-12).all()


def rows(table):
    """The rows of {heading: {name: row}}, as parameters of a test that bear their names."""

    return [
        pytest.param(heading, row, id=f"{heading}: {name}")
        for heading, own in table.items()
        for name, row in own.items()
    ]
