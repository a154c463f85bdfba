"""The table of a law that gives its values point by point, here from SciPy's formulas."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.stats
from support import close

import mealgebra as me
from mealgebra.laws.pointwise import Pointwise
from mealgebra.laws.tables.pointwise_probe import Break

GAMMA = scipy.stats.gamma(2.5)


class FromSciPy(Pointwise):
    """A mixture that lists no break but zero, and whose samples know only of values near one."""

    rtol = 1e-9
    endless = True
    breaks = (Break.at(Fraction(0)),)
    samples = np.linspace(0.8, 1.6, 9)

    def __init__(self, weights, density_factor=1.0, density_doubt=0.0):
        self.weights = weights
        self.density_factor = density_factor
        self.density_doubt = density_doubt

    @property
    def masses(self):
        return {}

    def exact(self, curve, z):
        return sum(weight * getattr(law, curve)(z) for law, weight in self.weights.items())

    def tails_from(self, anchor, offset):
        z = float(anchor) + offset
        return np.array([np.zeros(len(z)), self.exact("cdf", z), self.exact("sf", z)])

    def density_from(self, anchor, offset):
        density = self.density_factor * self.exact("pdf", float(anchor) + offset)
        return density * abs(offset), np.full(len(offset), self.density_doubt)


def agrees(law, z):
    close(law.table.near(0, z), [law.exact(curve, z) for curve in ("pdf", "cdf", "sf")], 1e-7)


def test_a_smooth_density_is_followed_into_both_tails():
    agrees(FromSciPy({GAMMA: 1}), np.array([1e-12, 1, 60]))


def test_a_peak_between_the_probes_is_found_by_the_tails():
    narrow = scipy.stats.lognorm(1e-3, scale=7.3)
    agrees(FromSciPy({GAMMA: 0.999, narrow: 0.001}), np.array([1, 7.3, 7.31, 20]))


def test_a_density_that_stops_dead_gets_a_break_there():
    law = FromSciPy({scipy.stats.uniform(0.7, 1.6): 1})
    close(law.table.segment_ends, [0.7, 2.3], 1e-13)
    agrees(law, np.array([0.701, 1, 2.299]))


def test_a_tail_that_ends_in_noise_has_its_floor_there():
    floors = FromSciPy({GAMMA: 1}, density_doubt=1e-20).table.accuracy.floors
    assert floors == pytest.approx([np.log(1e-20)] * 2, abs=6)


def test_a_density_that_is_not_that_of_the_tails_is_refused():
    with pytest.raises(me.AccuracyError, match="disagrees with its cdf"):
        FromSciPy({GAMMA: 1}, density_factor=1.001).table  # noqa: B018
