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
from mealgebra.algebra.variable import Variable, check_sweep, checked_variable, law_in, node_in
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.integration.sweep_templates import Unlike
from mealgebra.laws.law import Law
from mealgebra.metrics.error_terms import Craig, Term
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.modulations import error_terms
from mealgebra.metrics.sweeps import Model, Sweep, family_of, swept
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.tolerances import NEGLIGIBLE_DOUBT

_TRUSTED_DOUBT = 1e-6  # as for a tail, an error rate warns within so many times its law's floor
_MOST_TERMS_TOGETHER = 8  # with more, a table at each gain is quicker

Channels: TypeAlias = Iterable[Distribution] | Callable[[float], Iterable[Distribution]]


def _together(gains: Sweep, *, per_bit: bool) -> Array:
    terms = error_terms(gains.each[0].get("modulation", "bpsk"), per_bit=per_bit)
    if len(terms) > _MOST_TERMS_TOGETHER:
        raise Unlike
    rates = family_of(gains.values("Z")).mean(lambda z: np.asarray(sum(x.at(z) for x in terms)))
    return np.asarray(rates[gains.rows])


@overload
def ber(Z: Model, modulation: str = "bpsk", *, gain_db: Scalar = 0) -> float: ...
@overload
def ber(Z: Model, modulation: str = "bpsk", *, gain_db: ArrayLike = 0) -> Floats: ...
@swept("Z", together=partial(_together, per_bit=True))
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
@swept("Z", together=partial(_together, per_bit=False))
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


def _pairwise(variables: Sequence[Variable], table: Array, gain_db: ArrayLike) -> Array:
    nodes = [node_in("channels", variable) for variable in variables]
    if not nodes or (table.ndim and table.shape[-1] != len(nodes)):
        raise MEError(
            f"weights needs one entry for each of at least one channel; got {len(nodes)} "
            f"channels and weights of shape {table.shape}"
        )
    table = table * np.ones(len(nodes))
    rows = np.arange(table.size // len(nodes)).reshape(table.shape[:-1])
    row, gain = arguments.broadcast(weights=rows, gain_db=gain_of(gain_db))
    values = np.full(gain.shape, 0.5)
    for i, factors in enumerate(table.reshape(-1, len(nodes)).tolist()):
        if parts := [(n, exact_gain(w)) for n, w in zip(nodes, factors, strict=True) if w]:
            check_sweep(total := Channel(Sum.of(parts)), gain[row == i])
            values[row == i] = _average(law_in("channels", total), [Craig(1, 1)], gain[row == i])
    return values


def _average(law: Law, terms: Sequence[Term], gain: Array) -> Array:
    def with_doubt(gains: Array) -> Array:
        # A term is its weight times at most the transform, at its exponent times the gain.
        doubt = law.transform_doubt(min(term.exponent for term in terms) * gains)
        return np.array([sum(term.average(law, gains) for term in terms), doubt])

    values, doubt = sweep(with_doubt, gain)
    if (unsure := (doubt > _TRUSTED_DOUBT * values) & (doubt > NEGLIGIBLE_DOUBT)).any():
        warn(
            f"the error rate {values[unsure].flat[0]:.3g} rests on SNRs below those at which this "
            f"law is known, and may be off by {doubt[unsure].flat[0]:.0e}; ask at a lower gain",
            AccuracyWarning,
        )
    return np.asarray(values)
