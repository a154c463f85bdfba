"""The classical fading laws."""

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.errors import MEError
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.laws.named.rice import Rice
from mealgebra.models.leaves import branch
from mealgebra.triples.erlang import Erlang, gamma_law
from mealgebra.triples.series import MAX_K, HoytSeries, RiceSeries, Series

MAX_K_FACTOR = 1e6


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
    return branch(Erlang(1, 1 / arguments.mean_snr(snr, snr_db)), name)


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
    mean, shape = arguments.mean_snr(snr, snr_db), arguments.positive("m", m)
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
    mean, tol = arguments.mean_snr(snr, snr_db), _checked_tolerance(tol)
    if (k is None) == (k_db is None):
        error = TypeError if k is None else MEError
        raise error(f"give one of k and k_db; got k={k} and k_db={k_db}")
    k = (
        arguments.real("k", k)
        if k_db is None
        else float(arguments.from_db("k_db", arguments.real("k_db", k_db)))
    )
    if not 0 <= k <= MAX_K_FACTOR:
        raise MEError(
            f"k is linear and must be from 0 to {MAX_K_FACTOR:g}, got {k:g}; for decibels write "
            f"k_db"
        )
    model, scale = f"Rician K={k:g}", mean / (1 + k)
    if k > MAX_K:
        return branch(Rice(k, scale=scale), name, model)
    return (
        _series(RiceSeries(k, tol, scale=scale), name, model)
        if k
        else branch(Erlang(1, 1 / mean), name, model)
    )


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
    mean, q, tol = arguments.mean_snr(snr, snr_db), arguments.real("q", q), _checked_tolerance(tol)
    if not 1e-50 < q <= 1:
        raise MEError(f"q must be above 0 and at most 1, got {q:g}; q and 1/q are the same law")
    if q == 1:
        return branch(Erlang(1, 1 / mean), name, "Hoyt q=1")
    return _series(HoytSeries(q, tol, scale=2 * mean / (1 + q * q)), name, f"Hoyt q={q:g}")


def _checked_tolerance(tol: float) -> float:
    if not 1e-100 <= arguments.real("tol", tol) < 1:
        raise MEError(f"tol is a probability and must be from 1e-100 to below 1, got {tol}")
    return float(tol)


def _series(law: Series, name: str | None, model: str) -> Channel:
    notes = (
        "that holds for lower() alone, whose error in the upper tail is absolute, not relative",
    )
    relative = law.error / (1 - min(law.error, 0.999))
    return branch(law, name, model, Approximation(model, law.error, relative, True, notes))
