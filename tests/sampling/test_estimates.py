"""Running means, and estimates that know no metric."""

import math

import attrs
import numpy as np
import pytest
from support import R, close

import mealgebra as me
from mealgebra.algebra.variable import node_in
from mealgebra.sampling.estimates import Aim, Estimand, RunningMean, estimate


def estimated(*estimands, draws=40_000, **settings):
    return estimate(np.array(estimands), draws, np.random.default_rng(0), **settings)


@pytest.mark.parametrize("outcomes", [np.arange(100) % 7 == 0, 1e9 + np.sin(np.arange(100))])
def test_batches_give_the_mean_and_the_error_of_the_whole(outcomes):
    running = RunningMean()
    for batch in np.split(outcomes, [1, 1, 30]):
        running.add(batch)
    close(running.mean, outcomes.mean())
    close(running.error(extremes=()), outcomes.std(ddof=1) / 10, 1e-5)


def test_the_error_allows_for_outcomes_that_were_not_seen():
    running = RunningMean()
    running.add(np.zeros(96))
    close(running.error(extremes=(0, 1)), np.r_[np.zeros(98), 1, 1].std(ddof=1) / 10)
    assert (running.count, running.mean) == (96, 0)


def test_estimands_share_the_draws_of_their_branches():
    X = R(1)
    found = estimated(*(Estimand(node_in("Z", Z), np.positive, Aim(high=True)) for Z in (X, 3 * X)))
    close(found.value[1], 3 * found.value[0])
    assert abs(found.value[0] - 1) < 4 * found.error[0] < 0.03


def test_an_outcome_may_leave_draws_out():
    root = node_in("Z", R(1))
    found = estimated(Estimand(root, lambda z: z > 2, Aim(), (0, 1), holds=lambda z: z > 1))
    assert abs(found.value[0] - math.exp(-1)) < 4 * found.error[0] < 0.03
    with pytest.raises(me.MEError, match="never held"):
        estimated(Estimand(root, np.positive, Aim(), (0, 1), holds=lambda z: z > 100))


def test_a_mass_is_rounded_down_to_its_value_on_paper():
    at_most = Estimand(node_in("Z", 0.1 * (R(1) & 3)), lambda z: z <= 0.3, Aim(), extremes=(0, 1))
    assert estimated(attrs.evolve(at_most, rounds_down=True)).value == 1
    assert estimated(at_most).value < 0.96
