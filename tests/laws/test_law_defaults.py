"""What a law gets from the base class, and what it is told if it leaves something out."""

import math

import numpy as np
import pytest
from support import close

from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.compound import Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.pairing import balanced, repeated
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF, tails_with_doubt


class Exponential(Law):
    """It defines no more than it must."""

    typical = 3.0
    onset = Onset(1)

    def near(self, anchor, offset):
        z = anchor + offset
        return np.array([np.exp(-z), -np.expm1(-z), np.exp(-z)])


def test_all_else_follows_from_the_curves():
    law = Exponential()
    close(law.moments(3), [1, 1, 2, 6])
    close(law.transform(np.array([3.0])), [[1 / 4], [3 / 4]])
    close(law.entropy, 1)
    close(law.bulk[0], math.log(2), 0.1)


@pytest.mark.parametrize(
    ("base", "asked", "missing"),
    [
        (Law, "typical", "typical"),
        (Law, "onset", "onset"),
        (Law, "table", "near or table"),
        (Tabled, "bulk", "table"),
    ],
)
def test_a_law_is_told_what_it_must_define(base, asked, missing):
    class Unfinished(base):
        pass

    with pytest.raises(NotImplementedError, match=f"Unfinished must define {missing}$"):
        getattr(Unfinished(), asked)


def test_the_doubt_of_a_tail_is_the_mass_beyond_its_own_floor():
    class Shallow(Exponential):
        accuracy = Accuracy(floors=Floors(upper=-30))

    z = np.array([0.1, 5])
    tails = Shallow().tails(0, z)
    close(tails[[DOUBT, CDF, SF]], [[0, math.exp(-30)], -np.expm1(-z), np.exp(-z)])


def test_curves_keep_their_density_when_tails_are_made_of_them():
    curves = Exponential().curves(np.array([2.0]))
    assert tails_with_doubt(curves, 1e-9)[DOUBT] == 1e-9
    close(curves[PDF], math.exp(-2))


def test_pairs_are_taken_in_few_steps_and_in_order():
    def pair(a, b):
        return f"({a}{b})"

    assert balanced("abcde", pair) == "(((ab)(cd))e)"
    assert repeated("a", 5, pair) == "(((aa)(aa))a)"
