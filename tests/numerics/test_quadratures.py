"""The rules and the adaptive quadratures, against closed forms."""

import numpy as np
import pytest
from scipy import special
from support import close

from mealgebra.errors import AccuracyError
from mealgebra.numerics.gauss_laguerre import log_tail
from mealgebra.numerics.log_quadrature import integrate_logs
from mealgebra.numerics.noisy_quadrature import Doubted, Spans, integrate_noisy
from mealgebra.numerics.owned_panels import OwnedPanels, panels_between
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.quadrature_rules import gauss_rule, lobatto_rule

UNIT = np.array([0.0, 1])


@pytest.mark.parametrize("count", [5, 17, 25])
def test_the_rules_are_exact_to_their_degree(count):
    rule, degree = lobatto_rule(count), 2 * count - 3
    close(rule.weights @ (1 + rule.nodes) ** degree, 2 ** (degree + 1) / (degree + 1), 1e-13)
    nodes, weights = gauss_rule(count)
    close(weights @ nodes ** (2 * count - 1), 1 / (2 * count), 1e-12)


def test_panels_keep_their_owners():
    panels = panels_between(np.array([[0.0, 1, 1, 3], [5, 6, 7, 9]]), np.array([True, True, False]))
    assert np.array(panels).T.tolist() == [[0, 0, 1], [1, 5, 6], [1, 6, 7]]
    pieces = panels.split(np.array([[0], [0.25], [1]]))
    widths = pieces.high - pieces.low
    assert pieces.sums(widths[None], count=3).tolist() == [[1, 2, 0]]
    assert pieces.counts(widths < 0.5, count=3).tolist() == [1, 2, 0]


def test_each_shared_integral_has_its_own_relative_tolerance():
    sizes, rates = np.array([1, 1e-200, 1]), np.array([1, 3e4, 40j])
    found = integrate(lambda x: sizes[:, None] * np.exp(np.outer(-rates, x)), UNIT)
    close(found, sizes * (1 - np.exp(-rates)) / rates, 1e-12)


def test_a_step_cannot_hide_beside_an_edge():
    close(integrate(lambda x: np.where(x < 1e-6, 1.0, 0), UNIT), 1e-6, 1e-8)


def test_what_an_integral_is_added_to_loosens_its_tolerance():
    def noise(x):
        return np.random.default_rng(0).random(len(x))

    assert 0 < integrate(noise, UNIT, beside=1e12) < 1
    with pytest.raises(AccuracyError, match="did not reach a relative error of 1e-10"):
        integrate(noise, UNIT)


def test_an_infinite_integrand_is_refused():
    with np.errstate(all="ignore"), pytest.raises(AccuracyError, match="not finite"):
        integrate(lambda x: 1 / x, UNIT)


def test_integrals_in_logarithms_pass_the_range_of_doubles():
    shapes = np.array([2, 300, 1e4])

    def gamma_integrands(owner, u):
        logs = shapes[owner] * u - np.exp(u)
        return np.array([logs, logs + u - 5000])

    panels = panels_between(np.tile([-40.0, 0, 5, 12], (3, 1)))
    expected = [special.gammaln(shapes), special.gammaln(shapes + 1) - 5000]
    assert abs(integrate_logs(gamma_integrands, panels, 3) - expected).max() < 1e-10


def test_more_panels_than_fit_in_one_call():
    count = 5000
    panels = OwnedPanels(np.arange(count), np.zeros(count), np.linspace(1, 2, count))
    close(np.exp(integrate_logs(lambda _, u: u, panels, count)[0]), np.expm1(panels.high), 1e-13)


def test_a_kink_in_logarithms_and_an_integral_without_panels():
    panels = panels_between(np.array([UNIT, [0, 0]]))
    (logs,) = integrate_logs(lambda _, u: np.log(abs(u - 0.3)), panels, 2, smooth=False)
    close(np.exp(logs), [(0.3**2 + 0.7**2) / 2, 0], 1e-12)


def test_noise_in_logarithms_is_refused_unless_it_is_below_the_floor():
    def noise(_, u):
        return np.random.default_rng(0).random(u.shape) - 100

    panels = panels_between(UNIT[None])
    assert -100 < integrate_logs(noise, panels, 1, smooth=False, floor=0)[0, 0] < -99
    with pytest.raises(AccuracyError, match="too rough"):
        integrate_logs(noise, panels, 1, smooth=False)


def test_far_tails_from_the_logarithm_of_a_density():
    def erlang(z):
        return np.log(z) - z

    far, near = np.array([800, 1e5]), np.array([1e-200, 1e-300])
    close(log_tail(erlang, far, side=1), np.log1p(far) - far, 1e-12)
    close(log_tail(erlang, near, side=-1), 2 * np.log(near) - np.log(2), 1e-12)


def noisy_integral(function, noise=0.0, bound=0.0):
    """Over (0, 1), and over (1, 2) if its bound matters."""
    spans = Spans(*map(np.array, ([0, 0], [0.0, 1], [1.0, 2], [1, bound], [True, False])))

    def integrand(owner, u, negligible):
        return Doubted(function(u)[None], np.full(u.shape, noise))

    values, doubt = integrate_noisy(integrand, spans, np.zeros((1, 1)), 1e-10)
    return values[0, 0], doubt[0]


def test_singular_ends_and_thin_layers():
    close(noisy_integral(np.sqrt)[0], 2 / 3, 1e-9)
    close(noisy_integral(lambda u: 1 / (1e-9 + u))[0], np.log1p(1e9), 1e-6)
    close(noisy_integral(lambda u: 1.0 * (u < 0.123))[0], 0.123, 1e-9)


def test_a_panel_sleeps_unless_its_bound_matters():
    close([noisy_integral(np.ones_like, bound=x)[0] for x in (1e-12, 1e-8)], [1, 2])


def test_noise_becomes_doubt_whether_or_not_it_is_declared():
    def noisy(u):
        return 1 + 1e-5 * np.random.default_rng(0).normal(size=u.shape)

    for declared in (0, 1e-5):
        value, doubt = noisy_integral(noisy, declared)
        assert abs(value - 1) < doubt < 1e-3
