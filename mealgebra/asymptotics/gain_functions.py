"""A function of the gain as one expression, in which each number is c·g^k or tends to that.

The function may be anything, so it is called at gains many decades apart, and what it returns must
bear the form out.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, cast

import attrs
import numpy as np

from mealgebra.asymptotics.skeleton import GainPower, chosen
from mealgebra.asymptotics.translation import logarithm
from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.laws.law import Law
from mealgebra.laws.measured_onsets import simplest
from mealgebra.laws.rows import CDF, SF
from mealgebra.numerics.tolerances import LOG_RANGE

# How a function fails at a gain that its author never meant it for.
OUT_OF_RANGE = (ValueError, ArithmeticError, LookupError)

# The decades of the highest gain to try, as a model with g² or g⁸ in it passes 1e100 sooner.
_HIGHEST = (90, 45, 30, 22, 15, 11)
_RUNGS = (0.61, 0.73, 0.87, 1)  # shares of those decades; uneven, so that no period hides in them
_LOW = (1.0, 2.0**9, 2.0**21)  # where rounding does not yet hide the 1 in 1 + g
_EXACT = 1e-12  # the error in its logarithm up to which a number is c·g^k but for rounding
_CONVERGED = 1e-7  # the same, for one that only tends to that
_ROUGH = 1e-4  # how finely the slope is kept of a number that does neither
_SHAPE_POINTS = np.array([0.01, 0.5, 0.99, 1.01, 2, 10])  # times a typical value


class Irregular(Exception):
    """The models at different gains differ in more than powers of the gain."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Drifting(GainPower):
    """A number such as g·ln g, which tends to no c·g^k. It has this slope at the highest gains."""


class Form(NamedTuple):
    """An expression in the gain, and how well it stands for a function."""

    root: Node
    is_exact: bool  # at all the gains tried, the low ones too
    is_limit: bool  # no number in it drifts


def in_the_gain(model: Callable[[float], Node], highest: float = math.inf) -> Form:
    """One expression that the models at high gains all are, up to the `highest`."""
    high = {gain: postorder(root) for gain, root in _at_high_gains(model, highest).items()}
    layout, *others = set(map(layout_of, high.values()))
    if others:
        raise Irregular
    low = {gain: postorder(root) for gain in _LOW if (root := attempt(model, gain))}
    orders = {gain: order for gain, order in low.items() if layout_of(order) == layout} | high
    made: dict[Node, Node] = {}
    for twins in zip(*orders.values(), strict=True):
        operands = [made[operand] for operand in twins[-1].operands]
        made[twins[-1]] = _common(list(orders), twins, operands)
    powers = [x for x in postorder(made[twins[-1]]) if isinstance(x, GainPower)]
    return Form(
        made[twins[-1]],
        is_exact=len(orders) == len(_LOW) + len(_RUNGS) and all(x.exact for x in powers),
        is_limit=not any(isinstance(x, Drifting) for x in powers),
    )


def _at_high_gains(model: Callable[[float], Node], highest: float) -> dict[float, Node]:
    for decades in _HIGHEST if highest == math.inf else [math.log10(highest)]:
        gains = [10.0 ** (decades * share) for share in _RUNGS]
        roots = {gain: root for gain in gains if (root := attempt(model, gain))}
        if len(roots) == len(gains):
            return roots
    raise Irregular


def attempt(model: Callable[[float], Node], gain: float) -> Node | None:
    """The model at a gain, unless it fails there."""
    try:
        with np.errstate(all="ignore"):
            return model(gain)
    except OUT_OF_RANGE:
        return None


def layout_of(order: Sequence[Node]) -> tuple[object, ...]:
    """What is left of an expression without its numbers and its laws."""
    place = {node: i for i, node in enumerate(order)}
    return tuple(
        (
            type(node) if isinstance(node, Leaf | Constant | Sum | Mixture) else node.parameters,
            *(place[operand] for operand in node.operands),
        )
        for node in order
    )


