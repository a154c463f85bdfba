"""Ergodic, outage and effective capacity."""

from functools import partial
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.trust import check_tails, trusted
from mealgebra.algebra.variable import checked_variable, law_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.integration.varying_numbers import Unlike
from mealgebra.laws.quantiles import quantile
from mealgebra.metrics import power_control
from mealgebra.metrics.capacity_integrals import (
    constant_power,
    delay_limited,
    delay_limited_service,
)
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.sweep_arguments import Model, Sweep
from mealgebra.metrics.sweeps import swept, template_of
from mealgebra.numerics import batches

# The weight of an effective capacity is exp of terms as large as θ·ln θ, which cancel. At this θ
# their rounding is some 1e-11, which is near the tolerance of the integral.
MAX_THETA = 10_000
_THETAS_AT_ONCE = 2**14  # of a service rate, which needs no integral and so little memory

PowerPolicy = Literal["constant", "waterfilling", "inversion", "truncated inversion"]
_POWER_POLICIES = {
    "constant": constant_power,
    "waterfilling": power_control.waterfilling,
    "inversion": power_control.inversion,
    "truncated inversion": power_control.truncated_inversion,
}


def _capacities_by_template(sweep: Sweep) -> Array:
    if sweep.first.get("power", "constant") != "constant":
        raise Unlike
    nats = arguments.nats_per(sweep.first.get("unit", "bit"))
    capacities = template_of(sweep.values("Z")).mean(np.log1p)
    return np.asarray(capacities[sweep.gain_index] / nats)


@overload
def ergodic_capacity(
    Z: Model, *, power: PowerPolicy = "constant", gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def ergodic_capacity(
    Z: Model, *, power: PowerPolicy = "constant", gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("Z", by_template=_capacities_by_template)
@trusted()
def ergodic_capacity(
    Z: Model, *, power: PowerPolicy = "constant", gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """E[log(1 + g·Z)] per channel use, or the capacity when the sender adapts its `power`.

    The mean power stays the same. "waterfilling" is the best policy. "inversion" holds the SNR
    constant, and gives 0 if E[1/Z] is infinite. "truncated inversion" does so above the best
    cut-off, and is silent below it.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    power
        "constant", "waterfilling", "inversion" or "truncated inversion".
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.ergodic_capacity(me.Rayleigh(), gain_db=10), 6)
    2.906515
    >>> round(me.ergodic_capacity(me.Rayleigh(10), power="waterfilling"), 6)
    2.979422
    """
    law, gain, nats = law_in("Z", Z), gain_of(gain_db), arguments.nats_per(unit)
    policy = _POWER_POLICIES[arguments.one_of("power", power, _POWER_POLICIES)]
    return result(batches.over_points(partial(policy, law), gain) / nats)


@overload
def outage_capacity(
    Z: Model, probability: Scalar, *, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def outage_capacity(
    Z: Model, probability: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("Z")
def outage_capacity(
    Z: Model, probability: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """The rate whose outage is `probability`: log(1 + g·ppf(probability)).

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    probability
        Strictly between 0 and 1.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.outage_capacity(me.Rayleigh(), 0.01, gain_db=20), 6)
    1.003626
    """
    wanted = "strictly between 0 and 1"
    chance = arguments.checked("probability", probability, lambda q: (q > 0) & (q < 1), wanted)
    gain, nats = gain_of(gain_db), arguments.nats_per(unit)
    _, gain = arguments.broadcast(probability=chance, gain_db=gain)
    level = quantile(law_in("Z", Z), chance)
    check_tails(checked_variable("Z", Z), np.broadcast_to(level, gain.shape))
    return result(np.log1p(gain * level) / nats)


@overload
def effective_capacity(
    Z: Model, theta: Scalar, *, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def effective_capacity(
    Z: Model, theta: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("Z")
@trusted()
def effective_capacity(
    Z: Model, theta: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """-ln E[exp(-theta·C)] / theta, where C = log(1 + g·Z) and `theta` is per `unit`.

    At theta = 0 it is the ergodic capacity.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    theta
        The exponent of the delay constraint, per `unit`.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> me.effective_capacity(me.Rayleigh(10), [0, 1, 100]).round(4)
    array([2.9065, 2.0765, 0.0727])
    """
    law, nats = law_in("Z", Z), arguments.nats_per(unit)
    wanted = f"from 0 to {MAX_THETA}"
    exponent = arguments.checked("theta", theta, lambda x: (x >= 0) & (x <= MAX_THETA), wanted)
    gain, exponent = arguments.broadcast(gain_db=gain_of(gain_db), theta=exponent)
    return result(batches.over_points(partial(delay_limited, law), gain, exponent / nats) / nats)


@overload
def effective_service_rate(X: Distribution, theta: Scalar, *, unit: Unit = "bit") -> float: ...
@overload
def effective_service_rate(X: Distribution, theta: ArrayLike, *, unit: Unit = "bit") -> Floats: ...
@trusted()
def effective_service_rate(X: Distribution, theta: ArrayLike, *, unit: Unit = "bit") -> Values:
    """-ln E[exp(-theta·X)] / theta, where X is itself the service of one slot, not an SNR.

    X, 1/theta and the result are all in `unit`, so the number is the same for either. At
    theta = 0 it is the mean of X.

    Parameters
    ----------
    X
        A channel or an `ME`: the service of one slot, in `unit`.
    theta
        The exponent of the delay constraint, per `unit`.
    unit
        "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.effective_service_rate(me.Rayleigh(2), 0.5), 6)
    1.386294
    """
    law, exponent = law_in("X", X), arguments.non_negative("theta", theta)
    arguments.nats_per(unit)  # it is only checked
    rate = partial(delay_limited_service, law)
    return result(batches.over_points(rate, exponent, size=_THETAS_AT_ONCE))
