"""Systems from the literature, typed as they are printed."""

import functools
import itertools
import operator

import mpmath
import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, close, log_quadrature, told

import mealgebra as me


def af(x, y):
    return x * y / (x + y + 1)


def any_of(events):
    return functools.reduce(operator.or_, events)


def cancellation_fails(users):
    return any_of(user < 1 + sum(users[i + 1 :]) for i, user in enumerate(users))


def outside_the_region(users):
    sizes = range(1, len(users) + 1)
    return any_of(sum(some) < 2**k - 1 for k in sizes for some in itertools.combinations(users, k))


def common_first_hop():
    x = R(10)
    return (af(x, R(20)) | af(x, R(5))).cdf(3)


def impaired_hardware():
    x, y = N(2, 100), N(2, 100)
    return me.probability(x * y / (0.0201 * x * y + 1.01 * x + 1.01 * y + 1) < 3)


def downlink():
    x = R(50)
    return (0.9 * x / (0.1 * x + 1)).cdf([3, 9])


def uplink():
    x, y = R(450), R(10)
    return me.probability(~((x / (y + 1) > 1) & (y > 1)))


def decoding_set():
    z = R(2) + me.where(R(10) > 3, R(4), 0) + me.where(R(5) > 3, R(8), 0)
    return [z.cdf(3), z.lower().cdf(3)]


def switch_and_stay():
    x = R(10)
    z = me.where(x > 5, x, R(10))
    return [z.cdf(2), z.cdf(8), me.ber(z)]


