"""Protocols and antenna systems against seeded simulations of the systems themselves."""

import math

import mpmath
import numpy as np
import oracle
import pytest
import scipy.integrate
from support import N, R, close, matches_sample, same_curves, within_noise

import mealgebra as me

PACKETS = 100_000


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


@pytest.mark.parametrize("combining", ["chase", "ir"])
@pytest.mark.parametrize("limit", [1, 3, None])
def test_harq(combining, limit):
    rng, rate = np.random.default_rng(1), 3
    snr = 2 * np.maximum(rng.exponential(1, (PACKETS, 24)), rng.gamma(2, 0.25, (PACKETS, 24)))
    heard = np.log2(1 + snr.cumsum(1)) if combining == "chase" else np.log2(1 + snr).cumsum(1)
    needed = 1 + (heard <= rate).sum(1)
    sent, lost = np.minimum(needed, limit or 99), needed > (limit or 99)
    Z = R(1) | N(2, 0.5)
    settings = {"max_transmissions": limit, "combining": combining, "gain_db": 10 * math.log10(2)}
    throughput = me.harq_throughput(Z, rate, **settings)
    within_noise(0, rate * ~lost - throughput * sent)
    if limit != 1:
        within_noise(me.harq_transmissions(Z, rate, **settings), sent)
    if limit:
        within_noise(me.harq_loss(Z, rate, **settings), lost)


@pytest.mark.parametrize("gain_db", [-22, -10, 0, 20, 80])
def test_incremental_redundancy_against_quadrature(gain_db):
    g, top = 10 ** (gain_db / 10), 4.0  # two bits: (1 + gZ₁)(1 + gZ₂) must pass 4

    def second(tail):
        def integrand(z):
            return math.exp(-z) * tail((top / (1 + g * z) - 1) / g)

        return scipy.integrate.quad(integrand, 0, 3 / g, epsabs=0, epsrel=1e-10, limit=500)[0]

    loss = second(lambda z: -math.expm1(-z))
    success = math.exp(-3 / g) + second(lambda z: math.exp(-z))
    settings = {"max_transmissions": 2, "combining": "ir", "gain_db": gain_db}
    close(me.harq_loss(R(1), 2, **settings), loss, 1e-4)
    close(me.harq_throughput(R(1), 2, **settings), 2 * success / (2 - math.exp(-3 / g)), 1e-4)


@pytest.mark.parametrize("gain_db", [-40, -20, -10, 0, 10])
def test_persistent_incremental_redundancy_against_its_transform(gain_db):
    g = mpmath.mpf(10) ** (gain_db / 10)

    def transform(s):  # E[(1 + gZ)^-s] for Rayleigh fading
        return mpmath.exp(1 / g) * mpmath.expint(s, 1 / g) / g

    if gain_db <= -20:  # so many transmissions that the renewal line is exact
        mean, square = (
            mpmath.quad(lambda z, k=k: mpmath.log1p(g * z) ** k * mpmath.exp(-z), [0, 5, 60])
            for k in (1, 2)
        )
        expected = 2 / mean + square / (2 * mean**2)
    else:
        expected = mpmath.invertlaplace(lambda s: 1 / s / (1 - transform(s)), 2, method="dehoog")
    sent = me.harq_transmissions(R(1), 2, combining="ir", gain_db=gain_db, unit="nat")
    close(sent, float(expected), 1e-4)


def test_incremental_redundancy_on_a_channel_that_is_nearly_on_or_off():
    Z = me.mixture([R(1e-3), N(50, 1e6)], [0.9, 0.1])  # two good slots always carry 30 bits
    close(me.harq_transmissions(Z, 30, combining="ir"), 20, 1e-4)


def test_interference_and_relaying():
    rng = np.random.default_rng(2)
    signal, one, other = rng.gamma(2, 5, PACKETS), *rng.exponential([[1], [0.5]], (2, PACKETS))
    decoded = np.log2(1 + 10 * signal / (1 + one + other)) > 5
    within_noise(
        me.arq_throughput(N(2, 10), 5, interference=R(1) + R(0.5), gain_db=10), 5 * decoded
    )

    left, right = N(2, 10), R(1)
    carried = np.log2(1 + np.minimum(signal, one))
    delivered = (0.5 * (carried > 0.5) + 1.5 * (carried > 1.5)) / 3
    within_noise(me.bidirectional_relay_throughput(left, right, right, left, 0.5, 1.5), delivered)


