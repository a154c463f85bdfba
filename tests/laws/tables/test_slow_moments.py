"""Moments that are barely finite, or infinite by a tail that no table reaches."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import N, R, close

import mealgebra as me

X, Y = R(10), R(2)


def inverse_moment(m, k):
    """E[N(m)^-k]."""
    return m**k * math.gamma(m - k) / math.gamma(m)


def test_a_sum_of_monomials_has_exact_moments():
    M = N(1.05)
    close((X / M + M).mean(), 211)
    M = N(2.05)
    mean = 10 * inverse_moment(2.05, 1) + 1
    square = 200 * inverse_moment(2.05, 2) + 20 + inverse_moment(2.05, -2)
    close((X / M + M).stats(), [mean, square - mean**2])
    assert (X / M + M).moment(3) == math.inf
    ring = R().copies(5)
    close(sum(ring[i] * ring[i - 1] for i in range(5)).var(), 5 * 3 + 10 * 1)


def test_what_only_looks_like_a_sum_of_monomials():
    A, B = R(), R()
    close((A * B / (A + B) + A).mean(), 4 / 3, 1e-8)
    close((A * B + (A | B)).mean(), 2.5, 1e-8)
    close((A * A + B * B - A * B).mean(), 3, 1e-8)
    close((me.sqrt(A + B) * A).mean(), math.gamma(3.5) / 2, 1e-8)
    with pytest.raises(me.NotPositiveError):
        (A * B - A).mean()
    with pytest.raises(me.NotPositiveError):
        (A / me.where(B > 1, B, 0) + A * A).mean()


def test_a_heavy_tail_that_is_hidden_still_counts():
    K = me.Rician(1000)
    for Z in (X / K + K, (X / K) | K, 1 / K):
        assert Z.mean() == Z.var() == Z.std() == Z.moment(1) == Z.expect() == math.inf
    assert me.ergodic_capacity(K * (1 + K * Y), power="inversion") == 0
    for Z, function in ((1 / K, lambda z: z), (K, lambda z: 1 / z)):
        with pytest.raises(me.AccuracyError, match=r"^Bound the integral"):
            Z.expect(function)
    close((1 / K).expect(ub=10), 1.002, 1e-5)
    close(K.expect(lambda z: 1 / z, lb=0.1), 1.002, 1e-5)


@pytest.mark.parametrize("m", [1.05, 1.001])
def test_a_slow_mean_is_closed_by_the_derived_power(m):
    """E[max(X/M, M)] = E[M + (10/M)·exp(-M²/10)], in which the first term of exp is exact."""
    rest = integrate.quad(
        lambda x: 10 / x * math.expm1(-x * x / 10) * stats.gamma.pdf(x, m, scale=1 / m), 0, np.inf
    )[0]
    M = N(m)
    close(((X / M) | M).mean(), 1 + 10 * inverse_moment(m, 1) + rest, 1e-6)


def test_slow_integrals_keep_their_far_tail():
    close((X / N(1.05)).expect(lambda z: z), 210, 1e-9)
    close((1000 + X / N(4.05)).stats("sk"), stats.f(2, 8.1).stats("sk"), 1e-8)
    close((X / N(4.05)).stats("sk"), stats.f(2, 8.1).stats("sk"), 1e-9)


def test_a_slow_moment_with_a_logarithm_is_refused():
    Z = (1 / (N(1.01) * N(1.01))) | Y
    for ask in (Z.mean, lambda: Z.moment(1), lambda: Z.expect(lambda z: z)):
        with pytest.raises(me.AccuracyError):
            ask()
    assert Z.var() == math.inf
    with pytest.raises(me.AccuracyError, match="truncated inversion"):
        me.ergodic_capacity(1 / Z, power="inversion")


def test_the_transform_at_infinity_is_the_mass_at_zero():
    close(((R() - 1) | 0).laplace(np.inf), 1 - 1 / math.e)
    close(me.where(Y > 2, X, 0).laplace([np.inf, 0]), [1 - 1 / math.e, 1])
    assert X.laplace(np.inf) == (X + 1).laplace(np.inf) == X.laplace(-np.inf) == 0
    assert (X * Y).laplace(-np.inf) == np.inf


def test_a_pole_beside_a_mass_at_zero_may_have_a_mean():
    excess = (R() - 1) | 0

    def beyond_zero(exponent):
        return lambda z: np.where(z > 0, z, np.inf) ** exponent

    close(excess.expect(beyond_zero(-0.5)), math.sqrt(math.pi) / math.e)
    with pytest.raises(me.AccuracyError, match="may be infinite"):
        excess.expect(beyond_zero(-1))


def test_a_function_s_growth_is_read_as_far_out_as_it_can_be():
    close(R().expect(lambda z: np.minimum(1 / z, 1e50)), 1 + 50 * math.log(10) - np.euler_gamma)
    for cube in (lambda z: z**3, lambda z: math.pow(z, 3)):
        with pytest.raises(me.AccuracyError, match=r"grows as z\^3"):
            (1 / me.Rician(1000)).expect(cube)


def test_the_transform_far_along_the_imaginary_axis():
    assert ((R() - 1) | 0).laplace(complex(0, math.inf)) == pytest.approx(-math.expm1(-1))
    assert (R() & 1).laplace(complex(math.inf, 1)) == 0
    with pytest.raises(me.MEError, match="oscillates"):
        (R() & 1).laplace(complex(0, math.inf))


def test_what_stands_as_one_factor_of_a_monomial():
    """Each has too many shared branches for an integral."""
    A, B, C, D, P, Q = R().copies(6)
    ring = A * B + B * C + C * D + D * A + A * C  # its mean is 5
    close((ring + (1 + A) * (1 + B) - 1).mean(), 8)
    close((ring + A / (N(2) + N(2))).mean(), 5 + 2 / 3)
    close((ring + A * ((P + Q) & (2 * P))).mean(), 5 + 3 / 2)


def test_a_high_moment_of_a_sum_of_monomials():
    """By the multinomial theorem, as E[A^k] = k!."""
    A, B, C = R().copies(3)
    f, expected = math.factorial, 0
    for i, j, k in itertools.product(range(13), repeat=3):
        if (rest := 12 - i - j - k) >= 0:
            ways = f(12) // (f(i) * f(j) * f(k) * f(rest))
            expected += ways * f(i + j + rest) * f(i + k) * f(rest)
    close((A * B + A + B + C * A).moment(12), float(expected))


def test_what_is_not_a_factor_of_a_monomial():
    A, B, C = R().copies(3)
    with pytest.raises(me.NotPositiveError):
        (A / ((C - 1) | 0) + A * B + B).mean()
    close((A * (A & B) + 1).mean(), 1 + 3 / 4)


def test_a_pole_inside_a_core_is_a_heavy_tail():
    A = R()
    assert (A / ((A - 1) * (A - 1))).mean() == math.inf


def test_a_bounded_function_needs_no_power_of_the_tail():
    A = R()
    Z = A / ((A - 200) * (A - 200))  # the pole is too rare for its power to be measured
    expected, _ = integrate.quad(lambda a: math.exp(-a - a / (a - 200) ** 2), 0, 100, epsrel=1e-13)
    close(Z.expect(lambda z: np.exp(-z)), expected)


def test_a_function_that_means_something_else_by_an_array():
    close(R().expect(lambda z: np.mean(z)), 1)  # another shape
    close(R().expect(lambda z: z / np.size(z)), 1)  # other values
