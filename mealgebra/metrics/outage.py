"""Outage probability."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra.algebra.event import Event
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.laws.rows import CDF
from mealgebra.metrics.events import chances_by_template, is_event, probability
from mealgebra.metrics.inputs import threshold_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.sweep_arguments import Arguments, EventModel, Model, Sweep
from mealgebra.metrics.sweeps import swept, template_of

# With none of these arguments, Z may be the outage event itself.
OUTAGE_SETTINGS = ("threshold", "threshold_db", "rate", "interference")


def _outages_by_template(sweep: Sweep) -> Array:
    given = sweep.first
    if all(given.get(name) is None for name in OUTAGE_SETTINGS):
        return chances_by_template(sweep, "Z")
    template = template_of(map(sinr, sweep.values("Z"), sweep.values("interference")))
    levels = np.broadcast_to(outage_levels(given), sweep.shape)
    below, _ = template.tails(levels.ravel(), sweep.gain_index.ravel())
    return np.asarray(below.reshape(sweep.shape))


def outage_levels(given: Arguments) -> Array:
    """The thresholds before the gain, from the arguments of a call of `outage`."""
    return threshold_of(
        given.get("threshold"),
        given.get("threshold_db"),
        given.get("rate"),
        gain_db=given.get("gain_db", 0),
        unit=given.get("unit", "bit"),
    )


@overload
def outage(
    Z: Model | EventModel,
    threshold: Scalar | None = None,
    *,
    threshold_db: Scalar | None = None,
    rate: Scalar | None = None,
    interference: Model | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def outage(
    Z: Model | EventModel,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("Z", by_template=_outages_by_template)
@trusted()
def outage(
    Z: Model | EventModel,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """P(g·Z / (1 + I) ≤ threshold), where g is the gain and I the interference, if any.

    Give exactly one of `threshold`, `threshold_db` and `rate`; a rate of R bits stands for the
    threshold 2^R - 1. Z may also be the outage event itself, with none of them.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    threshold, threshold_db, rate
        One of them: a linear SNR, an SNR in dB, or a rate in `unit` per channel use.
    interference
        The interferers' total power over the noise; g does not scale it.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> me.outage(me.Rayleigh(), rate=1, gain_db=[0, 10, 20]).round(5)
    array([0.63212, 0.09516, 0.00995])
    """
    if is_event(Z) and all(x is None for x in (threshold, threshold_db, rate, interference)):
        return probability(Event(Z._node), gain_db=gain_db)
    level = threshold_of(threshold, threshold_db, rate, gain_db, unit)
    return result(law_in("Z", sinr(Z, interference)).curve(CDF, level))
