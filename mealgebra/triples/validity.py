"""Decides whether a user's (p, Q, r) is a density."""

import math
from typing import Any

import numpy as np

from mealgebra.arguments import Array, Precision, number_array, row_count, tol_advice
from mealgebra.errors import InvalidLawError, LimitError
from mealgebra.numerics.linear import eigenvalues, occupancy
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.conditioning import conditioned, density_with_noise, search_grid
from mealgebra.triples.polynomials import MAX_POLYNOMIAL_ORDER, Matrices, exact_polynomials, rounded
from mealgebra.triples.realisation import balanced, realise
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple, has_signs, normalised

MASS_TOLERANCE = 1e-9


def real_entries(name: str, value: Any) -> Array:
    """A copy of a finite array; a complex one is taken only if no imaginary part is lost."""
    array = number_array(name, value, allow_complex=True)
    if not np.isfinite(array).all():
        raise InvalidLawError(f"{name} must have finite entries, but it holds NaN or infinity")
    if np.iscomplexobj(array) and array.imag.any():
        raise InvalidLawError(
            f"{name} has complex entries, and only real ones are taken. Write each conjugate "
            "pair a ± bi as the real block [[a, b], [-b, a]], or give the transform's real "
            "coefficients to from_laplace"
        )
    return np.array(array.real)


def square_matrix(name: str, value: Any) -> Array:
    """A real square matrix within the order limit."""
    if (order := row_count(value)) > DEFAULT_MAX_ORDER:
        raise LimitError(f"{name} has order {order}, above the limit of {DEFAULT_MAX_ORDER}")
    matrix = np.atleast_2d(real_entries(name, value))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InvalidLawError(f"{name} must be a square matrix, got shape {matrix.shape}")
    return matrix


def vector(name: str, value: Any, matrix_name: str, order: int) -> Array:
    """A real row or column that matches a matrix."""
    array = real_entries(name, value)
    if array.size != order or max(array.shape, default=1) != order:
        raise InvalidLawError(
            f"{name} has shape {array.shape}, but {matrix_name} is {order} by {order}; "
            f"{name} must be a row or a column of {order} entries"
        )
    return array.ravel()


def read_triple(p: Any, Q: Any, r: Any, tol: float | None) -> tuple[Matrices, Triple]:
    """A user's triple as real arrays, repaired within its precision, and ready for evaluation."""
    matrix = square_matrix("Q", Q)
    entry = vector("p", p, "Q", len(matrix))
    exits = None if r is None else vector("r", r, "Q", len(matrix))
    precision = Precision.of(tol, p, Q, *([] if r is None else [r]))
    sums, sizes = _row_sums(matrix), abs(matrix).sum(1)
    if exits is None:
        matrix, exits = with_exits(matrix, precision)
    elif (abs(exits + sums) <= precision.allowance() * sizes).all():
        # r was worked out from the rows, so it holds their rounding where it should be zero.
        coarse = precision.rounding * (precision.rounding > np.finfo(float).eps)
        noise = (exits >= -precision.allowance() * sizes) & (exits <= coarse * sizes) & (exits != 0)
        matrix, exits = matrix - np.diag(noise * sums), np.where(noise, 0, exits)
    try:
        triple = valid_triple(entry, matrix, exits, precision)
    except InvalidLawError as refusal:
        if r is None and not has_signs(entry, matrix, abs(exits)) and exits.min() < 0:
            raise InvalidLawError(excess_message("Q", matrix)) from refusal
        raise
    if precision != Precision():
        entry = entry / (entry @ occupancy(matrix, exits))
    return (entry, matrix, exits), triple


def with_exits(matrix: Array, precision: Precision) -> tuple[Array, Array]:
    """The matrix and r = -Q·1, where a row that was meant to sum to zero does so."""
    exits, sizes = -_row_sums(matrix), abs(matrix).sum(1)
    closed = abs(exits) <= np.maximum(precision.rounding * sizes, precision.tol * sizes / 2)
    leaks = closed & (exits > np.finfo(float).eps * sizes)
    if leaks.any() and not has_signs(sizes, matrix, sizes):
        # A slow exit from a fast cycle looks like rounding too, but much of the mass takes it.
        sealed = matrix + np.diag(np.minimum(exits, 0))
        if eigenvalues(sealed).real.max() < 0:
            lost = occupancy(sealed, leaks * exits).max()
            closed &= ~leaks | (lost <= 10 * precision.allowance())
    return matrix + np.diag(closed * exits), np.where(closed, 0, exits)


def excess_message(name: str, matrix: Array) -> str:
    """Names the row of a sub-generator that sums furthest above zero."""
    sums = _row_sums(matrix)
    shares = sums / np.maximum(abs(matrix).sum(1) / 2, 1e-300)
    row = int(shares.argmax())
    return (
        f"no row of {name} may sum above zero, but row {row} (counting from 0) sums to "
        f"{sums[row]:+.3g}{tol_advice(shares[row]) or '; check its entries'}"
    )


