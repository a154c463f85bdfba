"""The parts under the public constructions, each against a formula of its own."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support import close, law_b

from mealgebra.laws.rows import CDF
from mealgebra.triples import gated
from mealgebra.triples.event_cones import ConeMeasure
from mealgebra.triples.poles import _reproduces, stable_poles
from mealgebra.triples.polynomials import rounded_polynomials
from mealgebra.triples.resolvent import Resolvent
from mealgebra.triples.triple import chain, normalised

POINTS = np.array([1e-9, 0.3, 2, 9])
ZERO = gated.Gated(None, present=0, absent=1)
FAST = gated.Gated(chain(np.array([3.0])), present=0.25, absent=0.75)
SLOW = gated.Gated(chain(np.array([1.0, 2])), present=0.6, absent=0.4)


def cdf(term):
    if term.triple is None:
        return np.ones(len(POINTS))
    return term.absent + term.present * term.triple.curves(POINTS)[CDF]


def transform(term):
    if term.triple is None:
        return np.ones(len(POINTS))
    return term.absent + term.present * term.triple.transform(POINTS)[0]


@pytest.mark.parametrize("a", [ZERO, FAST, SLOW])
@pytest.mark.parametrize("b", [ZERO, FAST, SLOW])
def test_gated_terms_combine_as_their_laws_do(a, b):
    close(transform(gated.total(a, b)), transform(a) * transform(b))
    close(cdf(gated.maximum(a, b)), cdf(a) * cdf(b))
    close(cdf(gated.minimum(a, b)), 1 - (1 - cdf(a)) * (1 - cdf(b)))
    close(cdf(gated.mixture([a, b], [0.3, 0.7])), 0.3 * cdf(a) + 0.7 * cdf(b))


@pytest.mark.parametrize("rate", [1e-9, 2, 390, 500, 2000])
def test_the_two_cones_beside_a_level(rate):
    measure = ConeMeasure([chain(np.array([rate], float))])
    close(measure.total([([(0, 1), (1, 1)], 1)]), -math.expm1(-rate), 1e-12)
    close(measure.total([([(2, 0), (3, 3)], Fraction(6))]), math.exp(-rate), 1e-12)


def test_a_cone_of_a_triple_with_signs():
    """Its density is 50/49·exp(-z)·(1 - cos 7z)."""
    measure = ConeMeasure([normalised(*law_b().lower())])
    expected = (50 - math.cos(7) + 7 * math.sin(7)) / 49 / math.e
    close(measure.total([([(1, 0), (1, 1)], 1)]), expected)


@pytest.mark.parametrize("phase_type", [True, False])
def test_the_resolvent_solves_through_cycles(phase_type):
    Q = np.array([[-3.0, 0, 1, 1], [2, -4, 0, 1], [2, 0, -5, 1], [0, 0, 0, -1]])
    b, s = np.array([0.1, 0.6, 0.3, 0]), np.array([0, 2, 1 + 5j])
    resolvent = Resolvent(Q, exit_rates=-Q.sum(1) if phase_type else None)
    close(resolvent(b, s).T, [b @ np.linalg.inv(own * np.eye(4) - Q) for own in s], 1e-14)


def test_repeated_poles_are_found_as_such():
    poles = stable_poles(np.poly([-1] * 8 + [-5 + 2j, -5 - 2j] * 2))
    close(sorted(poles, key=abs), [-1] * 8 + [-5 + 2j] * 2, 1e-14)
    assert stable_poles(np.poly([-1, 2])) is None


@pytest.mark.parametrize("order", [6, 40], ids=["exact", "from eigenvalues"])
def test_the_denominator_of_a_dense_triple(order):
    """A matrix of equal entries has one eigenvalue that is not zero."""
    Q = np.full((order, order), 0.5 / order) - np.eye(order)
    _, denominator = rounded_polynomials(np.full(order, 1 / order), Q, np.full(order, 0.5))
    close(denominator, np.poly([-0.5] + [-1] * (order - 1)), 1e-12)


def test_a_gated_sum_has_signs_if_either_term_has():
    waving = gated.Gated(normalised(*law_b().lower()), present=0.5, absent=0.5)
    for total in (gated.total(waving, SLOW), gated.total(SLOW, waving)):
        assert total.triple.signed
        close(transform(total), transform(waving) * transform(SLOW))


def test_poles_of_another_degree_do_not_give_a_polynomial_back():
    """One complex pole stands for two."""
    assert _reproduces([-1 + 0j, -1 + 0j], np.array([1.0, 2, 1]), rtol=1e-15)
    assert not _reproduces([-1 + 1e-20j, -1 + 1e-20j], np.array([1.0, 2, 1]), rtol=1e-15)


def test_a_numerator_of_zero_keeps_one_term():
    numerator, _ = rounded_polynomials(np.array([1.0, 0]), -np.eye(2), np.array([0.0, 1]))
    assert numerator.tolist() == [0]
