"""Exact linear programs, against SciPy's."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize

from mealgebra.numerics.simplex import minimum


@pytest.mark.parametrize("seed", range(40))
def test_the_simplex_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    costs, weights, bounds = (
        rng.integers(0, 4, 4),
        rng.integers(-2, 3, (5, 4)),
        rng.integers(-2, 2, 5),
    )
    rows = [
        (dict(enumerate(map(Fraction, row))), Fraction(bound))
        for row, bound in zip(weights.tolist(), bounds.tolist(), strict=True)
    ]
    found = minimum(list(map(Fraction, costs.tolist())), rows)
    expected = optimize.linprog(costs, -weights, -bounds).fun
    assert found is None if expected is None else found == pytest.approx(expected)
