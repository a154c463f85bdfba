"""The choice between the product form of a law and its polynomial (companion) form."""

import contextlib

import attrs
import numpy as np

from mealgebra.errors import AccuracyWarning, LimitError, warn
from mealgebra.numerics.linear import eigenvalues
from mealgebra.triples.polynomials import (
    MAX_POLYNOMIAL_ORDER,
    Matrices,
    companion,
    exact_polynomials,
    rounded,
)
from mealgebra.triples.realisation import balanced
from mealgebra.triples.reduction import disagreement, minimal
from mealgebra.triples.triple import Triple, normalised

FORMS = ("auto", "product", "polynomial")
AUTO_POLYNOMIAL_ORDER = 16
HIGH_ORDER_REASON = f"polynomial coefficients lose digits past order {AUTO_POLYNOMIAL_ORDER}"
_SIGNS_REASON = "its terms never cancel, and a polynomial form's would in the far tails"
_TOLERANCE = 1e-9
_UPPER_FLOOR = 1e-15


@attrs.frozen(eq=False)
class Form:
    """One way to write a law: the matrices shown, and the same triple ready for evaluation."""

    name: str
    reason: str
    matrices: Matrices
    triple: Triple


def in_form(product: Triple, form: str) -> Form:
    """The law in the form asked for. A polynomial form that loses accuracy warns."""
    if form == "auto":
        return _automatic(product)
    if form == "product":
        return _product(product, "it was asked for")
    polynomial, error = _polynomial(product, "it was asked for")
    if error > _TOLERANCE:
        loss = f"is off by up to {error:.0e} relative" if error < 1 else "has no digit right"
        warn(
            f"the polynomial form of order {polynomial.triple.order} loses accuracy: it {loss} "
            "in the tails; use form='product' for numbers",
            AccuracyWarning,
        )
    return polynomial


def _automatic(product: Triple) -> Form:
    if product.order == 1:
        return _product(product, "the polynomial form would be no smaller")
    if not product.signed and abs(product.p @ product.r * product.mean - 1) > 1e-9:
        return _product(product, _SIGNS_REASON)  # only an exponential's companion has no signs
    if product.order > AUTO_POLYNOMIAL_ORDER:
        return _product(product, HIGH_ORDER_REASON)
    reduced = minimal(product)
    if reduced.order == product.order:
        return _product(product, "the polynomial form would be no smaller")
    if not product.signed and reduced.order > 1:
        return _product(product, _SIGNS_REASON)
    orders = f"order {reduced.order} against {product.order}"
    with contextlib.suppress(LimitError):
        polynomial, error = _polynomial(reduced, f"it is smaller ({orders}) and as accurate")
        if error < 1e-12:
            return polynomial
    return _product(product, f"the polynomial form is smaller ({orders}) but less accurate")


def _product(triple: Triple, reason: str) -> Form:
    return Form("product", reason, (triple.p, triple.Q, triple.r), triple)


def _polynomial(triple: Triple, reason: str) -> tuple[Form, float]:
    reduced = minimal(triple) if triple.order <= MAX_POLYNOMIAL_ORDER else triple
    matrices = companion(*map(rounded, exact_polynomials(reduced.p, reduced.Q, reduced.r)))
    with np.errstate(all="ignore"):
        evaluated = normalised(*balanced(*matrices))
        stable = eigenvalues(evaluated.Q).real.max() < 0
        error = disagreement(triple, evaluated, upper_floor=_UPPER_FLOOR) if stable else np.inf
    return Form("polynomial", reason, matrices, evaluated), error
