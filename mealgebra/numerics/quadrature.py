"""Many integrals on shared nodes, each checked to its own relative tolerance."""

import functools
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError

_NODES = 25
_MAX_PANELS = 4096
_MAX_HALVINGS = 60
_UNDERFLOW = 1e-300


@functools.cache
def lobatto_rule(count: int) -> tuple[Array, Array]:
    """Nodes on [-1, 1], and columns that give the integral and the last two Legendre terms."""
    legendre = np.polynomial.Legendre.basis(count - 1).deriv()
    inner: Array = np.real(legendre.roots())
    inner -= legendre(inner) / legendre.deriv()(inner)
    nodes = np.concatenate([[-1.0], inner, [1.0]])
    to_terms = np.linalg.inv(np.polynomial.legendre.legvander(nodes, count - 1))
    return nodes, np.column_stack([2 * to_terms[0], to_terms[-2], to_terms[-1]])


@functools.cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def integrate(
    integrand: Callable[[Array], Array],
    edges: Array,
    *,
    rtol: float = 1e-10,
    beside: Array | float = 0,
) -> Array:
    """Integrate from the first edge to the last, halving panels until each is resolved.

    `integrand` maps n nodes to an array of shape (..., n). The check is on the error of
    interpolation, so for a smooth integrand the integral is far better than `rtol`. The nodes
    include each panel's ends, so a step cannot hide beside an edge. If the result is to be added to
    something, `beside` is that, and the tolerance is relative to the sum.
    """
    nodes, rule = lobatto_rule(_NODES)
    half = (edges[1:] - edges[:-1]) / 2
    middle = edges[:-1] + half
    total, magnitude = np.zeros(()), np.abs(beside)
    for _ in range(_MAX_HALVINGS):
        values = integrand((middle[:, None] + half[:, None] * nodes).ravel())
        terms = (values.reshape(-1, _NODES) @ rule).reshape(*values.shape[:-1], len(half), 3)
        area = terms[..., 0] * half
        error = (abs(terms[..., 1]) + abs(terms[..., 2])) * half
        allowed = rtol * (magnitude + abs(area).sum(-1)) + _UNDERFLOW
        if not np.isfinite(allowed).all():
            raise AccuracyError(
                "Keep the function finite, or bound the range with lb and ub: an integrand is not "
                "finite, so the integral may not exist"
            )
        rough = (error > allowed[..., None]).reshape(-1, len(half)).any(0)
        if not rough.any():
            return np.asarray(total + area.sum(-1))
        total = total + area[..., ~rough].sum(-1)
        magnitude = magnitude + abs(area[..., ~rough]).sum(-1)
        middle, half = middle[rough], half[rough] / 2
        middle, half = np.concatenate([middle - half, middle + half]), np.tile(half, 2)
        if len(half) > _MAX_PANELS:
            break
    raise AccuracyError(
        f"Estimate it with me.simulate: an integral did not reach a relative error of {rtol:g}, as "
        "its integrand oscillates too fast or is singular"
    )
