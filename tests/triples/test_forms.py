"""Product and polynomial forms, reduction, and the triple that users hold."""

import numpy as np
import oracle
import pytest
import scipy.linalg
from support import (
    N,
    R,
    close,
    exact_showpiece,
    law_a,
    law_b,
    named,
    same_curves,
    same_signed_curves,
    showpiece,
)

import mealgebra as me

Z = np.array([1e-20, 1e-4, 0.5, 3, 40, 400])


@pytest.mark.parametrize("form", ["auto", "product", "polynomial"])
def test_the_triple_is_the_density(form):
    p, Q, r = showpiece().lower(form=form)
    assert p.shape == r.shape == (len(Q),)
    close(p @ scipy.linalg.expm(2 * Q) @ r, exact_showpiece().pdf(2), 1e-9)
    for array in (p, Q, r):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_polynomial_form_is_the_companion_matrix():
    p, Q, r = law_b().lower(form="polynomial")
    close(
        np.vstack([p, Q, r]), [[50, 0, 0], [0, 1, 0], [0, 0, 1], [-50, -52, -3], [0, 0, 1]], 1e-14
    )


def test_polynomial_form_warns_where_it_loses_accuracy():
    with pytest.warns(me.AccuracyWarning, match="polynomial form of order 80 loses accuracy"):
        (R(1) ** 80).lower(form="polynomial")
    with pytest.raises(me.LimitError, match="product form"):
        (R(1) ** 500).lower(form="polynomial")


def test_automatic_form_is_justified():
    assert showpiece().explain().form == "product"
    assert "cancel" in showpiece().explain().reason
    twice = me.mixture([law_b(), law_b()], [0.5, 0.5])
    assert (twice.explain().form, twice.lower().order) == ("polynomial", 3)
    assert "order 3 against 6" in str(twice.explain())
    same_signed_curves(twice.lower(), oracle.oscillating(), Z)


def test_polynomials_and_poles():
    numerator, denominator = law_a().lower().polynomials()
    close(np.r_[numerator, denominator], [1, 6, 1, 5, 6], 1e-14)
    numerator, denominator = showpiece().lower().polynomials()
    assert len(denominator) - len(numerator) == 6
    for s in (0.1, 1e6):
        close(np.polyval(numerator, s) / np.polyval(denominator, s), exact_showpiece().laplace(s))
    close((N(3, 3) + R(1e-9)).lower().poles(), [-1, -1, -1, -1e9], 1e-15)
    close(sorted(law_b().lower().poles(), key=np.imag), [-1 - 7j, -1, -1 + 7j])


def test_minimal_removes_only_what_cancels():
    reduced = showpiece().lower().minimal()
    assert reduced.order == 10
    same_curves(reduced, exact_showpiece(), Z)
    assert (R(1e-6) + R(1e6)).lower().minimal().order == 2
    assert me.mixture([R(1), R(10)], [1 - 1e-18, 1e-18]).lower().minimal().order == 2
    a, b = named("AB", [0.3, 7])
    assert ((a | b) + (a & b)).lower().minimal().order == 2
    assert (
        me.from_phase_type([0.5, 0.5], [[-3, 2], [1, -2]]).lower(form="product").minimal().order
        == 1
    )


def test_minimal_with_signs():
    reduced = (law_b() & R(1) | law_b() & R(1)).lower(form="product").minimal()
    hop = oracle.oscillating() & oracle.erlang(1, 1)
    assert reduced.order == 8
    close(reduced.cdf(Z), (hop | hop).cdf(Z), 1e-9)


def test_to_phase_type():
    alpha, A = showpiece().lower().to_phase_type()
    close(alpha @ scipy.linalg.expm(3 * A).sum(1), exact_showpiece().sf(3))
    with pytest.raises(me.MEError, match="negative entry"):
        law_b().lower().to_phase_type()
    with pytest.raises(me.MEError, match="row sums"):
        me.ME([2], [[-2]], [1]).to_phase_type()
