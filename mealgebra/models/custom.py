"""Branches from a user's own triple or transform. Each is checked before it is accepted."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.channel import Channel
from mealgebra.errors import InvalidLawError
from mealgebra.models.branch import branch, with_mean
from mealgebra.triples.rational import polynomial, triple_of_product
from mealgebra.triples.triple import has_signs
from mealgebra.triples.validity import (
    MASS_TOLERANCE,
    read_matrices,
    square_matrix,
    valid_triple,
    vector,
)


def from_triple(
    p: ArrayLike,
    Q: ArrayLike,
    r: ArrayLike,
    *,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch with density p exp(zQ) r, scaled to the mean `snr` if one is given.

    The triple must be real, finite, stable and of mass 1. If it has negative entries, its density
    is searched for negative values; that is a search, not a proof.

    >>> round(me.from_triple([1, 1], [[-2, 0], [0, -3]], [4, -3]).mean(), 6)
    0.666667
    """
    return branch(with_mean(valid_triple(*read_matrices(p, Q, r)), snr, snr_db), name, "ME")


def from_phase_type(
    alpha: ArrayLike,
    A: ArrayLike,
    *,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The time to absorption of a Markov chain with start `alpha` and sub-generator `A`."""
    matrix = square_matrix("A", A)
    start = vector("alpha", alpha, "A", len(matrix))
    exits = np.array([-math.fsum(row[row != 0]) for row in matrix])
    exits[abs(exits) <= 2e-16 * abs(matrix).sum(1)] = 0  # a row meant to sum to zero
    if has_signs(start, matrix, exits):
        raise InvalidLawError(
            "alpha and the off-diagonal of A must not be negative, and no row of A may sum above "
            "zero; for a triple with signs use from_triple"
        )
    if not abs(start.sum() - 1) <= MASS_TOLERANCE:
        cause = ", which leaves mass at zero" if start.sum() < 1 else ""
        raise InvalidLawError(f"alpha must sum to 1, got {start.sum():.12g}{cause}; normalise it")
    return branch(with_mean(valid_triple(start, matrix, exits), snr, snr_db), name, "phase-type")


def from_laplace(
    numerator: ArrayLike,
    denominator: ArrayLike,
    *,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch with this rational Laplace transform, highest power first as in NumPy.

    >>> round(me.from_laplace([50], [1, 3, 52, 50]).mean(), 9)
    1.04
    """
    return from_factors([(numerator, denominator)], snr=snr, snr_db=snr_db, name=name)


def from_factors(
    factors: Iterable[tuple[ArrayLike, ArrayLike]],
    *,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch whose transform is the product of (numerator, denominator) pairs.

    The factors are never multiplied out, so high orders stay accurate. Only the product has to be
    the transform of a density.

    >>> round(me.from_factors([([1], [1, 1]), ([50], [1, 2, 50])]).mean(), 9)
    1.04
    """
    ratios = []
    for factor in factors:
        if not isinstance(factor, tuple | list | np.ndarray) or len(factor) != 2:
            got = arguments.describe(factor)
            raise TypeError(f"each of factors must be a pair (numerator, denominator), got {got}")
        ratios.append((polynomial("numerator", factor[0]), polynomial("denominator", factor[1])))
    if not ratios:
        raise InvalidLawError("factors is empty; give at least one (numerator, denominator) pair")
    return branch(with_mean(triple_of_product(ratios), snr, snr_db), name, "ME")
