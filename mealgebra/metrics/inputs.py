"""Arguments that several metrics share."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Unit
from mealgebra.errors import MEError
from mealgebra.numerics.tolerances import HUGE


@attrs.frozen(eq=False)
class LinearGains:
    """Stands for `gain_db` where the way through decibels would round a mass off its threshold."""

    values: Array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(10 * np.log10(self.values), dtype)


def gain_of(gain_db: ArrayLike) -> Array:
    """The linear gains of a sweep."""
    if isinstance(gain_db, LinearGains):
        return gain_db.values
    return arguments.from_db("gain_db", gain_db)


def needed_snr(nats: Array) -> Array:
    """The SNR at which a Gaussian channel carries this rate."""
    with np.errstate(over="ignore"):
        return np.asarray(np.expm1(nats))


def rate_and_threshold(
    rate: ArrayLike, gain_db: ArrayLike, unit: Unit, name: str = "rate"
) -> tuple[Array, Array]:
    """The rate, and the threshold that the channel must pass before its gain, in one shape."""
    rates, gain = arguments.broadcast(
        **{name: arguments.non_negative(name, rate)}, gain_db=gain_of(gain_db)
    )
    return rates, over_gain(needed_snr(rates * arguments.nats_per(unit)), gain)


def threshold_of(
    threshold: ArrayLike | None,
    threshold_db: ArrayLike | None,
    rate: ArrayLike | None,
    gain_db: ArrayLike,
    unit: Unit,
) -> Array:
    """The threshold before the gain, from exactly one of the three ways to give it."""
    ways = {"threshold": threshold, "threshold_db": threshold_db, "rate": rate}
    given = [name for name, value in ways.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise MEError(f"give exactly one of threshold, threshold_db and rate; got {got}")
    arguments.nats_per(unit)  # a wrong unit is refused even where it is not used
    if rate is not None:
        _, level = rate_and_threshold(rate, gain_db, unit)
        return level
    if threshold_db is not None:
        level = arguments.from_db("threshold_db", threshold_db)
    else:
        wanted = "a linear SNR of at least 0 (for decibels use threshold_db)"
        level = arguments.checked("threshold", threshold, lambda x: x >= 0, wanted)
    (name,) = given
    level, gain = arguments.broadcast(**{name: level}, gain_db=gain_of(gain_db))
    return over_gain(level, gain)


def plain_values(answer: Any) -> Any:
    """What a metric's answer is drawn or compared by: of a `RatePoint`, its throughput."""
    return getattr(answer, "throughput", answer)


def over_gain(level: Array, gain: Array) -> Array:
    """level / gain, kept finite."""
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(level / gain, HUGE))
