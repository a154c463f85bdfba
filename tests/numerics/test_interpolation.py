"""Panels, grids and differences, on functions that are known everywhere."""

import numpy as np
import pytest
from support import close

from mealgebra.errors import AccuracyError
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.chebyshev_grids import GridAxis, on_surface
from mealgebra.numerics.chebyshev_panels import CHEBYSHEV_NODES, panels_through
from mealgebra.numerics.finite_differences import slope_of
from mealgebra.numerics.roughness import kink_between, noise_between


def fitted(function, low, high, **options):
    return fit_panels(function, np.array([low, high], float), lambda u, _: 1e-12, **options)


def test_panels_hold_values_and_slopes_and_go_on_straight():
    panels, u = fitted(lambda u: 2 * u - np.exp(u), -40, 5), np.linspace(-40, 5, 501)
    assert abs(panels(u) - (2 * u - np.exp(u))).max() < 1e-11
    close(panels(np.array([-500.0])), -1000)
    assert abs(panels.slope(u) - (2 - np.exp(u))).max() < 1e-8
    close(panels.with_end_slopes(3, -4).end_slopes, [3, -4])
    columns = np.linspace([-60, -1, 0.1, 4], [-30, 3, 0.2, 9], 7)
    close(panels.along(columns), panels(columns), 1e-9)


def test_a_fit_closes_in_on_a_jump():
    def stepped(u):
        return np.where(u < 0.3, u, 1 - u)

    u = 0.3 + np.array([-0.2, -1e-11, 1e-11, 0.5])
    close(fitted(stepped, 0, 1)(u), stepped(u))


def test_what_is_below_the_floor_stays_low_and_falls():
    panels = fitted(lambda u: -(u**4) * (2 + np.sin(u)), -20, 20, floor=-100)
    close(panels(np.array([1.0])), -2 - np.sin(1))
    assert (panels(np.array([-1e3, -10, 10, 1e3])) < -100).all()


def test_a_zero_is_fitted_in_plain_values_and_can_be_moved():
    panels, u = (
        fitted(lambda u: np.log((u - 0.3) ** 2), -1, 2, zeros=True),
        np.linspace(-1, 2, 31)[1:-1],
    )
    assert len(panels.edges) < 8
    assert abs(np.exp(panels(u)) - (u - 0.3) ** 2).max() < 1e-12
    assert abs(np.exp(panels.moved(5, -7)(u + 5) + 7) - (u - 0.3) ** 2).max() < 1e-12


def test_a_fit_refuses_noise():
    with pytest.raises(AccuracyError, match="3000 panels"):
        fitted(lambda u: np.random.default_rng(0).random(len(u)), 0, 1)


def test_grids_interpolate_and_know_their_errors():
    first, second = GridAxis(np.array([0.0, 1, 3])), GridAxis(np.array([-1.0, 0, 0.5, 1]))
    u, v = np.linspace(0, 3, 50), np.linspace(1, -1, 50)
    values = np.sin(first.nodes[:, None] + 2 * second.nodes)
    assert abs(on_surface(values, (first, second), u, v) - np.sin(u + 2 * v)).max() < 1e-13
    assert not len(on_surface(values, (first, second), u[:0], v[:0]))
    beyond = np.array([-7, 0.5, 30])
    close(first.interpolation(beyond) @ (1 + 2 * first.nodes), 1 + 2 * beyond, 1e-12)

    rough = first.errors(abs(first.nodes - 2)[:, None]).reshape(first.panels, -1).max(1) > 1e-9
    assert first.halved(rough).edges.tolist() == [0, 1, 2, 3]


def test_a_slope_stays_sharp_beside_a_kink():
    x = np.array([0.2, 1 - 1e-7, 1 + 1e-7, 6])
    found = slope_of(lambda x: abs(x - 1) + np.sin(x), x, room=x / 2)
    close(found, np.sign(x - 1) + np.cos(x), 1e-10)


def test_a_slope_of_rounded_values_is_not_taken_for_zero():
    x = np.array([1e-7, 1e-3])
    close(slope_of(lambda x: 1 - np.exp(-x), x, room=x), np.exp(-x), 1e-6)


@pytest.mark.parametrize("kinked", [np.sign, abs, lambda x: np.sqrt(abs(x))])
def test_a_kink_is_found_within_its_doubt(kinked):
    place, doubt = kink_between(lambda x: np.exp(x) + kinked(x - 0.3), 0, 1)
    assert abs(place - 0.3) <= doubt < 1e-11


def test_neither_a_smooth_function_nor_its_noise_is_a_kink():
    def rounded(x):
        return np.round(np.exp(x), 8)

    assert kink_between(np.exp, 0, 1) is None
    assert kink_between(rounded, 0, 1e-2) is None
    assert noise_between(np.exp, 0, 1e-2) < 1e-14
    assert 1e-9 < noise_between(rounded, 0, 1e-2) < 1e-8


@pytest.mark.parametrize(("error", "slope"), [(0, -2.2), (1e-6, 0)], ids=["tangent", "chord"])
def test_only_a_polynomial_that_is_well_known_runs_past_its_panel(error, slope):
    """A tenth past the panel, the slope of 5u - u² is 5 - 2.2. That of its chord is 5."""
    values = (5 * CHEBYSHEV_NODES - CHEBYSHEV_NODES**2)[:, None]
    panels = panels_through(np.array([-1.0, 1]), values, errors=np.array([error]))
    close(panels.end_slopes, [5 - slope, 5 + slope], 1e-7)
