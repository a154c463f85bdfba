"""The searches and the quadrature that cores stand on."""

import numpy as np
from support import close

from mealgebra.numerics.bracketing import scanned_roots
from mealgebra.numerics.multisection import label_changes
from mealgebra.numerics.noisy_quadrature import Doubted, Spans, integrate_noisy


def integral(function, noise=0.0, bound=0.0):
    """Over (0, 1), and over (1, 2) if its bound matters."""
    spans = Spans(*map(np.array, ([0, 0], [0.0, 1], [1.0, 2], [1, bound], [True, False])))

    def integrand(owner, u, negligible):
        return Doubted(function(u)[None], np.full(u.shape, noise))

    values, doubt = integrate_noisy(integrand, spans, np.zeros((1, 1)), 1e-10)
    return values[0, 0], doubt[0]


def test_singular_ends_and_thin_layers():
    close(integral(np.sqrt)[0], 2 / 3, 1e-9)
    close(integral(lambda u: 1 / (1e-9 + u))[0], np.log1p(1e9), 1e-6)
    close(integral(lambda u: 1.0 * (u < 0.123))[0], 0.123, 1e-9)


def test_a_panel_sleeps_unless_its_bound_matters():
    close([integral(np.ones_like, bound=x)[0] for x in (1e-12, 1e-8)], [1, 2])


def test_noise_becomes_doubt_whether_or_not_it_is_declared():
    def noisy(u):
        return 1 + 1e-5 * np.random.default_rng(0).normal(size=u.shape)

    for declared in (0, 1e-5):
        value, doubt = integral(noisy, declared)
        assert abs(value - 1) < doubt < 1e-3


@np.errstate(all="ignore")
def test_a_scan_finds_two_roots_between_its_points():
    depths, grid = np.array([1e-8, -1e-8]), np.repeat(np.arange(-3.0, 4)[:, None], 2, 1)
    start, roots = scanned_roots(lambda u, rows: (u - 0.3) ** 2 - depths[rows], grid)
    close(roots[:, 0], [0.2999, 0.3001])
    assert np.isinf(roots[:, 1]).all()
    assert (start > 0).all()


def test_noise_does_not_crowd_out_a_real_change():
    def label(u, rows):
        return np.where(u < 0.1, (1e9 * u).astype(int) % 7, 10 + (u > 0.75))

    _, low, _ = label_changes(label, np.array([[0.0], [1]]), 1e-12, most=8)
    assert len(low) < 40
    close(low[-1], 0.75, 1e-11)
