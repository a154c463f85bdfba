"""The exact programs behind diversity orders, against brute force."""

import functools

import numpy as np
import pytest
from support import N

import mealgebra as me

STEPS = np.r_[np.arange(12) / 6, np.arange(2, 4.5, 0.5)]
GRID = np.reshape(np.meshgrid(*[STEPS] * 4), (4, -1))


@pytest.mark.parametrize("seed", range(40))
def test_random_models_cost_what_the_cheapest_exponents_on_a_grid_do(seed):
    """With its atoms at g^(-a), a model is in outage if its own exponent is not positive."""
    rng = np.random.default_rng(seed)
    shapes = rng.choice([1, 2, 3.5], 4)
    atoms = [N(m) for m in shapes]
    operations = [
        (lambda a, b: a + 2 * b, np.maximum),
        (lambda a, b: a | 2 * b, np.maximum),
        (lambda a, b: a & 2 * b, np.minimum),
        (lambda a, b: me.sqrt(a * b), lambda a, b: (a + b) / 2),
        (
            lambda a, b: me.amplify_forward(a, 2 * b),
            lambda a, b: a + b - np.maximum(np.maximum(a, b), 0),
        ),
    ]

    def drawn(depth):
        if not depth:
            i = rng.integers(4)
            return lambda g: g * atoms[i], 1 - GRID[i]
        (first, a), (second, b) = drawn(depth - 1), drawn(depth - 1)
        on_channels, on_exponents = operations[rng.integers(len(operations))]
        return lambda g: on_channels(first(g), second(g)), on_exponents(a, b)

    parts = [drawn(2) for _ in range(rng.choice([1, 6]))]
    exponent = functools.reduce(np.maximum, (own for _, own in parts))
    cheapest = (shapes @ GRID)[exponent <= 1e-9].min()
    order = me.diversity_order(lambda g: me.maximum(model(g) for model, _ in parts))
    assert order == pytest.approx(cheapest)
