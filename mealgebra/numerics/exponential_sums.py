"""Every real root of sums of exponentials, isolated by Descartes' rule and Rolle's theorem."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.bracketing import roots_between


def exponential_sum_roots(coefficients: Array, exponents: Array) -> Array:
    """Every u at which Σ coefficient·exp(exponent·u) changes sign; the exponents rise.

    Each sum has a column of coefficients, and gets a column of roots that is filled up with
    infinity. The range of the roots is cut at the sum's turns, so that each part holds at most one.
    """
    log_sizes, positive = np.log(abs(coefficients)), coefficients > 0

    def balance(u: Array, rows: Array) -> Array:
        """The logarithm of the positive terms over the negative ones, which is nearly straight."""
        logs = log_sizes[:, rows] + exponents[:, None] * u
        sizes = np.exp(logs - logs.max(axis=0))
        plus = np.where(positive[:, rows], sizes, 0).sum(axis=0)
        minus = np.where(positive[:, rows], 0, sizes).sum(axis=0)
        return np.asarray(np.log(plus / minus))

    low, high = _range_of_roots(log_sizes, exponents)
    ends = np.vstack([low, np.clip(_turns(coefficients, exponents), low, high), high])
    every_row = np.arange(len(low))
    return roots_between(balance, ends, np.array([balance(u, every_row) for u in ends]))


def _range_of_roots(log_sizes: Array, exponents: Array) -> tuple[Array, Array]:
    """Outside it no two of the n terms are within a factor of n, so the largest decides."""
    first, second = np.triu_indices(len(exponents), k=1)
    gaps = (exponents[second] - exponents[first])[:, None]
    equal_at = (log_sizes[first] - log_sizes[second]) / gaps
    equal_at = np.where(np.isfinite(equal_at), equal_at, 0)  # a term may be zero
    room = math.log(len(exponents)) / gaps
    return (equal_at - room).min(axis=0), (equal_at + room).max(axis=0)


def _turns(coefficients: Array, exponents: Array) -> Array:
    """Points that separate the roots, for the sums that may have several.

    There are no more roots than changes of sign among the coefficients. Between two roots lies one
    of the derivative of the sum over its first exponential, which has one term less.
    """
    positive = coefficients > 0
    several = np.count_nonzero(positive[1:] != positive[:-1], axis=0) > 1
    if not several.any():
        return np.zeros((0, len(several)))
    derivative = coefficients[1:, several] * (exponents[1:] - exponents[0])[:, None]
    found = exponential_sum_roots(derivative, exponents[1:])
    turns = np.full((len(found), len(several)), np.inf)
    turns[:, several] = found
    return turns
