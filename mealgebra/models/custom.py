"""Branches from a user's own triple or transform. Each is checked before it is accepted."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Array, Precision, tol_advice
from mealgebra.errors import InvalidLawError, LimitError
from mealgebra.models.leaves import branch, with_mean
from mealgebra.triples.pade import triple_of_moments
from mealgebra.triples.rational import polynomial, triple_of_product
from mealgebra.triples.triple_checks import MASS_TOLERANCE, valid_triple
from mealgebra.triples.user_triples import (
    excess_message,
    read_triple,
    square_matrix,
    vector,
    with_exits,
)

# The rounding of doubles leaves no more moments than this to tell one law from another.
_MAX_MOMENTS = 23


def from_triple(
    p: ArrayLike,
    Q: ArrayLike,
    r: ArrayLike | None = None,
    *,
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch with density p exp(zQ) r, scaled to the mean `snr` if one is given.

    Without `r`, it is -Q·1. The triple must be real, finite, stable and of mass 1. If it has
    negative entries, its density is searched for negative values; that is a search, not a proof.
    For rounded digits, `tol` is the relative error that is accepted and repaired.

    Parameters
    ----------
    p, Q, r
        A row, a square matrix and a column, all real.
    tol
        The relative error of rounded digits that is accepted and repaired.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    InvalidLawError
        If it is not that of a density; the message names the cause.

    Examples
    --------
    >>> round(me.from_triple([1, 1], [[-2, 0], [0, -3]], [4, -3]).mean(), 6)
    0.666667
    """
    _, triple = read_triple(p, Q, r, tol)
    return branch(with_mean(triple, snr, snr_db), name, "ME")


def from_phase_type(
    alpha: ArrayLike,
    A: ArrayLike,
    *,
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The time to absorption of a Markov chain with start `alpha` and sub-generator `A`.

    For rounded digits, `tol` is the relative error that is accepted: `alpha` is scaled to a sum of
    1, and a row of `A` that sums to within `tol` of zero has its diagonal entry set to close it.

    Parameters
    ----------
    alpha, A
        The starting probabilities, and the rates per unit of linear SNR.
    tol
        The relative error of rounded digits that is accepted and repaired.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    InvalidLawError
        If it is not that of a density; the message names the cause.
    """
    matrix = square_matrix("A", A)
    start = vector("alpha", alpha, "A", len(matrix))
    precision = Precision.of(tol, alpha, A)
    _check_not_negative("alpha", start)
    _check_not_negative("A", matrix - np.diag(matrix.diagonal()))
    matrix, exits = with_exits(matrix, precision)
    if exits.min() < 0:
        raise InvalidLawError(excess_message("A", matrix))
    miss = abs(start.sum() - 1)
    if not miss <= precision.allowance(MASS_TOLERANCE):
        cause = ", which leaves mass at zero" if start.sum() < 1 else ""
        raise InvalidLawError(
            f"alpha must sum to 1, got {start.sum():.12g}{cause}; normalise it{tol_advice(miss)}"
        )
    triple = valid_triple(start / start.sum(), matrix, exits, precision)
    return branch(with_mean(triple, snr, snr_db), name, "phase-type")


def _check_not_negative(label: str, entries: Array) -> None:
    if entries.min() < 0:
        place = ", ".join(map(str, np.unravel_index(entries.argmin(), entries.shape)))
        raise InvalidLawError(
            f"alpha and the off-diagonal of A must not be negative, but {label}[{place}] is "
            f"{entries.min():.3g}; for a triple with signs use from_triple"
        )


def from_laplace(
    numerator: ArrayLike,
    denominator: ArrayLike,
    *,
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch with this rational Laplace transform, highest power first as in NumPy.

    `tol` is as for `from_triple`.

    Parameters
    ----------
    numerator, denominator
        Real coefficients, from the highest power down.
    tol
        The relative error of rounded digits that is accepted and repaired.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    InvalidLawError
        If it is not that of a density; the message names the cause.

    Examples
    --------
    >>> round(me.from_laplace([50], [1, 3, 52, 50]).mean(), 9)
    1.04
    """
    return from_factors([(numerator, denominator)], tol=tol, snr=snr, snr_db=snr_db, name=name)


def from_factors(
    factors: Iterable[tuple[ArrayLike, ArrayLike]],
    *,
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch whose transform is the product of (numerator, denominator) pairs.

    The factors are never multiplied out, so high orders stay accurate. Only the product has to be
    the transform of a density. `tol` is as for `from_triple`.

    Parameters
    ----------
    factors
        Pairs of coefficient lists, as for `from_laplace`.
    tol
        The relative error of rounded digits that is accepted and repaired.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    InvalidLawError
        If it is not that of a density; the message names the cause.

    Examples
    --------
    >>> round(me.from_factors([([1], [1, 1]), ([50], [1, 2, 50])]).mean(), 9)
    1.04
    """
    ratios = []
    given = []  # as they came, since their types show how they were rounded
    for factor in factors:
        if not isinstance(factor, tuple | list | np.ndarray) or len(factor) != 2:
            got = arguments.describe(factor)
            raise TypeError(f"each of factors must be a pair (numerator, denominator), got {got}")
        numerator, denominator = factor
        ratios.append((polynomial("numerator", numerator), polynomial("denominator", denominator)))
        given += [numerator, denominator]
    if not ratios:
        raise InvalidLawError("factors is empty; give at least one (numerator, denominator) pair")
    triple = triple_of_product(ratios, Precision.of(tol, *given))
    return branch(with_mean(triple, snr, snr_db), name, "ME")


def from_moments(
    moments: ArrayLike,
    *,
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The ME law of order n whose first 2n - 1 raw moments, from the mean on, are these.

    Its transform is the Padé approximant of the moments' series, and is checked as in
    `from_laplace`. Moments that a lower order has give that order. Equal moments say little of
    the tails, so for another law's outage use `approximate`. `tol` is their relative rounding.

    Parameters
    ----------
    moments
        E[Z], E[Z²], … of the linear SNR: an odd number, at most 23.
    tol
        The relative error of rounded digits that is accepted and repaired.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    InvalidLawError
        If no ME law of that order has them; the message names the cause.

    Examples
    --------
    >>> me.from_moments([2, 6, 24]).lower().order
    2
    """
    wanted = "positive and finite"
    given = arguments.checked("moments", moments, lambda x: (x > 0) & (x < np.inf), wanted)
    if given.ndim > 1 or given.size % 2 == 0:
        raise InvalidLawError(
            "moments must be a flat list of odd length, E[Z] to E[Z^(2n - 1)] without E[Z⁰] = 1; "
            f"got the shape {given.shape}"
        )
    if given.size > _MAX_MOMENTS:
        raise LimitError(
            f"moments has {given.size} entries, and doubles cannot settle more than {_MAX_MOMENTS}"
        )
    triple = triple_of_moments(given.ravel(), Precision.of(tol, moments))
    return branch(with_mean(triple, snr, snr_db), name, "ME")