KNOWN = {
    "cascade": (lambda: (R() * R()).cdf(1e-12), 2.747658978614e-11),
    "relay": (
        lambda: me.outage(lambda g: af(g * R(10), g * R(20)), 3, gain_db=[0, 40, 80]),
        [0.468929262602, 4.501163474213e-5, 4.500000226877e-9],
    ),
    "relay BER": (lambda: me.ber(af(R(10), R(20))), 0.04311922787947),
    "relay capacity": (lambda: me.ergodic_capacity(af(R(10), R(20))), 2.070057817298),
    "direct link": (lambda: (R(2) + af(R(10), R(20))).cdf(3), 0.2386045613718),
    "common hop": (common_first_hop, 0.4176031150253),
    "hardware": (impaired_hardware, 4.7476264359e-3),
    "downlink": (downlink, [0.09516258196404, 1]),
    "uplink": (uplink, 0.11875830689),
    "cancellation": (
        lambda: me.probability(cancellation_fails([N(2, 10.0**k) for k in (4, 3, 2, 1)])),
        0.095971784953,
    ),
    "multiple access": (
        lambda: me.probability(outside_the_region([N(2, 5), N(2, 8), R(20)])),
        0.141298604769,
    ),
    "secrecy": (lambda: me.probability((1 + R(10)) / (1 + R(1)) < 2), 0.2459688183),
    "interference": (lambda: me.ergodic_capacity(R(10) / (1 + R(2))), 1.9687952697),
    "underlay": (lambda: me.ergodic_capacity(((2 / R()) & 10) * R()), 1.7583441127),
    "decoding set": (decoding_set, 0.22165468574),
    "switch and stay": (switch_and_stay, [0.07132389100079, 0.3738738647996, 0.00919589550438]),
    "equal gain": (lambda: me.ber(me.egc(R(2).copies(4)), "qpsk"), 0.016702430151),
    "surface": (
        lambda: me.coherent_sum([N(3), *(N(3) * N(3)).copies(8)]).cdf(40),
        0.03077147245,
    ),
    "heavy tail": (lambda: (R() / R()).mean(), np.inf),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_answer(name):
    ask, expected = KNOWN[name]
    close(ask(), expected, 3e-10)


@pytest.mark.parametrize("points", [3, 60])  # few are integrated, and many read a table
@mpmath.workdps(120)
def test_both_tails_of_a_cascade_and_of_a_relay(points):
    def check(channel, above, z):
        close(channel.sf(z), [float(above(mpmath.mpf(x))) for x in z], 1e-9)
        close(channel.cdf(z), [float(1 - above(mpmath.mpf(x))) for x in z], 1e-9)

    def bessel(square):
        with mpmath.workdps(70 if square < 1 else 20):
            return 2 * mpmath.sqrt(square) * mpmath.besselk(1, 2 * mpmath.sqrt(square))

    check(R() * R(), bessel, np.geomspace(1e-42, 2200, points))
    relayed = np.geomspace(1e-40, 330, points)
    check(af(R(10), R(20)), lambda z: mpmath.exp(-3 * z / 20) * bessel(z * (z + 1) / 200), relayed)


def test_a_core_of_two_atoms_far_into_both_tails():
    x, y = N(1.6, 2), N(2.5, 3)
    channel, first, second = (x * y + x + y), scipy.stats.gamma(1.6, scale=1.25), 2.5
    low, high = np.array([1e-5, 1e-2, 1.0]), np.array([30.0, 300, 1400])

    def beyond(z, tail):
        def integrand(t):  # x = z·t / (1 + t) crowds the nodes at both ends
            at = z * t / (1 + t)
            rest = tail(second, z / (1 + t) / (1 + at) / 1.2)
            return first.pdf(at) * rest * z / (1 + t) ** 2

        return log_quadrature(integrand, 1e-20, 1e20)

    close(channel.cdf(low), [beyond(z, scipy.special.gammainc) for z in low], 1e-8)
    above = [beyond(z, scipy.special.gammaincc) + first.sf(z) for z in high]
    close(channel.sf(high), above, 1e-8)
    assert channel.cdf(low[0]) < 1e-20
    assert channel.sf(high[-1]) < 1e-20


def test_a_core_of_three_atoms_far_into_its_tail():
    """With u = 1 + x and so on, the core is u·v·w - 1: a product of independent parts."""
    x, y, w = N(1.5), R(2), me.Rician(2)
    multiplied_out = x + y + w + x * y + y * w + x * w + x * y * w
    z = np.array([1e-6, 0.1, 5, 400])
    factored = (1 + x) * (1 + y) * (1 + w) - 1
    assert "3 atoms" in told(multiplied_out)
    assert "atoms" not in told(factored)
    close(multiplied_out.cdf(z), factored.cdf(z), 1e-8)
    close(multiplied_out.sf(z), factored.sf(z), 1e-8)


@pytest.mark.parametrize("gain", [1, 1e6, 1e45])
@mpmath.workdps(120)
def test_six_users_with_successive_cancellation(gain):
    means = [gain * 3.0**k for k in range(6, 0, -1)]
    # An exponential that exceeds a sum does so by an exponential, so each user tilts the rest.
    success, tilt = mpmath.mpf(1), mpmath.mpf(0)
    for mean in map(mpmath.mpf, means):
        success *= mpmath.exp(-(1 / mean + tilt)) / (1 + mean * tilt)
        tilt = 2 * tilt + 1 / mean
    event = cancellation_fails([R(mean) for mean in means])
    assert "cones" in told(event)
    close([me.probability(event), me.probability(~event)], [float(1 - success), float(success)])


@mpmath.workdps(120)
def test_a_linear_event_keeps_the_digits_of_both_outcomes():
    x, y = R(1e90), R(1e45)
    success = mpmath.exp(-2 / mpmath.mpf(1e90) - 1 / mpmath.mpf(1e45)) / (1 + mpmath.mpf(1e-45))
    close(me.probability(~((x / (y + 1) > 1) & (y > 1))), float(1 - success))
    x, y = R(0.03), R(0.03)
    close(me.probability((x / (y + 1) > 1) & (y > 1)), np.exp(-100) / 2)


def test_the_region_of_four_users_against_simulation():
    with pytest.raises(me.LimitError, match=r"me\.simulate"):
        me.probability(outside_the_region(R(10).copies(6)))
    event = outside_the_region([R(10.0 * k) for k in range(1, 5)])
    draws = np.random.default_rng(0).exponential(10.0 * np.arange(1, 5), (400_000, 4))
    outside = (np.sort(draws).cumsum(1) < 2 ** np.arange(1, 5) - 1).any(1)
    assert abs(me.probability(event) - outside.mean()) < 4.5 * outside.std() / 632


def test_a_large_surface_has_the_moments_of_its_elements():
    count, mean = 1024, np.pi / 4
    surface = me.coherent_sum((R() * R()).copies(count))
    close(surface.mean(), count + count * (count - 1) * mean**2, 1e-9)
    close(me.sqrt(surface).var(), count * (1 - mean**2), 1e-6)
