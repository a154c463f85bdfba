"""The classical fading laws."""

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.errors import MEError
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.laws.named.rice import Rice
from mealgebra.models.leaves import branch
from mealgebra.triples.erlang import Erlang, gamma_law
from mealgebra.triples.series import MAX_K, HoytSeries, RiceSeries, Series

_MAX_K_FACTOR = 1e6  # 60 dB
# The square of a smaller q would be a ratio of powers outside the range of scales.
_LEAST_HOYT_Q = 1e-50
_LEAST_SERIES_TOL = 1e-100
# A series counts as cutting off no more than this, so that its relative error stays finite.
_MOST_CUT_OFF = 0.999


def Rayleigh(
    snr: float | None = None, *, snr_db: float | None = None, name: str | None = None
) -> Channel:
    """Rayleigh fading: an exponential SNR with mean `snr` (1 by default), or `snr_db` in dB.

    Parameters
    ----------
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> me.Rayleigh(snr_db=10).mean()
    10.0
    """
    return branch(_exponential(arguments.mean_snr(snr, snr_db)), name)


def Nakagami(
    m: float, snr: float | None = None, *, snr_db: float | None = None, name: str | None = None
) -> Channel:
    """Nakagami-m fading: a gamma SNR with transform (1 + s·snr/m)^-m. It is ME if m is whole.

    Parameters
    ----------
    m
        The shape, above 0.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> me.Nakagami(2, snr=4).var(), me.diversity_order(me.Nakagami(2.5))
    (8.0, 2.5)
    """
    mean = arguments.mean_snr(snr, snr_db)
    shape = arguments.positive("m", m)
    return branch(gamma_law(shape, shape / mean), name)


def Rician(
    k: float | None = None,
    snr: float | None = None,
    *,
    tol: float = 1e-12,
    k_db: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Rician fading with the linear K-factor `k`, or `k_db` in dB, up to 60 dB.

    Methods and metrics use the true law. It is not ME, so `lower` gives a series that is cut off at
    `tol` in probability, for `k` up to 500: an Erlang law of order n + 1 and rate (1 + k)/snr, with
    n Poisson of mean k. `approximation` describes that triple.

    Parameters
    ----------
    k, k_db
        The power of the line of sight over that of the scatter, linear or in dB.
    tol
        The probability that `lower` may cut off.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> me.Rician(5).approximation.error < 1e-12
    True
    """
    mean = arguments.mean_snr(snr, snr_db)
    tol = _checked_tolerance(tol)
    k = _k_factor(k, k_db)
    model = f"Rician K={k:g}"
    scattered_power = mean / (1 + k)
    if k == 0:
        return branch(_exponential(mean), name, model)
    if k > MAX_K:
        return branch(Rice(k, scale=scattered_power), name, model)
    return _with_series(RiceSeries(k, tol, scale=scattered_power), name, model)


def _k_factor(k: float | None, k_db: float | None) -> float:
    """The linear K-factor, from whichever of the two was given."""
    if (k is None) == (k_db is None):
        error = TypeError if k is None else MEError
        raise error(f"give one of k and k_db; got k={k} and k_db={k_db}")
    if k_db is None:
        linear = arguments.real("k", k)
    else:
        linear = float(arguments.from_db("k_db", arguments.real("k_db", k_db)))
    if not 0 <= linear <= _MAX_K_FACTOR:
        raise MEError(
            f"k is linear and must be from 0 to {_MAX_K_FACTOR:g}, got {linear:g}; for decibels "
            "write k_db"
        )
    return linear


def Hoyt(
    q: float,
    snr: float | None = None,
    *,
    tol: float = 1e-12,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Hoyt (Nakagami-q) fading, where q ≤ 1 is the ratio of the two components' deviations.

    Methods and metrics use the true law. `lower` gives a series that is cut off at `tol` in
    probability, of order about -log(tol)/q²; where that passes the order limit (q below about
    0.07), it gives a mixture of exponentials of order about -log(tol)/4q.

    Parameters
    ----------
    q
        Above 0 and at most 1.
    tol
        The probability that `lower` may cut off.
    snr, snr_db, name
        The mean SNR, linear or in dB (1 by default); and a label.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.Hoyt(0.5, snr=2).mean(), 9)
    2.0
    """
    mean = arguments.mean_snr(snr, snr_db)
    q = arguments.real("q", q)
    tol = _checked_tolerance(tol)
    if not _LEAST_HOYT_Q < q <= 1:
        raise MEError(f"q must be above 0 and at most 1, got {q:g}; q and 1/q are the same law")
    model = f"Hoyt q={q:g}"
    if q == 1:
        return branch(_exponential(mean), name, model)
    return _with_series(HoytSeries(q, tol, scale=2 * mean / (1 + q * q)), name, model)


def _exponential(mean: float) -> Erlang:
    return Erlang(1, rate=1 / mean)


def _checked_tolerance(tol: float) -> float:
    if not _LEAST_SERIES_TOL <= arguments.real("tol", tol) < 1:
        raise MEError(
            f"tol is a probability and must be from {_LEAST_SERIES_TOL:g} to below 1, got {tol}"
        )
    return float(tol)


def _with_series(law: Series, name: str | None, model: str) -> Channel:
    """A branch whose triple is a series that has been cut off, and says so."""
    note = "that holds for lower() alone, whose error in the upper tail is absolute, not relative"
    approximation = Approximation(
        source=model,
        error=law.error,
        relative_error=law.error / (1 - min(law.error, _MOST_CUT_OFF)),
        true_onset=True,
        notes=(note,),
    )
    return branch(law, name, model, approximation=approximation)