def _common(gains: Sequence[float], twins: Sequence[Any], operands: list[Node]) -> Node:
    """One node for its twins at these gains: the low ones, and then the rungs."""
    last = twins[-1]
    if all(twin is last for twin in twins) or len({twin.parameters for twin in twins}) == 1:
        return cast(Node, last.over(operands))
    match last:
        case Constant():
            return _times(gains, [twin.value for twin in twins])
        case Sum():
            columns = zip(*(twin.gains for twin in twins), strict=True)
            each = zip(columns, operands, strict=True)
            return Sum.of([(_times(gains, column, x), 1) for column, x in each])
        case Leaf():
            return _scaled_branch(gains, twins)
    return _mixture(gains, twins, operands)


def _scaled_branch(gains: Sequence[float], twins: Sequence[Leaf]) -> Node:
    """A branch that is made anew at each gain, as a multiple of one."""
    alike = [_same_shape(twin.law, twins[-1].law) for twin in twins]
    if not all(alike[-len(_RUNGS) :]):
        raise Irregular
    base = twins[0] if all(alike) else twins[-1]
    scales = [Fraction(twin.law.typical) / Fraction(base.law.typical) for twin in twins]
    scaled = _times(gains, scales, base)
    return scaled if all(alike) else Product((GainPower(power=0, exact=False), scaled), (1, 1))


def _mixture(gains: Sequence[float], twins: Sequence[Mixture], operands: list[Node]) -> Node:
    """The rarest option goes first, so that each threshold is about as large as its weight."""
    weights = np.array([twin.weights for twin in twins])
    if np.allclose(weights, weights[-1], rtol=_EXACT, atol=0):
        return twins[-1].over(operands)
    ranks = weights[-1].argsort()
    totals = weights[:, ranks].cumsum(1).T[:-1]
    thresholds = [_times(gains, list(map(Fraction, total))) for total in totals]
    return chosen([operands[i] for i in ranks], thresholds)


def _times(gains: Sequence[float], values: Sequence[Gain], *factors: Node) -> Node:
    """The factors, times the c·g^k that takes these values."""
    coefficient, power = values[0], []
    if len(set(values)) > 1:
        coefficient, own = _power_law(gains, values)
        power.append(own)
    product = Product.of([(factor, 1) for factor in (*power, *factors)])
    return Sum.of([(product, coefficient)]) if coefficient else Constant(value=0)


def _power_law(gains: Sequence[float], values: Sequence[Gain]) -> tuple[Gain, GainPower]:
    """c and g^k. If the values are just that, c is as it was typed, so terms cancel as on paper."""
    high, sign = slice(-len(_RUNGS), None), 1 if values[-1] > 0 else -1
    logs = np.array([logarithm(sign * x) if sign * x > 0 else math.nan for x in values])
    if np.isnan(logs[high]).any():
        raise Irregular
    log_gains = np.log(gains)
    slope = (logs[-1] - logs[-2]) / (log_gains[-1] - log_gains[-2])
    for tolerance in (_EXACT, _CONVERGED):
        power = simplest(slope, tolerance / log_gains[-1])
        log_coefficients = logs - power * log_gains
        if np.ptp(log_coefficients[high]) <= tolerance:
            exact = bool(np.ptp(log_coefficients) <= _EXACT)
            at = 0 if exact else -1
            coefficient = values[at] / Fraction(gains[at] ** power)
            return coefficient, GainPower(power=exact_gain(power), exact=exact)
    power = simplest(slope, _ROUGH)
    log_coefficient = logs[-1] - power * log_gains[-1]
    if abs(log_coefficient) > LOG_RANGE:  # it is nothing like a power
        raise Irregular
    return sign * Fraction(math.exp(log_coefficient)), Drifting(
        power=exact_gain(power), exact=False
    )


def _same_shape(a: Law, b: Law) -> bool:
    """Whether one law is a multiple of the other, in its bulk and in its tails."""

    def marks(law: Law) -> list[float]:
        scale = law.typical
        tails = law.curves(scale * _SHAPE_POINTS)[[CDF, SF]].ravel()
        onsets = law.onset.scaled(1 / scale), law.decay.scaled(scale)
        powers = [x for onset in onsets for x in (onset.power, onset.log_coefficient)]
        return [*tails, *powers, law.outline.low / scale, law.outline.high / scale]

    return np.allclose(marks(a), marks(b), rtol=_CONVERGED, atol=_EXACT, equal_nan=True)
