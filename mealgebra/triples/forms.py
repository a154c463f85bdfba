"""The choice between the product form of a law and its polynomial (companion) form."""

import contextlib
import math

import attrs
import numpy as np

from mealgebra.errors import AccuracyWarning, LimitError, warn
from mealgebra.numerics.linear import eigenvalues
from mealgebra.triples.polynomials import (
    MAX_POLYNOMIAL_ORDER,
    Matrices,
    companion,
    rounded_polynomials,
)
from mealgebra.triples.realisation import balanced
from mealgebra.triples.reduction import disagreement, minimal
from mealgebra.triples.triple import Triple, normalised

FORMS = ("auto", "product", "polynomial")
AUTO_POLYNOMIAL_ORDER = 16
HIGH_ORDER_REASON = f"polynomial coefficients lose digits past order {AUTO_POLYNOMIAL_ORDER}"
_SIGNS_REASON = "its terms never cancel, and a polynomial form's would in the far tails"
_NO_SMALLER_REASON = "the polynomial form would be no smaller"
_ASKED_REASON = "it was asked for"

# The relative error of a polynomial form, above which it warns, and below which it may be chosen.
_FORM_ERROR_TO_WARN = 1e-9
_FORM_ERROR_TO_CHOOSE = 1e-12
_LEAST_COMPARED_SURVIVAL = 1e-15  # with signs, the upper tail has only an absolute error
_EXPONENTIAL_RTOL = 1e-9  # for pdf(0)·mean = 1; it is only a quick test, before the reduction


@attrs.frozen(eq=False)
class TripleForm:
    """One way to write a law: the matrices shown, and the same triple ready for evaluation."""

    name: str
    reason: str
    matrices: Matrices
    triple: Triple


def in_form(product: Triple, form: str) -> TripleForm:
    """The law in the form asked for. A polynomial form that loses accuracy warns."""
    if form == "auto":
        return _automatic(product)
    if form == "product":
        return _product(product, _ASKED_REASON)
    polynomial, error = _polynomial(product, _ASKED_REASON)
    if error > _FORM_ERROR_TO_WARN:
        loss = f"is off by up to {error:.0e} relative" if error < 1 else "has no digit right"
        warn(
            f"the polynomial form of order {polynomial.triple.order} loses accuracy: it {loss} "
            "in the tails; use form='product' for numbers",
            AccuracyWarning,
        )
    return polynomial


def _automatic(product: Triple) -> TripleForm:
    """The polynomial form only if it is smaller, brings in no signs, and is as accurate.

    Only an exponential law has a companion matrix without signs. The quick tests come first.
    """
    if product.order == 1:
        return _product(product, _NO_SMALLER_REASON)
    if not product.signed and not _may_be_exponential(product):
        return _product(product, _SIGNS_REASON)
    if product.order > AUTO_POLYNOMIAL_ORDER:
        return _product(product, HIGH_ORDER_REASON)
    reduced = minimal(product)
    if reduced.order == product.order:
        return _product(product, _NO_SMALLER_REASON)
    if not product.signed and reduced.order > 1:
        return _product(product, _SIGNS_REASON)
    orders = f"order {reduced.order} against {product.order}"
    with contextlib.suppress(LimitError):  # the coefficients may not fit in doubles
        polynomial, error = _polynomial(reduced, f"it is smaller ({orders}) and as accurate")
        if error < _FORM_ERROR_TO_CHOOSE:
            return polynomial
    return _product(product, f"the polynomial form is smaller ({orders}) but less accurate")


def _may_be_exponential(triple: Triple) -> bool:
    density_at_zero = triple.p @ triple.r
    return bool(abs(density_at_zero * triple.mean - 1) <= _EXPONENTIAL_RTOL)


def _product(triple: Triple, reason: str) -> TripleForm:
    return TripleForm("product", reason, (triple.p, triple.Q, triple.r), triple)


def _polynomial(triple: Triple, reason: str) -> tuple[TripleForm, float]:
    """The form, and its worst relative error."""
    # Past the limit, the refusal is left to the polynomials, whose advice fits.
    reduced = minimal(triple) if triple.order <= MAX_POLYNOMIAL_ORDER else triple
    matrices = companion(*rounded_polynomials(reduced.p, reduced.Q, reduced.r))
    with np.errstate(all="ignore"):
        evaluated = normalised(*balanced(*matrices))
        if eigenvalues(evaluated.Q).real.max() < 0:
            error = disagreement(triple, evaluated, upper_floor=_LEAST_COMPARED_SURVIVAL)
        else:
            error = math.inf
    return TripleForm("polynomial", reason, matrices, evaluated), error
