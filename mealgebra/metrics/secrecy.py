"""Secrecy against an eavesdropper. The two channels may share branches."""

import math
from functools import partial
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import Variable, law_in, node_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import check_untied, common_leaves
from mealgebra.graph.walks import postorder
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, SF
from mealgebra.metrics.inputs import gain_of, needed_snr, over_gain
from mealgebra.metrics.sweep_arguments import Model
from mealgebra.metrics.sweeps import swept
from mealgebra.numerics.batches import over_points
from mealgebra.numerics.log_arithmetic import log_add
from mealgebra.numerics.log_quadrature import integrate_logs
from mealgebra.numerics.owned_panels import panels_between
from mealgebra.numerics.tolerances import TAIL_INTEGRAL_FLOOR, TAIL_INTEGRAL_RTOL

_LEAST_DIVISOR = arguments.SMALLEST_SCALE  # is added to an eavesdropper's SNR that may be zero
# Values of ln z at which panels end, where z/(1 + z) turns from z to 1.
_TURN_OF_LOGARITHM = np.array([-40, -4, 0, 4])


@overload
def secrecy_outage(
    main: Model, eavesdropper: Model, rate: Scalar, *, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def secrecy_outage(
    main: Model, eavesdropper: Model, rate: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("main")
@trusted()
def secrecy_outage(
    main: Model, eavesdropper: Model, rate: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """P(log(1 + g·main) - log(1 + eavesdropper) ≤ rate). The gain is on `main` alone.

    At a rate of 0 it is the chance that there is no secrecy at all.

    Parameters
    ----------
    main, eavesdropper
        The two linear SNRs: channels, or functions of the linear gain g.
    rate
        In `unit` per channel use.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.secrecy_outage(me.Rayleigh(10), me.Rayleigh(1), 1), 9)
    0.245968818
    """
    signal, leak = node_in("main", main), node_in("eavesdropper", eavesdropper)
    nats, levels = secrecy_levels(rate, gain_db, unit)
    values = np.empty(levels.shape)
    for one_rate in np.unique(nats).tolist():
        points = nats == one_rate
        values[points] = secrecy_ratio(one_rate, signal, leak)._law.curve(CDF, levels[points])
    return result(values)


def secrecy_levels(rate: ArrayLike, gain_db: ArrayLike, unit: Unit) -> tuple[Array, Array]:
    """The rate R in nats, and exp(R)/g: the level at which `secrecy_ratio` is in outage."""
    rates, gain = arguments.broadcast(
        rate=arguments.non_negative("rate", rate), gain_db=gain_of(gain_db)
    )
    nats = rates * arguments.nats_per(unit)
    return nats, over_gain(1 + needed_snr(nats), gain)


def secrecy_ratio(rate: float, signal: Node, leak: Node) -> Variable:
    """1 + g·X ≤ exp(R)·(1 + Y) is X / (1 - exp(-R) + Y) ≤ exp(R)/g, so one law serves all gains."""
    margin = -math.expm1(-rate)
    if not leak.positive:
        margin = max(margin, _LEAST_DIVISOR)
    return _quotient(signal, _plus(margin, leak))


@overload
def secrecy_capacity(
    main: Model, eavesdropper: Model, *, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def secrecy_capacity(
    main: Model, eavesdropper: Model, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("main")
@trusted()
def secrecy_capacity(
    main: Model, eavesdropper: Model, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """E[max(log(1 + g·main) - log(1 + eavesdropper), 0)]. The gain is on `main` alone.

    Parameters
    ----------
    main, eavesdropper
        The two linear SNRs: channels, or functions of the linear gain g.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.secrecy_capacity(me.Rayleigh(10), me.Rayleigh(1)), 9)
    2.10041248
    """
    signal, leak = node_in("main", main), node_in("eavesdropper", eavesdropper)
    gain, nats = gain_of(gain_db), arguments.nats_per(unit)
    check_untied(postorder(Sum((signal, leak), gains=(1, 1))))
    if common_leaves(signal, leak):
        at_each_gain = np.vectorize(partial(_shared_capacity, signal, leak), otypes=[float])
        return result(at_each_gain(gain) / nats)
    laws = law_in("main", main), law_in("eavesdropper", eavesdropper)
    return result(over_points(partial(_independent_capacity, *laws), gain) / nats)


def _independent_capacity(main: Law, leak: Law, gains: Array) -> Array:
    """∫ P(leak ≤ z)·P(g·main > z) dz/(1 + z), over u = ln z."""

    def log_integrand(which: Array, u: Array) -> Array:
        z = np.exp(u)
        below = leak.table.near(anchor=0, offset=z.ravel())[CDF]
        above = main.table.near(anchor=0, offset=over_gain(z, gains[which]).ravel())[SF]
        return np.asarray((np.log(below) + np.log(above)).reshape(u.shape) - log_add(-u, 0))

    # A row of cuts for each gain, from the start of the leak's law to the end of the main one.
    main_marks = np.log(gains)[:, None] + main.landmarks
    fixed_marks = np.tile(np.append(leak.landmarks, _TURN_OF_LOGARITHM), (len(gains), 1))
    start = leak.landmarks[0]
    end = np.maximum(main_marks[:, -1:], start)
    cuts = np.clip(np.sort(np.hstack([main_marks, fixed_marks])), start, end)
    (logs,) = integrate_logs(
        log_integrand,
        panels_between(cuts),
        len(gains),
        rtol=TAIL_INTEGRAL_RTOL,
        smooth=False,
        floor=TAIL_INTEGRAL_FLOOR,
    )
    return np.asarray(np.exp(logs))


def _shared_capacity(signal: Node, leak: Node, gain: float) -> float:
    """E[ln V; V > 1], where V = (1 + g·signal)/(1 + leak)."""
    ratio = _quotient(_plus(1, signal, gain=gain), _plus(1, leak))._law
    return float(ratio.integral(lambda z, density: np.log(z) * density, lower=1))


def _quotient(numerator: Node, denominator: Node) -> Variable:
    return Variable(Product((numerator, denominator), exponents=(1, -1)))


def _plus(number: float, node: Node, *, gain: float = 1) -> Node:
    """number + gain·node."""
    return Sum(
        (Constant(value=exact_gain(float(number))), node), gains=(1, exact_gain(float(gain)))
    )
