"""Secrecy against an eavesdropper. The two channels may share branches."""

import math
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
from mealgebra.metrics.sweeps import Model, swept
from mealgebra.numerics.adaptive import integrate_logs, panels_between
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.logarithms import log_add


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
    rates, gain = arguments.broadcast(
        rate=arguments.non_negative("rate", rate), gain_db=gain_of(gain_db)
    )
    nats, values = rates * arguments.nats_per(unit), np.empty(gain.shape)
    for own in np.unique(nats).tolist():
        # With the threshold taken out, one ratio serves every gain.
        margin = max(-math.expm1(-own), 0 if leak.positive else 1e-100)
        ratio = Variable(Product((signal, _plus(margin, leak)), (1, -1)))
        level = over_gain(1 + needed_snr(np.array(own)), gain[nats == own])
        values[nats == own] = ratio._law.curve(CDF, level)
    return result(values)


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
    check_untied(postorder(Sum((signal, leak), (1, 1))))
    if common_leaves(signal, leak):
        shared = np.vectorize(lambda g: _shared(signal, leak, g), [float])
        return result(shared(gain) / nats)
    laws = law_in("main", main), law_in("eavesdropper", eavesdropper)
    return result(sweep(lambda gains: _independent(*laws, gains), gain) / nats)


def _independent(main: Law, other: Law, gains: Array) -> Array:
    """The integral of P(other < z < g·main) / (1 + z)."""
    marks, own = main.landmarks, other.landmarks

    def integrand(owner: Array, u: Array) -> Array:
        z = np.exp(u)
        below = other.table.near(0, z.ravel())[CDF]
        above = main.table.near(0, over_gain(z, gains[owner]).ravel())[SF]
        return np.asarray((np.log(below) + np.log(above)).reshape(u.shape) - log_add(-u, 0))

    moved = np.log(gains)[:, None] + marks
    cuts = np.sort(np.hstack([moved, np.tile(np.r_[own, -40, -4, 0, 4], (len(gains), 1))]))
    panels = panels_between(np.clip(cuts, own[0], np.maximum(moved[:, -1:], own[0])))
    logs = integrate_logs(integrand, panels, len(gains), rtol=1e-10, smooth=False, floor=-600)
    return np.asarray(np.exp(logs[0]))


def _shared(signal: Node, leak: Node, gain: float) -> float:
    ratio = Variable(Product((_plus(1, signal, gain), _plus(1, leak)), (1, -1)))
    return float(ratio._law.integral(lambda z, density: np.log(z) * density, 1))


def _plus(number: float, node: Node, gain: float = 1) -> Node:
    return Sum((Constant(value=exact_gain(float(number))), node), (1, exact_gain(float(gain))))
