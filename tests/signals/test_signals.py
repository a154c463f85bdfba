"""Information, quantisers and the matrix families."""

import math

import numpy as np
import pytest
import scipy.stats
from support import N, R, close, law_a, law_b, log_quadrature, matches_sample, within_noise

import mealgebra as me


def density_b(t):
    return 100 / 49 * np.sin(3.5 * t) ** 2 * np.exp(-t)


def test_entropy_of_the_oscillating_density():
    expected = log_quadrature(lambda t: scipy.special.entr(density_b(t)), 1e-6, 40, 40_000)
    close(law_b().entropy(), expected, 1e-8)


def test_mutual_information():
    gains = [0, 10 * math.log10(4)]
    close(
        me.mutual_information(R(1), R(1), gain_db=gains, unit="nat"),
        [np.euler_gamma, 1.543794174],
        1e-9,
    )
    expected = scipy.stats.gamma(5).entropy() - scipy.stats.gamma(2).entropy()
    close(me.mutual_information(N(3, 3).lower(), N(2, 2)), expected / math.log(2))
    noise = R(1, name="W")
    with pytest.raises(me.SharedBranchError, match="W"):
        me.mutual_information(noise + R(1), noise)


@pytest.mark.parametrize("levels", [1, 2, 5, 16])
def test_lloyd_max_meets_its_conditions(levels):
    found = me.lloyd_max(law_b(), levels)
    close(found.thresholds, (found.levels[1:] + found.levels[:-1]) / 2, 1e-9)
    edges, error = np.r_[1e-9, found.thresholds, 60], 0
    for level, low, high in zip(found.levels, edges, edges[1:], strict=False):
        mass, first, second = (
            log_quadrature(lambda t, k=k: t**k * density_b(t), low, high) for k in range(3)
        )
        close(level, first / mass, 1e-9)
        error += second - first**2 / mass
    close(found.mse, error, 1e-8)
    sample = law_b().rvs(50_000, random_state=0)
    within_noise(found.mse, (found(sample) - sample) ** 2)


def test_lloyd_max_is_the_best_of_several_local_optima():
    t = np.linspace(0, 40, 400_001)
    mass, first, second = (np.cumsum(t**k * density_b(t)) * 1e-4 for k in range(3))
    i, j = 20_000 + 100 * np.array(np.triu_indices(350, 1)) - 19_000
    cells = [(0, i), (i, j), (j, -1)]
    errors = second[-1] - sum((first[b] - first[a]) ** 2 / (mass[b] - mass[a]) for a, b in cells)
    assert errors.min() * 0.999 < me.lloyd_max(law_b(), 3).mse <= errors.min() * 1.00001


def test_panter_dite():
    close(me.panter_dite(R(3), [1, 10]), [9 * 9 / 4, 9 * 9 / 400])
    ratios = [me.lloyd_max(law_a(), m).mse / me.panter_dite(law_a(), m) for m in (16, 64, 256)]
    assert np.round(ratios, 3).tolist() == [0.933, 0.983, 0.996]
    root = log_quadrature(lambda t: np.cbrt(density_b(t)), 1e-9, 90, 100_000)
    close(me.panter_dite(law_b(), 1), root**3 / 12, 1e-5)


@pytest.mark.parametrize(
    ("family", "reference"),
    [
        (me.MatrixGaussian(R(8)), scipy.stats.norm(0, 2)),
        (me.MatrixGaussian2D(R(8)).marginal(), scipy.stats.norm(0, 2)),
        (me.MatrixRayleigh(R(8)), scipy.stats.rayleigh(scale=2)),
        (me.MatrixRayleigh(N(3, 4).lower()), scipy.stats.nakagami(3, scale=2)),
    ],
)
def test_families_reduce_to_scipy(family, reference):
    t = np.array([-60, -3, -1e-9, 0, 1e-9, 0.5, 3, 25])
    for curve in ("pdf", "cdf", "sf"):
        close(getattr(family, curve)(t), getattr(reference, curve)(t))
    close(family.cdf([-np.inf, np.inf]), [0, 1])
    close([family.moment(k) for k in range(5)], [reference.moment(k) for k in range(5)], 1e-8)
    close([family.mean(), family.var()], [reference.mean(), reference.var()])
    matches_sample(reference.cdf, family.rvs(5000, random_state=0))
    assert type(family.rvs(random_state=0)) is type(family.cdf(1)) is float


def test_type_one_with_signs():
    family = me.MatrixGaussian(law_b())

    def integral(power, start):
        return log_quadrature(lambda t: t**power * density_b(t * t), start, 9, 4000)

    whole, t = 2 * integral(0, 1e-6), np.array([0.1, math.sqrt(2 * math.pi / 7), 1.3, 5])
    close(family.pdf(-0.7), density_b(0.49) / whole)
    close(family.cdf(-t), [integral(0, x) / whole for x in t], 1e-9)
    close(family.moment(4), 2 * integral(4, 1e-6) / whole)
    matches_sample(family.cdf, family.rvs(20_000, random_state=0))


def test_type_two():
    close(
        me.MatrixGaussian2D(R(2)).pdf([0, 1], 2),
        scipy.stats.norm.pdf([0, 1]) * scipy.stats.norm.pdf(2),
    )
    family = me.MatrixGaussian2D(law_b())
    close([family.moment(0, 0), family.moment(2, 4), family.moment(1, 2)], [1, 0.382524, 0], 1e-9)
    across = 2 * log_quadrature(lambda v: density_b(0.64 + v * v), 1e-14, 9, 4000) / math.pi
    close(family.marginal().pdf(0.8), across, 1e-9)
    points = family.rvs(20_000, random_state=0)
    matches_sample(family.marginal().cdf, points[:, 1])
    matches_sample(law_b().cdf, (points**2).sum(1))
