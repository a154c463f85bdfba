"""Many integrals of positive functions, each on panels of its own, in logarithms."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.numerics.quadrature import lobatto_rule

NEGLIGIBLE = 35.0  # nats below the peak of an integrand
_LOWEST = -1e30
_MAX_ROUNDS = 64
_MAX_ROWS = 400_000
_NOISY = 480  # rough panels of one integral
_AT_ONCE = 2048  # panels

# Takes the number of the integral that each panel belongs to, and a column of nodes for each
# panel. Returns the logarithms there, with a leading axis if there are several integrands.
LogIntegrand = Callable[[Array, Array], Array]


def panels_between(cuts: Array, bounds: Array | None = None) -> tuple[Array, Array, Array]:
    """The panels between sorted cuts, a row for each integral; only where `bounds` is true."""
    wanted = cuts[:, 1:] > cuts[:, :-1]
    owner, place = (wanted if bounds is None else wanted & bounds).nonzero()
    return owner, cuts[owner, place], cuts[owner, place + 1]


@np.errstate(all="ignore")
def integrate_logs(
    integrand: LogIntegrand,
    panels: tuple[Array, Array, Array],
    count: int,
    *,
    rtol: float = 1e-13,
    smooth: bool = True,
    nodes: int = 19,
    floor: Array | float = -np.inf,
) -> Array:
    """The logarithms of `count` integrals, with a row for each integrand.

    A panel that is not resolved loses its negligible ends and is halved. If the integrands are
    `smooth` inside each panel, the error of the integral is about the square of that of the
    interpolation. The tolerance is relative to the integral plus exp(`floor`).
    """
    owner, low, high = panels
    points, rule = lobatto_rule(nodes)
    scale, total = np.maximum(floor, np.full((1, count), _LOWEST)), np.zeros((1, count))
    for _ in range(_MAX_ROUNDS):
        half = (high - low) / 2
        t = low + half * (1 + points[:, None])
        batches = [slice(i, i + _AT_ONCE) for i in range(0, len(owner) or 1, _AT_ONCE)]
        parts = [integrand(owner[some], t[:, some]) for some in batches]
        logs = np.fmax(parts[0] if len(parts) == 1 else np.concatenate(parts, -1), 2 * _LOWEST)
        logs = logs if logs.ndim == 3 else logs[None]
        peaks = logs.max(1)
        logs -= peaks[:, None]
        terms = rule.T @ np.exp(np.maximum(logs, -200))
        levels, higher = peaks + np.log(half), np.repeat(scale, len(peaks) // len(scale), 0)
        for row, level in zip(higher, levels, strict=True):
            np.maximum.at(row, owner, level)
        total, scale = total * np.exp(scale - higher), higher
        weights = np.exp(levels - scale[:, owner])
        areas, errors = terms[:, 0] * weights, abs(terms[:, 1]) + abs(terms[:, 2])
        if smooth:
            errors *= np.minimum(1, 20 * errors / terms[:, 0])
        known = (total + _by_owner(owner, areas, count) + np.exp(floor - scale))[:, owner]
        # The logarithms carry their own rounding.
        rough = (errors * weights > (rtol + 2e-16 * abs(peaks)) * known).any(0)
        rough &= half > 4e-16 * (abs(low) + abs(high))
        crowds = np.bincount(owner, rough, count)
        total = total + _by_owner(owner, areas * ~rough, count)
        if not rough.any():
            return np.asarray(np.log(total) + scale)
        least = np.log(known / weights)[:, None, rough] + np.log(rtol) - 4
        alive, t = (logs[..., rough] > least).any(0), t[:, rough]
        each = np.arange(t.shape[1])
        low = t[np.maximum(alive.argmax(0) - 1, 0), each]
        high = t[np.minimum(nodes - alive[::-1].argmax(0), nodes - 1), each]
        pieces = (
            2 if smooth or len(low) > 100 else 4
        )  # with few panels, a round costs more than they
        ends = low + (high - low) * (np.arange(pieces + 1) / pieces)[:, None]
        owner, low, high = np.tile(owner[rough], pieces), ends[:-1].ravel(), ends[1:].ravel()
        if len(owner) > _MAX_ROWS or (not smooth and crowds.max() > _NOISY):
            break
    raise AccuracyError(
        f"Estimate it with me.simulate: an integral did not reach a relative error of {rtol:g}, as "
        "its integrand is too rough"
    )


def _by_owner(owner: Array, values: Array, count: int) -> Array:
    return np.array([np.bincount(owner, row, count) for row in values])
