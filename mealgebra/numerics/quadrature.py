"""Adaptive quadrature of many integrands on shared nodes, each to its own relative tolerance.

There are three adaptive quadratures. All apply Lobatto's rule to panels, judge a panel by the last
Legendre terms of the polynomial through its values, and split the panels that fail.

| Function | Panels | Values | If it cannot converge |
|---|---|---|---|
| `integrate` | shared by all integrals | real or complex | it refuses |
| `log_quadrature.integrate_logs` | each integral's own | logarithms | it refuses |
| `noisy_quadrature.integrate_noisy` | each integral's own | positive, noisy | it returns a doubt |

Shared nodes suit a sweep, in which one costly transform serves every gain. An error rate or a
capacity at 100 gains takes 6 times as long through `integrate_logs`. It takes 20 to 30 times as
long with SciPy's `tanhsinh`, and 50 times with `quad_vec`, which asks for one node at a time and
has one tolerance for all the integrands.
"""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.numerics.quadrature_rules import area_and_error, lobatto_rule
from mealgebra.numerics.tolerances import TINY

_SHARED_RTOL = 1e-10  # a tenth of what metrics promise
_SHARED_NODES = 25  # on each panel; the usual integrands then need a single round
_MAX_SHARED_PANELS = 4096  # in one round; it bounds the memory
_MAX_PANEL_HALVINGS = 60  # more than a double has binary digits


def integrate(
    integrand: Callable[[Array], Array],
    edges: Array,
    *,
    rtol: float = _SHARED_RTOL,
    beside: Array | float = 0,
) -> Array:
    """Integrate from the first edge to the last, halving panels until each is resolved.

    `integrand` maps n nodes to an array of shape (..., n). A panel is resolved when, for every
    integrand, the error of its polynomial is within `rtol` of the sum of all the panels' sizes. So
    the integral of a smooth function is far better than `rtol`. If the result is to be added to
    something, `beside` is that, and counts as one more panel.
    """
    rule = lobatto_rule(_SHARED_NODES)
    half = (edges[1:] - edges[:-1]) / 2
    middle = edges[:-1] + half
    total = np.zeros(())
    magnitude = np.abs(beside)
    for _ in range(_MAX_PANEL_HALVINGS):
        values = integrand((middle[:, None] + half[:, None] * rule.nodes).ravel())
        terms = values.reshape(-1, _SHARED_NODES) @ rule.to_area_and_tail
        area, error = area_and_error(terms.reshape(*values.shape[:-1], len(half), 3))
        area, error = area * half, error * half

        allowed = rtol * (magnitude + abs(area).sum(axis=-1)) + TINY
        if not np.isfinite(allowed).all():
            raise AccuracyError(
                "Keep the function finite, or bound the range with lb and ub: an integrand is not "
                "finite, so the integral may not exist"
            )
        rough = (error > allowed[..., None]).reshape(-1, len(half)).any(axis=0)
        if not rough.any():
            return np.asarray(total + area.sum(axis=-1))
        total = total + area[..., ~rough].sum(axis=-1)
        magnitude = magnitude + abs(area[..., ~rough]).sum(axis=-1)

        quarter = half[rough] / 2
        middle = np.concatenate([middle[rough] - quarter, middle[rough] + quarter])
        half = np.tile(quarter, 2)
        if len(half) > _MAX_SHARED_PANELS:
            break
    raise unresolved_integral(rtol, "oscillates too fast or is singular")


def unresolved_integral(rtol: float, fault: str) -> AccuracyError:
    return AccuracyError(
        f"Estimate it with me.simulate: an integral did not reach a relative error of {rtol:g}, as "
        f"its integrand {fault}"
    )
