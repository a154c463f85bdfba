"""Decides whether (p, Q, r) is a density: stable, of mass one, and nowhere negative."""

import numpy as np

from mealgebra.arguments import Array, Precision, tol_advice
from mealgebra.errors import InvalidLawError
from mealgebra.numerics.linear import eigenvalues, occupancy
from mealgebra.triples.negative_density import check_not_negative
from mealgebra.triples.polynomials import MAX_POLYNOMIAL_ORDER, Matrices, rounded_polynomials
from mealgebra.triples.realisation import balanced, realise
from mealgebra.triples.rebuilding import conditioned
from mealgebra.triples.triple import Triple, has_signs, normalised

MASS_TOLERANCE = 1e-9  # a mass that is so near one is meant to be one
_LEAST_DAMPING = 1e-14  # a pole whose real part is a smaller share of it lies on the axis


def valid_triple(p: Array, Q: Array, r: Array, precision: Precision) -> Triple:
    """The triple, once it has passed the checks, in a form that can be evaluated."""
    p, Q, r = _without_idle_states(*_stable(p, Q, r))
    if has_signs(p, Q, r):
        p, Q, r = balanced(p, Q, r)
    _check_mass_of(p, Q, r, precision)
    if has_signs(p, Q, r):
        p, Q, r = conditioned(p, Q, r, precision)
    triple = normalised(p, Q, r)
    if triple.signed:
        check_not_negative(triple, precision)
    return triple


def check_stable(what: str, poles: Array) -> None:
    """Refuse poles that do not lie in the left half-plane."""
    worst = poles[np.argmax(poles.real)]
    if worst.real >= -_LEAST_DAMPING * abs(worst):
        shown = worst if worst.imag else worst.real + 0.0  # adding zero turns -0 into 0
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


def _stable(p: Array, Q: Array, r: Array) -> Matrices:
    poles = eigenvalues(Q)
    if poles.real.max() >= 0 and has_signs(p, Q, r) and 1 < len(p) <= MAX_POLYNOMIAL_ORDER:
        # Rounding can scatter a much-repeated eigenvalue across the axis; its polynomial tells.
        p, Q, r = realise(*rounded_polynomials(p, Q, r))
        poles = eigenvalues(Q)
    check_stable("Q", poles)
    return p, Q, r


def _without_idle_states(p: Array, Q: Array, r: Array) -> Matrices:
    """Only the states on a path from p to r."""
    used = _reachable(Q, start=p) & _reachable(Q.T, start=r)
    if not used.any():
        check_mass(0.0)
    return p[used], Q[np.ix_(used, used)], r[used]


def _reachable(Q: Array, start: Array) -> Array:
    found = front = start != 0
    while front.any():
        front = (Q[front] != 0).any(axis=0) & ~found
        found = found | front
    return np.asarray(found)


def _check_mass_of(p: Array, Q: Array, r: Array, precision: Precision) -> None:
    """The mass is p·c, with c = (-Q)⁻¹r.

    One rounding of each entry of Q moves it by up to |p (-Q)⁻¹|·|Q|·|c|, and of p by |p|·|c|. Twice
    their sum also covers that of r.
    """
    c = occupancy(Q, r)
    sensitivity = abs(occupancy(Q.T, p)) @ abs(Q) @ abs(c) + abs(p) @ abs(c)
    check_mass(float(p @ c), precision.allowance(MASS_TOLERANCE, roundings=2 * sensitivity))
