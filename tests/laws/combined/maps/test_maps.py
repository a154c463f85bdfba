"""Monotone maps of a law, against the change of variables done by hand."""

import math

import numpy as np
import pytest
import scipy.stats
from support import close

from mealgebra.laws.combined.discrete import Discrete
from mealgebra.laws.combined.edge_onsets import measured_at_edge, onset_at_edge
from mealgebra.laws.combined.maps.log_and_exp import Expm1Of, Log1pOf
from mealgebra.laws.combined.maps.raised import Raised
from mealgebra.laws.combined.maps.scaled import Scaled
from mealgebra.laws.combined.maps.shifted import Shifted
from mealgebra.laws.combined.multiplied import Multiplied
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.rows import CDF, SF

X = Gamma(shape=2.5, rate=1)
Z = np.array([0.3, 1, 4])


@pytest.mark.parametrize(
    ("law", "x", "slope"),
    [
        (Scaled(X, 3), Z / 3, np.full(3, 1 / 3)),
        (Shifted(X, 0.25), Z - 0.25, np.ones(3)),
        (Raised(X, 0.5), Z**2, 2 * Z),
        (Raised(X, -1), 1 / Z, -1 / Z**2),
        (Log1pOf(X), np.expm1(Z), np.exp(Z)),
        (Expm1Of(X), np.log1p(Z), 1 / (1 + Z)),
    ],
)
@pytest.mark.parametrize("anchor", [0, 0.9])
def test_the_curves_from_any_anchor(law, x, slope, anchor):
    source = scipy.stats.gamma(2.5)
    density, tails = source.pdf(x) * abs(slope), [source.cdf(x), source.sf(x)]
    tails = tails if slope[0] > 0 else tails[::-1]
    close(law.near(anchor, Z - anchor), [density, *tails])
    close(law.tails(anchor, Z - anchor)[[CDF, SF]], tails)
    close(np.exp(law.log_near(anchor, Z - anchor)), density)


def test_the_cdf_of_a_reciprocal_holds_a_mass_at_its_own_value():
    law, z = Raised(Discrete({3.0: 0.25, 7.0: 0.75}), -1), np.array([1 / 7, 0.2, 1 / 3])
    close([law.near(0, z)[CDF], law.tails(0, z)[CDF]], [[0.75, 0.75, 1]] * 2)


@pytest.mark.parametrize(
    "law",
    [
        Scaled(Shifted(X, 2), 3),
        Raised(Shifted(X, 2), 1.5),
        Total([Shifted(X, 2), Shifted(Gamma(1, 2), 1)]),
        Multiplied([Shifted(X, 2), Shifted(Gamma(1, 2), 3)]),
    ],
)
def test_a_derived_onset_at_an_edge_is_what_the_density_shows(law):
    derived, measured = onset_at_edge(law), measured_at_edge(law)
    assert derived.power == measured.power
    close(math.exp(derived.log_coefficient), math.exp(measured.log_coefficient), 1e-5)


def test_only_a_positive_power_keeps_a_mass_at_zero():
    gated = Discrete({0.0: 0.25, 2.0: 0.75})
    close(Raised(gated, 2).tails(0, np.zeros(1))[CDF], 0.25)
    assert Raised(Gamma(1, 1), -1).tails(0, np.zeros(1))[CDF] == 0


def test_moments_of_a_shift_beside_the_two_that_need_no_table():
    """X is exponential with mean 1, so E[(X + 2)³] = 6 + 3·2·2 + 3·4 + 8."""
    raised = Shifted(Gamma(1, 1), 2)
    close(np.exp(raised.log_moments(np.array([1.0, 3.0]))), [3, 38], 1e-9)
    close(np.exp(Shifted(raised, -1).log_moments(np.array([1.0, 2.0]))), [2, 5], 1e-9)
