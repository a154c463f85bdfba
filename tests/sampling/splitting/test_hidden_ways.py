"""Ways to fail that the SNR itself does not lead to, against closed forms."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from rare_models import fade
from scipy.special import gammainc, gammainccinv
from support import N, R, anywhere

import mealgebra as me
from mealgebra.sampling.splitting.runs import RunResults

STEADY, WIDE = me.mrc(R().copies(16)), me.mrc(R(20).copies(6))
EITHER_BELOW_TWO = gammainc(16, 2) + gammainc(6, 0.1)


def is_found(exact, metric, model, seeds=3, **settings):
    for seed in range(1, seeds + 1):
        with anywhere():  # a rough run counts too
            found = me.simulate(
                metric, model, draws=300_000, down_to=1e-12, random_state=seed, **settings
            )
        assert abs(found.value - exact) < 4 * found.error < 3 * exact


@pytest.mark.parametrize(
    "Z",
    [STEADY & WIDE, (STEADY & WIDE) | R(0.1), STEADY & 2 * (WIDE / 2 & N(400, 2))],
    ids=["alone", "under a maximum", "nested under a gain"],
)
def test_a_steady_link_hides_no_other(Z):
    is_found(EITHER_BELOW_TWO, me.outage, Z, threshold=2)


def test_a_steady_hop_of_a_relay_hides_no_other():
    def given_first(x):
        return scipy.stats.gamma.pdf(x, 16) * gammainc(6, 2 * (x + 1) / (x - 2) / 20)

    beyond, _ = scipy.integrate.quad(given_first, 2, 80, points=[2.1, 3, 10], epsabs=0)
    is_found(gammainc(16, 2) + beyond, me.outage, me.amplify_forward(STEADY, WIDE), threshold=2)


def test_a_steady_branch_of_a_maximum_hides_no_other_in_the_upper_tail():
    level = gammainccinv(400, 5e-10) / 25
    Z = me.mrc(N(25).copies(16)) | me.mrc(R(level / gammainccinv(6, 1.5e-9)).copies(6))
    is_found(2e-9, me.probability, level < Z)
    is_found(2e-9, Z.expect, lambda z: z > level)


def test_a_near_event_hides_no_other():
    is_found(EITHER_BELOW_TWO, me.probability, (STEADY < 2) | (WIDE < 2))


def test_any_three_blockages_of_eight():
    Z = me.mrc(me.where(R() > 1e-3, N(200), 0) for _ in range(8))
    is_found(scipy.stats.binom.sf(2, 8, fade(1e-3)), me.outage, Z, threshold=5.4)


def test_a_rare_option_beside_a_rarer_one():
    Z = me.mixture([N(30), R(1e-9), N(400, 5)], [1 - 1.9e-8, 1e-8, 0.9e-8])
    is_found(1e-8 + gammainc(30, 6.6), me.outage, Z, threshold=0.22)


def test_each_option_has_its_own_weight():
    weights = np.array([0.4, 0.1, 0, 0.3, 0.2])
    Z = me.mixture([N(10**4, mean) for mean in range(1, 6)], weights)
    found = me.simulate(me.outage, Z, threshold=[1.5, 2.5, 3.5, 4.5], down_to=0.1, random_state=1)
    assert np.all(abs(found.value - weights.cumsum()[:-1]) < 4 * found.error)


def test_a_rare_event_under_a_rare_condition():
    is_found(gammainc(8, 0.3), me.probability, me.mrc(R().copies(8)) < 0.3, given=R() > 25)


def test_a_blockage_under_a_rare_condition():
    Z = me.where(R() > 1e-9, N(8, 8), 0)
    is_found(1e-9 + gammainc(8, 0.15), me.probability, Z < 0.15, given=R() > 20)


def test_a_level_that_few_runs_got_to_is_not_reached():
    chances = np.array([[1] * 8, [0.4, 0.4] + [0] * 6, [0.1] + [0] * 7])
    runs = RunResults({}, {}, chances, particles=400)
    assert [runs.last_chance(depth) for depth in range(3)] == [1, 0.1, 0.1]


def test_a_narrow_range_is_led_to():
    is_found(1e-7 / math.e, R().expect, None, lb=1, ub=1 + 1e-7)


@pytest.mark.parametrize(
    ("Z", "settings", "exact"),
    [
        (R(), {"lb": 20, "ub": 20.1}, 21 * math.exp(-20) - 21.1 * math.exp(-20.1)),
        (R(), {"lb": 1, "ub": 1 + 1e-7, "func": lambda z: 1e9 * z}, 100 / math.e),
        (R(), {"func": lambda z: (z > 20) * (z < 20.1)}, math.exp(-20) - math.exp(-20.1)),
        (me.where(R() > 1e-9, N(2), 0), {"func": lambda z: 1e9 * (z == 0)}, 1),
    ],
)
@pytest.mark.parametrize("down_to", [None, 1e-12])
def test_the_error_allows_for_a_function_that_is_nearly_always_zero(Z, settings, exact, down_to):
    found = me.simulate(Z.expect, draws=200_000, down_to=down_to, random_state=1, **settings)
    assert abs(found.value - exact) < 4 * found.error


@pytest.mark.parametrize("down_to", [None, 1e-12])
def test_a_function_may_overflow_where_no_draw_goes(down_to):
    found = me.simulate(
        R().expect,
        lambda z: 1 / (1 + math.exp(10 * z)),
        draws=10**4,
        down_to=down_to,
        random_state=1,
    )
    exact, _ = scipy.integrate.quad(lambda z: math.exp(-z) / (1 + math.exp(10 * z)), 0, 30)
    assert abs(found.value - exact) < 4 * found.error


@pytest.mark.parametrize("down_to", [None, 1e-12])
def test_a_function_with_no_value_is_refused(down_to):
    with pytest.raises(me.MEError, match="Guard func"):
        me.simulate(R().expect, lambda z: np.where(z > 1, z, np.nan), down_to=down_to)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_error_has_the_scale_of_the_function(scale):
    found = me.simulate(R().expect, lambda z: scale * z, down_to=1e-6, random_state=1)
    assert abs(found.value - scale) < 4 * found.error < scale / 10


def test_a_plain_simulation_names_what_is_at_fault():
    with pytest.raises(me.MEError, match="given never held"):
        me.simulate(me.probability, R() > 1, given=R() > 100, draws=100)
    with pytest.raises(me.MEError, match="from lb to ub never held"):
        me.simulate(R().expect, lb=100, conditional=True, draws=100)
    with pytest.raises(TypeError, match="Z must be a Channel"):
        me.simulate(me.outage, None, threshold=1)
