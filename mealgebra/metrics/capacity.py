"""Ergodic, outage and effective capacity."""

from typing import Literal, overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.trust import check_tails, trusted
from mealgebra.algebra.variable import checked_variable, law_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import AccuracyError
from mealgebra.integration.sweep_templates import Unlike
from mealgebra.laws.law import Law, checked_log
from mealgebra.laws.quantiles import quantile
from mealgebra.metrics import power_control
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.sweeps import Model, Sweep, family_of, swept
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.quadrature import integrate

MAX_THETA = 10_000
_HEAVIEST_TAIL = 0.08  # a decay at which the panels reach to the least double

Power = Literal["constant", "waterfilling", "inversion", "truncated inversion"]


def _together(gains: Sweep) -> Array:
    first = gains.each[0]
    if first.get("power", "constant") != "constant":
        raise Unlike
    nats = arguments.nats_per(first.get("unit", "bit"))
    return np.asarray(family_of(gains.values("Z")).mean(np.log1p)[gains.rows] / nats)


@overload
def ergodic_capacity(
    Z: Model, *, power: Power = "constant", gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def ergodic_capacity(
    Z: Model, *, power: Power = "constant", gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("Z", together=_together)
@trusted()
def ergodic_capacity(
    Z: Model, *, power: Power = "constant", gain_db: ArrayLike = 0, unit: Unit = "bit"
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
    policy = _POLICIES[arguments.one_of("power", power, _POLICIES)]
    return result(sweep(lambda gains: policy(law, gains), gain) / nats)


def constant_power(law: Law, gains: Array) -> Array:
    """E[ln(1 + gZ)], from the transform."""

    def integrand(x: Array) -> Array:
        s = np.exp(x)
        return np.asarray(np.exp(np.outer(-1 / gains, s)) * law.transform(s)[1])

    return integrate(integrand, _log_edges(law, gains, 0), rtol=1e-9)


_POLICIES = {
    "constant": constant_power,
    "waterfilling": power_control.waterfilling,
    "inversion": power_control.inversion,
    "truncated inversion": power_control.truncated_inversion,
}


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
    shape = arguments.broadcast(probability=chance, gain_db=gain)[0].shape
    level = quantile(law_in("Z", Z), chance)
    check_tails(checked_variable("Z", Z), np.broadcast_to(level, shape))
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

    def capacity(gains: Array, power: Array) -> Array:
        # (1 + gZ)^-power is the mean of exp(-ugZ) over a gamma variable u of shape `power`.
        def integrand(x: Array) -> Array:
            log_u = x - np.log(gains)[:, None]
            log_weight = power[:, None] * log_u - np.exp(log_u) - log_factorial[:, None]
            return np.asarray(np.exp(log_weight) * np.array(law.transform(np.exp(x)))[:, None])

        log_factorial, edges = scipy.special.gammaln(1 + power), _log_edges(law, gains, power.max())
        mean, slope = integrate(integrand, edges)
        below_edges = scipy.special.gammainc(power, np.exp(edges[0]) / gains)
        logs = checked_log(power * mean + below_edges)
        for i in np.flatnonzero(np.isnan(logs)):
            logs[i] = _log_of_tiny_mean(law, gains[i], power[i])
        return _minus_log(logs, slope, power)

    return result(sweep(capacity, gain, exponent / nats) / nats)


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
    arguments.nats_per(unit)

    def rate(power: Array) -> Array:
        slope = np.where(power > 1e-200, law.transform(power)[1] / power, law.mean)
        return _minus_log(law.log_transform(power), slope, power)

    return result(sweep(rate, exponent, size=2**14))


def _minus_log(logs: Array, slope: Array, power: Array) -> Array:
    """-logs/power, given also that exp(logs) = 1 - power·slope, which is exact near 1."""
    deficit = power * slope
    if np.isnan(logs[deficit >= 0.5]).any():
        raise AccuracyError(
            "Ask at a lower theta or gain: E[exp(-theta·service)] is too small for double "
            "precision on this model"
        )
    near_one = np.where(deficit > 1e-17, -np.log1p(-deficit) / power, slope)
    return np.where(deficit < 0.5, near_one, -logs / power)


def _log_of_tiny_mean(law: Law, gain: float, power: float) -> float:
    """ln E[(1 + gZ)^-power] where that mean underflows: the same integral, scaled by its peak."""

    def exponent(x: Array) -> Array:
        return power * x - np.exp(x) + law.log_transform(gain * np.exp(x))

    top = np.log(_gamma_reach(power))
    grid = np.linspace(min(-np.log(gain * law.typical), 0) - 10 - 45 / power, top, 2001)
    heights = exponent(grid)
    if np.isnan(peak := heights.max()):
        return np.nan
    body = np.flatnonzero(heights > peak - 45)
    edges = np.linspace(grid[max(body[0] - 1, 0)], grid[min(body[-1] + 1, 2000)], 9)
    area = integrate(lambda x: np.exp(exponent(x) - peak), edges)
    return float(peak + np.log(area) - scipy.special.gammaln(power))


def _log_edges(law: Law, gains: Array, power: float) -> Array:
    """Panels in log s, from where 1 - transform is negligible to where exp(-s/g) is."""
    knee = np.log(min(gains.min(), 1 / law.typical))
    top = np.log(gains.max() * _gamma_reach(power))
    body = np.linspace(knee - 4, top, int((top - knee) / 2.5) + 3)
    # A heavy tail makes 1 - transform fall slowly, and one that is not known may be heavy.
    slowness = 1 / min(law.decay.least or _HEAVIEST_TAIL, 1)
    return np.concatenate([np.maximum(knee - slowness * np.array([60, 40, 22, 11]), -700), body])


def _gamma_reach(power: float) -> float:
    """Where the weight u^power · exp(-u) has become negligible."""
    return float(45 + power + 10 * np.sqrt(power))
