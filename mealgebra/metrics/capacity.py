"""Ergodic, outage and effective capacity."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Unit, Values, result
from mealgebra.distribution import Distribution, law_in
from mealgebra.errors import AccuracyError
from mealgebra.metrics.inputs import gain_of
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.quadrature import integrate
from mealgebra.triples.law import Law
from mealgebra.triples.quantiles import quantile

MAX_THETA = 10_000


def ergodic_capacity(Z: Distribution, *, gain_db: ArrayLike = 0, unit: Unit = "bit") -> Values:
    """E[log(1 + g·Z)], per channel use.

    >>> round(me.ergodic_capacity(me.Rayleigh(), gain_db=10), 6)
    2.906515
    """
    law, gain, nats = law_in("Z", Z), gain_of(gain_db), arguments.nats_per(unit)

    def capacity(gains: Array) -> Array:
        def integrand(x: Array) -> Array:
            s = np.exp(x)
            return np.asarray(np.exp(np.outer(-1 / gains, s)) * law.transform(s)[1])

        return integrate(integrand, _log_edges(law, gains, 0), rtol=1e-9)

    return result(sweep(capacity, gain) / nats)


def outage_capacity(
    Z: Distribution, probability: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """The rate whose outage is `probability`: log(1 + g·ppf(probability)).

    >>> round(me.outage_capacity(me.Rayleigh(), 0.01, gain_db=20), 6)
    1.003626
    """
    wanted = "strictly between 0 and 1"
    chance = arguments.checked("probability", probability, lambda q: (q > 0) & (q < 1), wanted)
    gain, nats = gain_of(gain_db), arguments.nats_per(unit)
    arguments.broadcast(probability=chance, gain_db=gain)
    return result(np.log1p(gain * quantile(law_in("Z", Z), chance)) / nats)


def effective_capacity(
    Z: Distribution, theta: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """-ln E[exp(-theta·C)] / theta, where C = log(1 + g·Z) and `theta` is per `unit`.

    At theta = 0 it is the ergodic capacity.

    >>> me.effective_capacity(me.Rayleigh(10), [0, 1, 100]).round(4)
    array([2.9065, 2.1408, 0.0727])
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
        return _minus_log(power * mean + below_edges, slope, power)

    return result(sweep(capacity, gain, exponent / nats) / nats)


def effective_service_rate(X: Distribution, theta: ArrayLike, *, unit: Unit = "bit") -> Values:
    """-ln E[exp(-theta·X)] / theta, where X is itself the service of one slot, not an SNR.

    X, 1/theta and the result are all in `unit`, so the number is the same for either. At
    theta = 0 it is the mean of X.

    >>> round(me.effective_service_rate(me.Rayleigh(2), 0.5), 6)
    1.386294
    """
    law, exponent = law_in("X", X), arguments.non_negative("theta", theta)
    arguments.nats_per(unit)

    def rate(power: Array) -> Array:
        value, deficit = law.transform(power)
        return _minus_log(value, np.where(power > 1e-200, deficit / power, law.mean), power)

    return result(sweep(rate, exponent, size=2**14))


def _minus_log(value: Array, slope: Array, power: Array) -> Array:
    """-ln(value)/power, given also that value = 1 - power·slope, which is exact near 1."""
    deficit = power * slope
    if (value[deficit > 0.5] < 1e-285).any():
        raise AccuracyError(
            "E[exp(-theta·service)] is below 1e-285, where doubles run out; lower theta or the gain"
        )
    near_one = np.where(deficit > 1e-17, -np.log1p(-deficit) / power, slope)
    return np.where(deficit < 0.5, near_one, -np.log(value) / power)


def _log_edges(law: Law, gains: Array, power: float) -> Array:
    """Panels in log s, from where 1 - transform is negligible to where exp(-s/g) is."""
    knee = np.log(min(gains.min(), 1 / law.typical))
    top = np.log(gains.max() * (45 + power + 10 * np.sqrt(power)))
    body = np.linspace(knee - 4, top, int((top - knee) / 2.5) + 3)
    return np.concatenate([knee - np.array([60, 40, 22, 11]), body])
