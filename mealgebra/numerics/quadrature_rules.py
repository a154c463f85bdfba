"""The fixed rules of quadrature: Lobatto's for the adaptive methods, and Gauss's."""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.caching import memoised


class LobattoRule(NamedTuple):
    """Nodes on [-1, 1], and what the polynomial through the values at them yields.

    The nodes include both ends, so a step cannot hide beside the edge of a panel. With n of them
    the integral is exact to degree 2n - 3, which is about twice the degree of the polynomial.
    """

    nodes: Array
    to_legendre: Array  # a row for each Legendre term of the polynomial
    to_area_and_tail: Array  # three columns: the integral, and the last two Legendre terms

    @property
    def weights(self) -> Array:
        return self.to_area_and_tail[:, 0]


@memoised
def lobatto_rule(count: int) -> LobattoRule:
    """The inner nodes are the roots of the derivative of Legendre's polynomial P(count - 1)."""
    derivative = np.polynomial.Legendre.basis(count - 1).deriv()
    inner: Array = np.real(derivative.roots())
    inner -= derivative(inner) / derivative.deriv()(inner)  # Newton's step gives the last digits
    nodes = np.concatenate([[-1.0], inner, [1.0]])
    to_legendre = np.linalg.inv(np.polynomial.legendre.legvander(nodes, count - 1))
    weights = 2 * to_legendre[0]  # only the constant term has an integral
    return LobattoRule(nodes, to_legendre, np.column_stack([weights, *to_legendre[-2:]]))


def area_and_error(terms: Array) -> tuple[Array, Array]:
    """The integral and the error of the polynomial, from values times `to_area_and_tail`.

    The error is the size of the last two terms, as either alone is zero for an even or an odd
    function. The three products run along the last axis.
    """
    return terms[..., 0], abs(terms[..., 1]) + abs(terms[..., 2])


@memoised
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
