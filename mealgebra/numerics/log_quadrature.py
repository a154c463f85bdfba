"""Adaptive quadrature of many positive functions in logarithms, each on panels of its own.

The integrands span more than the range of doubles, and most of a panel is often negligible. A round
takes these steps:

1. Scale each panel's values by their peak, and apply Lobatto's rule.
2. Keep each integral as a multiple of its largest panel so far.
3. Add the panels whose error is within the tolerance of their integral.
4. Cut the negligible ends off the others, and split them.

The sums and products of tables spend their time here. Through `integrate_noisy` they take 1.4 to
1.8 times as long, as it neither trims panels nor counts on smoothness. With SciPy's `tanhsinh` on
the same panels they take 13 to 16 times as long.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.owned_panels import OwnedPanels
from mealgebra.numerics.quadrature import unresolved_integral
from mealgebra.numerics.quadrature_rules import LobattoRule, area_and_error, lobatto_rule
from mealgebra.numerics.tolerances import TWO_ROUNDINGS

# What lies so far below the peak of an integrand is within the rounding of its integral.
NEGLIGIBLE_NATS = 35.0

# Finite stand-ins for the logarithm of zero, since -inf minus -inf is NaN. A value of zero lies far
# below even the scale of an integral that has found nothing.
_LEAST_LOG_SCALE = -1e30
_LOG_OF_ZERO = 2 * _LEAST_LOG_SCALE
# Values further below their panel's peak are raised to this, as underflow is slow.
_LEAST_LOG_SHARE = -200
# A logarithm is rounded by this share of its size, which is a relative error of its exponential.
_ROUNDING_OF_A_LOG = 2e-16
# The rule is exact to twice the degree of the polynomial. So the relative error of a smooth
# integral is about the square of the polynomial's, and is taken to be so many times that.
_SQUARED_ERROR_MARGIN = 20
# An end of a panel is cut off where the integrand is so many nats below the tolerance.
_TRIMMING_MARGIN = 4

_LOG_INTEGRAL_RTOL = 1e-13  # tables are fitted to these integrals, and must see no noise in them
_LOG_PANEL_NODES = 19
_MAX_LOG_ROUNDS = 64  # each at least halves a panel, so this is past the spacing of doubles
_MAX_PANELS_IN_A_ROUND = 400_000  # it bounds the memory
_MAX_KINKED_PANELS = 480  # of one integral in one round; more than that are noise, and not kinks
_PANELS_IN_A_CALL = 2048  # it keeps the integrand's working arrays small
_FEW_PANELS = 100  # up to here a round costs more than its panels do

_HALVES = np.linspace(0, 1, 3)[:, None]
_QUARTERS = np.linspace(0, 1, 5)[:, None]

# Takes the number of the integral that each panel belongs to, and a column of nodes for each
# panel. Returns the logarithms there, with a leading axis if there are several integrands.
LogIntegrand = Callable[[Array, Array], Array]


@np.errstate(all="ignore")
def integrate_logs(
    integrand: LogIntegrand,
    panels: tuple[Array, Array, Array],
    count: int,
    *,
    rtol: float = _LOG_INTEGRAL_RTOL,
    smooth: bool = True,
    nodes: int = _LOG_PANEL_NODES,
    floor: Array | float = -np.inf,
) -> Array:
    """The logarithms of `count` integrals, with a row for each integrand.

    `panels` are the owners, the lower ends and the upper ends. The tolerance is relative to the
    integral plus exp(`floor`). `smooth` promises that no integrand has a kink inside a panel.
    """
    pending = OwnedPanels(*panels)
    rule = lobatto_rule(nodes)
    sums = _ScaledSums(count, floor)
    for _ in range(_MAX_LOG_ROUNDS):
        sample = _sampled(integrand, pending, rule)
        area, error = area_and_error(sample.terms(rule))
        if smooth:
            error *= np.minimum(1, _SQUARED_ERROR_MARGIN * error / area)

        weights = sums.weights_for(pending, sample.peaks + np.log(sample.half_widths))
        area, error = area * weights, error * weights
        integral = sums.estimates_with(pending, area)

        rough = (error > (rtol + _ROUNDING_OF_A_LOG * abs(sample.peaks)) * integral).any(axis=0)
        rough &= sample.half_widths > TWO_ROUNDINGS * (abs(pending.low) + abs(pending.high))
        sums.add(pending, np.where(rough, 0, area))
        if not rough.any():
            return sums.logs()
        if not smooth and pending.counts(rough, count).max() > _MAX_KINKED_PANELS:
            break

        negligible = np.log(integral / weights) + np.log(rtol) - _TRIMMING_MARGIN
        matters = (sample.logs[..., rough] > negligible[:, None, rough]).any(axis=0)
        trimmed = _trimmed(pending.owner[rough], sample.points[:, rough], matters)
        # A kink takes many rounds to close in on, and quarters halve their number.
        few_kinks = not smooth and len(trimmed.owner) <= _FEW_PANELS
        pending = trimmed.split(_QUARTERS if few_kinks else _HALVES)
        if len(pending.owner) > _MAX_PANELS_IN_A_ROUND:
            break
    raise unresolved_integral(rtol, "is too rough")


class _LogSample(NamedTuple):
    """The integrands on some panels. The axes are integrand, node and panel, as far as needed."""

    points: Array
    half_widths: Array
    peaks: Array  # the largest logarithm on each panel
    logs: Array  # less their panel's peak

    def terms(self, rule: LobattoRule) -> Array:
        values = np.exp(np.maximum(self.logs, _LEAST_LOG_SHARE))
        return np.asarray((rule.to_area_and_tail.T @ values).swapaxes(-1, -2))


def _sampled(integrand: LogIntegrand, panels: OwnedPanels, rule: LobattoRule) -> _LogSample:
    half_widths = (panels.high - panels.low) / 2
    points = panels.low + half_widths * (1 + rule.nodes[:, None])
    if len(panels.owner) <= _PANELS_IN_A_CALL:
        logs = integrand(panels.owner, points)
    else:
        starts = range(0, len(panels.owner), _PANELS_IN_A_CALL)
        batches = [slice(start, start + _PANELS_IN_A_CALL) for start in starts]
        parts = [integrand(panels.owner[batch], points[:, batch]) for batch in batches]
        logs = np.concatenate(parts, axis=-1)
    logs = np.fmax(logs, _LOG_OF_ZERO)  # NaN counts as zero too
    if logs.ndim == points.ndim:
        logs = logs[None]
    peaks = logs.max(axis=1)
    logs -= peaks[:, None]
    return _LogSample(points, half_widths, peaks, logs)


class _ScaledSums:
    """The integrals so far, each as total·exp(log_scale), with a row for each integrand."""

    def __init__(self, count: int, floor: Array | float) -> None:
        self._count = count
        self._floor = floor
        # One row stands for all, until the first panels show how many integrands there are.
        self._log_scale = np.maximum(floor, np.full((1, count), _LEAST_LOG_SCALE))
        self._total = np.zeros((1, count))

    def weights_for(self, panels: OwnedPanels, log_sizes: Array) -> Array:
        """Raise each scale to its largest panel, and give the panels' sizes on those scales."""
        raised = np.empty((len(log_sizes), self._count))
        raised[:] = self._log_scale
        for scales, sizes in zip(raised, log_sizes, strict=True):
            np.maximum.at(scales, panels.owner, sizes)
        self._total = self._total * np.exp(self._log_scale - raised)
        self._log_scale = raised
        return np.asarray(np.exp(log_sizes - raised[:, panels.owner]))

    def estimates_with(self, panels: OwnedPanels, areas: Array) -> Array:
        """For each panel, its integral with these areas and the floor added."""
        floor = np.exp(self._floor - self._log_scale)
        return np.asarray((self._total + panels.sums(areas, self._count) + floor)[:, panels.owner])

    def add(self, panels: OwnedPanels, areas: Array) -> None:
        self._total = self._total + panels.sums(areas, self._count)

    def logs(self) -> Array:
        return np.asarray(np.log(self._total) + self._log_scale)


def _trimmed(owner: Array, points: Array, matters: Array) -> OwnedPanels:
    """Each panel from the node before the first that matters to the node after the last."""
    last_node = len(points) - 1
    first = matters.argmax(axis=0)
    last = last_node - matters[::-1].argmax(axis=0)
    each = np.arange(len(owner))
    low = points[np.maximum(first - 1, 0), each]
    high = points[np.minimum(last + 1, last_node), each]
    return OwnedPanels(owner, low, high)