def _row_sums(matrix: Array) -> Array:
    return np.array([math.fsum(row[row != 0]) for row in matrix])


def check_stable(what: str, poles: Array) -> None:
    """Refuse poles that do not lie in the left half-plane."""
    worst = poles[np.argmax(poles.real)]
    if worst.real >= -1e-14 * abs(worst):
        shown = worst if worst.imag else worst.real + 0.0
        raise InvalidLawError(
            f"{what} is unstable: it has the pole {shown:.6g}, so the density does not decay. "
            "Every pole needs a negative real part; check the signs"
        )


def check_mass(mass: float, allowed: float = MASS_TOLERANCE) -> None:
    """Refuse a total probability other than one."""
    if not abs(mass - 1) <= allowed:
        missing = " (the rest cannot be mass at zero)" if 0 < mass < 1 else ""
        remedy = f"divide p, or the numerator, by {mass:.12g}" if mass else "check its entries"
        raise InvalidLawError(
            f"the density is not normalised: its total mass is {mass:.12g}, not 1{missing}; "
            f"{remedy}{tol_advice(abs(mass - 1))}"
        )


def valid_triple(p: Array, Q: Array, r: Array, precision: Precision) -> Triple:
    """The triple, once it has been found stable, of mass one and nowhere negative."""
    poles = eigenvalues(Q)
    if poles.real.max() >= 0 and has_signs(p, Q, r) and 1 < len(p) <= MAX_POLYNOMIAL_ORDER:
        # Rounding can scatter a much-repeated eigenvalue across the axis; its polynomial tells.
        p, Q, r = realise(*map(rounded, exact_polynomials(p, Q, r)))
        poles = eigenvalues(Q)
    check_stable("Q", poles)
    used = _reachable(Q, p) & _reachable(Q.T, r)
    if not used.any():
        check_mass(0.0)
    p, Q, r = p[used], Q[np.ix_(used, used)], r[used]
    if has_signs(p, Q, r):
        p, Q, r = balanced(p, Q, r)
    to_come = occupancy(Q, r)
    sensitivity = abs(occupancy(Q.T, p)) @ abs(Q) @ abs(to_come) + abs(p) @ abs(to_come)
    check_mass(float(p @ to_come), precision.allowance(MASS_TOLERANCE, 2 * sensitivity))
    if has_signs(p, Q, r):
        p, Q, r = conditioned(p, Q, r, precision)
    triple = normalised(p, Q, r)
    if triple.signed:
        _search_for_negative_density(triple, precision)
    return triple


def _reachable(Q: Array, start: Array) -> Array:
    found = front = start != 0
    while front.any():
        front = (Q[front] != 0).any(0) & ~found
        found = found | front
    return np.asarray(found)


def _search_for_negative_density(triple: Triple, precision: Precision) -> None:
    """A search on a grid, sharpened around every dip. It is no proof."""
    flow = Flow(triple.p, triple.Q)

    def density(z: Array) -> Array:
        return np.asarray(flow.observe(z.ravel(), triple.r[:, None]).reshape(z.shape))

    z = search_grid(eigenvalues(triple.Q), most=20_000)
    values, nearby, noise = density_with_noise((triple.p, triple.Q, triple.r), z)
    dips = ((values <= np.roll(values, 1)) & (values <= np.roll(values, -1))).nonzero()[0]
    dips = np.append(dips[values[dips] < 0.1 * nearby[dips]][:2000], values.argmin())
    low, high = z[np.maximum(dips - 1, 0)], z[np.minimum(dips + 1, len(z) - 1)]
    each = np.arange(len(dips))
    for _ in range(6):
        points = np.linspace(low, high, 17)
        lowest = density(points).argmin(0)
        low, high = (
            points[np.maximum(lowest - 1, 0), each],
            points[np.minimum(lowest + 1, 16), each],
        )
    where = points[lowest, each]
    depth, terms = density(where), abs(flow.states(where)) @ abs(triple.r)
    rounding = precision.allowance(1e-9, 100) * nearby[dips] + 100 * noise[dips] + 1e-280
    rounding += precision.allowance(roundings=16) * terms
    if (depth < -rounding).any():
        worst = np.argmin(np.where(depth < -rounding, depth, 0))
        raise InvalidLawError(
            f"this is not a density: it is negative at z = {where[worst]:.4g}, where it is "
            f"{depth[worst]:.3g}; check the signs and the order of the coefficients"
            f"{tol_advice((-depth / np.maximum(terms, nearby[dips] + 1e-280)).max())}"
        )
