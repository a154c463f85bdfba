"""What sampling needs of a kind: nothing, unless it draws."""

import numpy as np
import pytest
import scipy.special
from support import R, matches_sample, within_noise
from unlisted_kinds import Floor, Odd, Thinned, applied

from mealgebra.sampling.draws import SAMPLERS, Sampler, sample, unnested


def draws_of(Z):
    return sample(Z._node, 20_000, np.random.default_rng(0))


def test_a_function_or_an_event_needs_no_row():
    G = R()
    np.testing.assert_array_equal(draws_of(applied(Floor, G)), np.floor(draws_of(G)))
    within_noise(1 / (np.e + 1), draws_of(applied(Odd, G)))


def test_the_masses_of_a_new_kind_tie_however_they_round():
    G = R(3)
    tenths = 0.1 * applied(Floor, G)  # 0.1 * 3 is above 0.3 in doubles
    np.testing.assert_array_equal(draws_of(tenths <= 0.3), draws_of(G) < 4)


def test_a_kind_that_draws_needs_a_row_and_draws_once(monkeypatch):
    Z = applied(Thinned, R())
    with pytest.raises(NotImplementedError, match="Thinned has no row in the table of samplers"):
        draws_of(Z)
    row = Sampler(
        draw=lambda node, size, rng: rng.random(size),
        values=lambda node, drawn, operands: drawn * operands[0],
    )
    monkeypatch.setitem(SAMPLERS.rows, Thinned, row)
    matches_sample(lambda z: 1 - scipy.special.expn(2, z), draws_of(Z))
    assert not draws_of(Z - Z).any()


def test_only_many_copies_of_a_gamma_branch_are_drawn_as_one():
    assert unnested((R() ** 1001)._node).count == 1
    assert unnested((R() ** 1000)._node).count == 1000
    assert unnested(((R() | R()) ** 1001)._node).count == 1001