def test_alamouti_and_zero_forcing():
    H = gaussian(np.random.default_rng(3), 20_000, 4, 2)
    matches_sample(me.ostbc(n_tx=2, n_rx=4, snr=3).cdf, 3 * (abs(H) ** 2).sum((1, 2)) / 2)
    close(me.ostbc(n_tx=4, n_rx=1, snr=3, code_rate=0.75).mean(), 4)
    inverse = np.linalg.inv(H.conj().swapaxes(1, 2) @ H)
    matches_sample(me.zero_forcing(n_tx=2, n_rx=4, snr=2).cdf, 2 / inverse[:, 0, 0].real)
    with pytest.raises(me.MEError, match="n_rx=2 and n_tx=3"):
        me.zero_forcing(n_tx=3, n_rx=2)


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_correlated_mrc(rank):
    rng = np.random.default_rng(rank)
    mixing = gaussian(rng, 4, rank)
    Z = me.correlated_mrc(mixing @ mixing.conj().T)
    matches_sample(Z.cdf, (abs(mixing @ gaussian(rng, rank, 20_000)) ** 2).sum(0))
    assert me.diversity_order(Z) == rank


def test_correlated_mrc_in_the_tails():
    z = np.array([1e-20, 1e-3, 1, 300])
    same_curves(
        me.correlated_mrc([[1, 0.5], [0.5, 1]]), oracle.erlang(1, 1.5) + oracle.erlang(1, 0.5), z
    )
    same_curves(
        me.correlated_mrc(np.diag([1e-9, 0, 1e9])),
        oracle.erlang(1, 1e-9) + oracle.erlang(1, 1e9),
        z,
    )
    for matrix, fault in [
        ([[1, 2], [2, 1]], "semidefinite.*; check the correlations"),
        ([[1, 1], [0, 1]], "symmetric .*; check its entries"),
        ([[0]], "zero"),
        ([[1, 0.5]], "square"),
        ([[1e-20, 1e-20], [1e-20, 0]], "semidefinite"),  # correlated, but without power
    ]:
        with pytest.raises(me.MEError, match=fault):
            me.correlated_mrc(matrix)


def test_mimo_outage_against_simulation():
    H = gaussian(np.random.default_rng(4), PACKETS, 2, 2)
    for gain_db, rate in [(-20, 0.02), (3, 3), (10, 4), (40, 22)]:
        gram = np.eye(2) + 10 ** (gain_db / 10) / 2 * H.conj().swapaxes(1, 2) @ H
        within_noise(
            me.mimo_2x2_outage(rate, gain_db=gain_db), np.log2(np.linalg.det(gram).real) <= rate
        )


@pytest.mark.parametrize(
    ("gain_db", "nats"), [(-40, 1e-4), (-10, 0.5), (3, 2), (40, 3), (80, 1), (80, 25)]
)
def test_mimo_outage_against_the_eigenvalue_density(gain_db, nats):
    t = 10 ** (gain_db / 10) / 2

    def inner(w):  # w = ln(1 + t·x)
        x, top = math.expm1(w) / t, min(math.expm1(nats - w) / t, 80)
        over_y = scipy.integrate.quad(lambda y: math.exp(-x - y) * (x - y) ** 2, 0, top, epsabs=0)
        return over_y[0] / 2 * math.exp(w) / t

    expected = scipy.integrate.quad(
        inner, 0, min(nats, math.log1p(80 * t)), epsabs=0, epsrel=1e-11
    )[0]
    close(me.mimo_2x2_outage(nats, gain_db=gain_db, unit="nat"), expected, 1e-8)


def test_mimo_asymptote():
    for n, constant in [(3, 388.4427305), (4, 0.3619578367)]:
        at_unit_t = me.mimo_outage_asymptote(
            3, n_tx=n, n_rx=n, gain_db=10 * math.log10(n), unit="nat"
        )
        close(at_unit_t, constant, 1e-9)
    close(
        me.mimo_outage_asymptote(4, n_tx=2, n_rx=2, gain_db=130), me.mimo_2x2_outage(4, gain_db=130)
    )
    for n_tx, n_rx in [(1, 3), (3, 1)]:
        line = me.mimo_outage_asymptote(4, n_tx=n_tx, n_rx=n_rx, gain_db=0)
        close(line, (15 * n_tx) ** 3 / 6)

    def density(y, x):  # of the two eigenvalues of a 2 by 4 channel, near zero
        return (x * y) ** 2 * (x - y) ** 2 / 24

    volume = scipy.integrate.dblquad(density, 0, 3, 0, lambda x: 4 / (1 + x) - 1, epsrel=1e-11)[0]
    close(me.mimo_outage_asymptote(2, n_tx=4, n_rx=2, gain_db=10 * math.log10(4)), volume, 1e-9)
