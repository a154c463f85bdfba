"""Error rates, averaged over the fading."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.trust import check_value, trusted
from mealgebra.algebra.variable import Variable, check_sweep, checked_variable, law_in
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.integration.varying_numbers import Unlike
from mealgebra.laws.law import Law
from mealgebra.metrics.error_terms import Term, error_rate_at
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.modulations import BPSK, error_terms
from mealgebra.metrics.sweep_arguments import Model, Sweep
from mealgebra.metrics.sweeps import swept, template_of
from mealgebra.numerics import batches
from mealgebra.numerics.tolerances import NEGLIGIBLE_DOUBT

_MAX_ERROR_RATE_DOUBT = 1e-6  # an error rate warns if its doubt is a larger share of it
_MOST_TERMS_BY_TEMPLATE = 8  # with more, a table at each gain is quicker

Channels: TypeAlias = Iterable[Distribution] | Callable[[float], Iterable[Distribution]]


def _error_rates_by_template(sweep: Sweep, *, per_bit: bool) -> Array:
    terms = error_terms(sweep.first.get("modulation", "bpsk"), per_bit=per_bit)
    if len(terms) > _MOST_TERMS_BY_TEMPLATE:
        raise Unlike
    rates = template_of(sweep.values("Z")).mean(partial(error_rate_at, terms))
    return np.asarray(rates[sweep.gain_index])


@overload
def ber(Z: Model, modulation: str = "bpsk", *, gain_db: Scalar = 0) -> float: ...
@overload
def ber(Z: Model, modulation: str = "bpsk", *, gain_db: ArrayLike = 0) -> Floats: ...
@swept("Z", by_template=partial(_error_rates_by_template, per_bit=True))
@trusted()
def ber(Z: Model, modulation: str = "bpsk", *, gain_db: ArrayLike = 0) -> Values:
    """The exact bit error rate with Gray coding, where g·Z is the SNR per symbol.

    `modulation` is "bpsk", "dbpsk", "bfsk", "ncfsk", "qpsk", "ook", "msk", or a name such as
    "8psk", "8dpsk", "4ncfsk", "4pam", "16qam" or "32qam" (a grid of 8 by 4). Case, hyphens and the
    place of the number do not matter, so "QAM-16" is the same.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    modulation
        Its name.
    gain_db
        The gain g on the signal, in dB.

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> print(f"{me.ber(me.Rayleigh(1e4) ** 4, 'bpsk'):.9e}")
    1.366695425e-17
    """
    return result(_average(law_in("Z", Z), error_terms(modulation, per_bit=True), gain_of(gain_db)))


@overload
def ser(Z: Model, modulation: str = "bpsk", *, gain_db: Scalar = 0) -> float: ...
@overload
def ser(Z: Model, modulation: str = "bpsk", *, gain_db: ArrayLike = 0) -> Floats: ...
@swept("Z", by_template=partial(_error_rates_by_template, per_bit=False))
@trusted()
def ser(Z: Model, modulation: str = "bpsk", *, gain_db: ArrayLike = 0) -> Values:
    """The exact symbol error rate, where g·Z is the SNR per symbol. Names are as for `ber`.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    modulation
        Its name.
    gain_db
        The gain g on the signal, in dB.

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.
    """
    terms = error_terms(modulation, per_bit=False)
    return result(_average(law_in("Z", Z), terms, gain_of(gain_db)))


@overload
def pep(  # type: ignore[overload-overlap]
    channels: Channels, weights: Scalar | Sequence[float], *, gain_db: Scalar = 0
) -> float: ...
@overload
def pep(channels: Channels, weights: Array, *, gain_db: Scalar = 0) -> Any: ...
@overload
def pep(channels: Channels, weights: ArrayLike, *, gain_db: ArrayLike = 0) -> Floats: ...
@swept("channels", vectors=["weights"])
def pep(channels: Channels, weights: ArrayLike, *, gain_db: ArrayLike = 0) -> Values:
    """The pairwise error probability E[Q(√(2g Σ weight·Z))]. Shared branches are exact.

    The last axis of `weights` runs over the channels; any others broadcast with `gain_db`.

    Parameters
    ----------
    channels
        Linear SNRs, or a function of the linear gain g that returns them.
    weights
        A squared distance for each, not negative.
    gain_db
        The gain g on the signal, in dB.

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.pep(me.Rayleigh().copies(2), [1, 1]), 6)
    0.058058
    """
    if not isinstance(channels, Iterable) or isinstance(channels, Distribution):
        raise TypeError("channels must be an iterable of channels; for one, write [Z]")
    variables = [checked_variable("each of channels", channel) for channel in channels]
    table = arguments.non_negative("weights", weights)
    values = _pairwise(variables, table, gain_db)
    return result(check_value(variables, values, lambda *others: _pairwise(others, table, gain_db)))


def _pairwise(channels: Sequence[Variable], weights: Array, gain_db: ArrayLike) -> Array:
    """For each row of weights, the error rate of BPSK over the weighted sum of the channels."""
    count = len(channels)
    if not count or (weights.ndim and weights.shape[-1] != count):
        raise MEError(
            f"weights needs one entry for each of at least one channel; got {count} "
            f"channels and weights of shape {weights.shape}"
        )
    shape = weights.shape[:-1]
    rows = np.broadcast_to(weights, (*shape, count)).reshape(-1, count)
    row_index, gain = arguments.broadcast(
        weights=np.arange(len(rows)).reshape(shape), gain_db=gain_of(gain_db)
    )
    values = np.full(gain.shape, 0.5)  # with no weight at all, the receiver guesses
    for index, row in enumerate(rows.tolist()):
        pairs = zip(channels, row, strict=True)
        terms = [(Z._node, exact_gain(weight)) for Z, weight in pairs if weight > 0]
        if terms:
            total = Channel(Sum.of(terms))
            points = row_index == index
            check_sweep(total, gain[points])
            values[points] = _average(law_in("channels", total), [BPSK], gain[points])
    return values


def _average(law: Law, terms: Sequence[Term], gain: Array) -> Array:
    """The error rate at each gain, with a warning where it rests on what the law does not know."""

    def rates_and_doubts(gains: Array) -> Array:
        # A term is its weight times at most the transform, at its exponent times the gain.
        doubts = law.transform_doubt(min(term.exponent for term in terms) * gains)
        return np.array([sum(term.average(law, gains) for term in terms), doubts])

    rates, doubts = batches.over_points(rates_and_doubts, gain)
    unsure = (doubts > _MAX_ERROR_RATE_DOUBT * rates) & (doubts > NEGLIGIBLE_DOUBT)
    if unsure.any():
        warn(
            f"the error rate {rates[unsure].flat[0]:.3g} rests on SNRs below those at which this "
            f"law is known, and may be off by {doubts[unsure].flat[0]:.0e}; ask at a lower gain",
            AccuracyWarning,
        )
    return np.asarray(rates)
