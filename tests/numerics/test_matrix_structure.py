"""Kronecker forms, blocks and batches, against NumPy's plain ones and closed forms."""

import numpy as np
import pytest
from support import close

from mealgebra.numerics.batches import in_batches, over_points
from mealgebra.numerics.kronecker import embed, kron, kron_sum
from mealgebra.numerics.linear import diagonal_blocks, eigenvalues, occupancy


def test_kronecker_forms():
    rng, eye = np.random.default_rng(0), np.eye
    a, b, wide = rng.random((2, 2)), rng.random((3, 3)), rng.random((2, 5))
    close(kron(a[0], b[0], wide[0]), np.kron(np.kron(a[0], b[0]), wide[0]))
    close(embed(wide, before=3, after=4), np.kron(np.kron(eye(3), wide), eye(4)))
    close(kron_sum([a, b]), np.kron(a, eye(3)) + np.kron(eye(2), b))


def test_blocks_come_in_running_order_and_keep_their_eigenvalues_apart():
    matrix = np.array([[-1e-20, 0, 0, 0], [0, -1, 7, 0], [1, -7, -1, 0], [0, 5, 0, -1e20]])
    assert [block.tolist() for block in diagonal_blocks(matrix)] == [[3], [1, 2], [0]]
    close(eigenvalues(matrix), [-1e20, -1 + 7j, -1 - 7j, -1e-20], 1e-15)


def test_the_time_in_a_fast_cycle_with_a_slow_exit():
    fast, slow = 3.0**8, 2.0**-13
    generator = np.array([[-fast, fast], [fast, -fast - slow]])
    close(occupancy(generator, np.ones(2)), [2 / slow + 1 / fast, 2 / slow], 1e-10)


@pytest.mark.parametrize("shape", [(), (0, 3), (2, 2), (5, 3)])
def test_batches_give_what_one_call_would(shape):
    def function(x, y):
        assert len(x) <= 4
        return np.array([x + y, x * y])

    x, y = np.random.default_rng(0).random((2, *shape))
    expected = np.array([x + y, x * y])
    assert np.array_equal(over_points(function, x, y, size=4), expected)
    assert np.array_equal(in_batches(function, 4, x.ravel(), y.ravel()), expected.reshape(2, -1))
