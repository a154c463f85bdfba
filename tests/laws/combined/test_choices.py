"""Maxima, minima and ranks of events, whose doubts pass through by the chain rule."""

import itertools
import math
import pickle

import numpy as np
import pytest
from support import close

from mealgebra.laws.combined.choices import Extreme, Selected
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.laws.combined.maps.shifted import Shifted
from mealgebra.laws.combined.outcome import EventChances, Outcome
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF

CHANCES = [0.1, 0.5, 0.8, 0.3]
DOUBTS = [1e-3, 2e-3, 0, 5e-4]


def at_least(rank, chances):
    """By listing the outcomes."""
    return sum(
        math.prod(p if up else 1 - p for p, up in zip(chances, outcome, strict=True))
        for outcome in itertools.product([False, True], repeat=len(chances))
        if outcome.count(True) >= rank
    )


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_each_doubt_counts_by_the_chance_that_its_part_decides(rank):
    events = [
        Outcome(EventChances(doubt, 1 - p, p)) for doubt, p in zip(DOUBTS, CHANCES, strict=True)
    ]
    laws = [Selected(events, Diagram.at_least([1] * 4, rank))]
    if rank in (1, 4):
        laws.append(Extreme(events, [1] * 4, largest=rank == 1))
    others = [CHANCES[:i] + CHANCES[i + 1 :] for i in range(4)]
    decides = [at_least(rank - 1, rest) - at_least(rank, rest) for rest in others]
    yes = at_least(rank, CHANCES)
    for law in laws:
        tails = law.tails(0, np.array([0.5]))[:, 0]
        close(tails[[DOUBT, CDF, SF]], [np.dot(DOUBTS, decides), 1 - yes, yes])


def test_a_law_of_events_survives_a_pickle():
    law = Extreme([Outcome(EventChances(doubt=0, fails=0.25, happens=0.75))], [2], largest=True)
    close(pickle.loads(pickle.dumps(law)).curves(np.array([0.5]))[CDF], 0.25**2)


def test_a_pole_times_a_chance_of_zero_is_no_failure():
    """The cdf of a gamma law of shape 1/2 starts as 2·√(z/π)."""
    half = Gamma(shape=0.5, rate=1)
    close(Extreme([half], [2], largest=True).curves(np.zeros(1))[PDF], 4 / math.pi)
    shifted = Extreme([Shifted(half, shift=1), Shifted(half, shift=2)], [1, 1], largest=True)
    assert shifted.near(1, np.zeros(1))[PDF] == 0
