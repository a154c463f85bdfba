"""Comparisons by relative error, and the models that many tests share."""

import itertools
import warnings

import numpy as np
import oracle
import scipy.stats

import mealgebra as me

R, N = me.Rayleigh, me.Nakagami


def close(actual, expected, rtol=1e-10):
    """Relative error only. Below 1e-280 a value need only be as negligible as it should be."""
    actual, expected = np.broadcast_arrays(actual, expected)
    visible = ~(abs(expected) <= 1e-280)
    np.testing.assert_allclose(actual[visible], expected[visible], rtol=rtol, equal_nan=False)
    assert (abs(actual[~visible]) <= 2e-280).all()


def anywhere():
    """A context in which an approximation may be read outside its trusted range."""
    return warnings.catch_warnings(action="ignore", category=me.AccuracyWarning)


def same_curves(law, exact, z, rtol=1e-10):
    for curve in ("pdf", "cdf", "sf"):
        close(getattr(law, curve)(z), getattr(exact, curve)(z), rtol)


def same_tails(law, frozen, rtol=1e-9, depth=1e-40):
    """Against a SciPy law, as far into both tails as doubles can tell its values from its edges."""
    q, (low, high) = np.geomspace(depth, 0.5, 41), frozen.support()
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        z = np.r_[frozen.ppf(q), frozen.isf(q)]
    same_curves(law, frozen, z[(z > max(low * (1 + 1e-6), 1e-290)) & (z < high * (1 - 1e-3))], rtol)


def same_signed_curves(law, exact, z):
    """1e-9 relative near zero, and 1e-12 absolute elsewhere (on the density's own scale)."""
    near_zero = z[exact.cdf(z) < 1e-4]
    close(law.cdf(near_zero), exact.cdf(near_zero), 1e-9)
    for curve in ("pdf", "cdf", "sf"):
        expected = getattr(exact, curve)(z)
        assert abs(getattr(law, curve)(z) - expected).max() <= 1e-12 * max(1, expected.max())


def matches_sample(cdf, sample):
    """A Kolmogorov test that a right law fails about once in a million seeds."""
    assert scipy.stats.kstest(sample, cdf).statistic < 2.7 / np.sqrt(len(sample))


def within_noise(value, outcomes):
    assert abs(np.mean(outcomes) - value) < 4.5 * np.std(outcomes) / np.sqrt(len(outcomes))


def log_quadrature(function, low, high, panels=600):
    """∫ function(z) dz by a fixed Gauss rule in log z; `function` takes an array."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    edges = np.linspace(np.log(low), np.log(high), panels + 1)
    half = (edges[1] - edges[0]) / 2
    z = np.exp(edges[:-1, None] + half * (1 + nodes))
    return (function(z) * z * weights).sum((-1, -2)) * half


def shadowing(sigma_db):
    return scipy.stats.lognorm(sigma_db * np.log(10) / 10)


def law_a():
    return me.from_laplace([1, 6], [1, 5, 6])


def law_b():
    return me.from_laplace([50], [1, 3, 52, 50])


def named(letters, means=None):
    return [R(mean, name=x) for x, mean in zip(letters, means or itertools.repeat(1), strict=False)]


def showpiece():
    return R(1, name="G1") + (N(2, 2, name="G2") | N(3, 0.5, name="G3"))


def exact_showpiece():
    return oracle.erlang(1, 1) + (oracle.erlang(2, 2) | oracle.erlang(3, 0.5))


def best_two_of_three():
    a, b, c = named("ABC")
    return a + b + c - (a & b & c)


def random_pair(rng, leaves, draw_leaf):
    """One random expression of independent branches, as a channel and in the oracle."""
    if leaves == 1:
        return draw_leaf(rng)
    split = rng.integers(1, leaves)
    (a, x), (b, y) = (random_pair(rng, n, draw_leaf) for n in (split, leaves - split))
    weight, gain = rng.uniform(0.01, 0.99), rng.choice([0.25, 3.0])
    return [
        lambda: (a + b, x + y),
        lambda: (a | b, x | y),
        lambda: (a & b, x & y),
        lambda: (gain * a + b, gain * x + y),
        lambda: (a | gain * b, x | gain * y),
        lambda: (
            me.mixture([a, b], [weight, 1 - weight]),
            oracle.mixed([x, y], [weight, 1 - weight]),
        ),
    ][rng.integers(6)]()


def told(expression):
    """What explain() says, on one line."""
    return " ".join(str(expression.explain()).split())
