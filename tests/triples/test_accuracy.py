"""Densities, tails and error rates against the oracle, on random expressions."""

import numpy as np
import oracle
import pytest
import scipy.linalg
from support import N, R, close, law_b, random_pair, same_curves, same_signed_curves

import mealgebra as me

POINTS = np.array([1e-60, 1e-25, *np.geomspace(1e-9, 1e7, 17), 3e6, 6e6])


def erlang_leaf(mean):
    def draw(rng):
        m, snr = int(rng.integers(1, 4)), mean(rng)
        return N(m, snr), oracle.erlang(m, snr)

    return draw


SPREAD = erlang_leaf(lambda rng: 10 ** rng.choice([-4, 4, rng.uniform(-4, 4)]))
NEARLY_EQUAL = erlang_leaf(lambda rng: 2 + rng.integers(3) * 10.0 ** -rng.integers(6, 14))


@pytest.mark.parametrize("leaf", [SPREAD, NEARLY_EQUAL], ids=["80 dB", "nearly equal"])
@pytest.mark.parametrize("seed", range(20))
def test_random_expression_keeps_relative_accuracy(seed, leaf):
    rng = np.random.default_rng(seed)
    Z, exact = random_pair(rng, int(rng.integers(2, 6)), leaf)
    z = np.append(POINTS, Z.isf(1e-275))
    expected = [curve(z) for curve in (exact.pdf, exact.cdf, exact.sf)]
    gains = np.array([-40, 0, 30, 80])
    for law in (Z, Z.lower(form="product")):
        close([law.pdf(z), law.cdf(z), law.sf(z)], expected)
        close(me.ber(law, "bpsk", gain_db=gains), [exact.bpsk(10 ** (g / 10)) for g in gains])
        close([law.mean(), law.moment(3)], [exact.moment(1), exact.moment(3)])
        close(law.laplace([1e-3, 1e5]), [exact.laplace(1e-3), exact.laplace(1e5)])
    assert Z.explain().order == Z.lower(form="product").order


@pytest.mark.parametrize("seed", range(16))
def test_random_expression_with_signs(seed):
    def leaf(rng):
        if rng.random() < 0.4:
            return SPREAD(rng)
        gain = 10.0 ** rng.integers(-4, 5) if seed % 2 else 1.0
        return gain * law_b(), gain * oracle.oscillating()

    rng = np.random.default_rng(seed)
    Z, exact = random_pair(rng, int(rng.integers(1, 4)), leaf)
    for law in (Z, Z.lower()):
        same_signed_curves(law, exact, POINTS)
        close(me.ber(law, "bpsk", gain_db=60), exact.bpsk(1e6), 1e-9)


def test_fast_cycle_with_slow_exit():
    fast, slow = 2.0**13, 2.0**-13
    Z = me.from_phase_type([1, 0], [[-fast, fast], [fast, -fast - slow]])
    trace, determinant = 2 * oracle.mp.mpf(fast) + slow, oracle.mp.mpf(fast) * slow
    gap = oracle.mp.sqrt(trace**2 - 4 * determinant)
    exact = oracle.erlang(1, 2 / (trace + gap)) + oracle.erlang(1, 2 / (trace - gap))
    same_curves(Z, exact, POINTS)
    same_curves((Z | R(3)).lower(), exact | oracle.erlang(1, 3), POINTS)
    close(Z.laplace([1e-6, 1e6]), [exact.laplace(1e-6), exact.laplace(1e6)])
    close(me.ber(Z + R(2), "bpsk"), (exact + oracle.erlang(1, 2)).bpsk(1))


@pytest.mark.parametrize("slow", [0.5, 1e-8])
def test_partial_fractions_are_right_near_zero(slow):
    residue = slow / (1 - slow)
    Z = me.from_triple([1, 1], np.diag([-slow, -1]), [residue, -residue])
    same_curves(Z, oracle.erlang(1, 1 / slow) + oracle.erlang(1, 1), POINTS, 1e-9)
    assert me.diversity_order(Z) == 2


@pytest.mark.parametrize("seed", range(4))
def test_triple_in_a_random_basis(seed):
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    p, Q, r = np.array([50, 0, 0]), np.array([[0, 1, 0], [0, 0, 1], [-50, -52, -3]]), np.eye(3)[2]
    Z = me.from_triple(p @ basis, basis.T @ Q @ basis, basis.T @ r)
    same_signed_curves(Z, oracle.oscillating(), POINTS)
    assert me.diversity_order(Z) == 3


@pytest.mark.parametrize("order", [16, 80, 300])
def test_long_chains_keep_their_leading_term(order):
    z = np.geomspace(order / 300, 4 * order + 500, 14)
    same_curves((R(1) ** order).lower(), oracle.erlang(order, order), z)
    same_curves(R(1) ** order, oracle.erlang(order, order), z)


def test_lumped_branches():
    for channel, exact, check in [
        (N(3, 2), oracle.erlang(3, 2), same_curves),
        (R(1) | R(50), oracle.erlang(1, 1) | oracle.erlang(1, 50), same_curves),
        (law_b(), oracle.oscillating(), same_signed_curves),
    ]:
        for k, combine in ((1, me.maximum), (4, me.minimum)):
            Z = combine(channel.copies(4))
            check(Z.lower(), oracle.kth_largest([exact] * 4, k), POINTS)
            check(Z, oracle.kth_largest([exact] * 4, k), POINTS)


def test_powers():
    Z = (R(1) | N(2, 1e3)) ** 3
    exact = (oracle.erlang(1, 1) | oracle.erlang(2, 1e3)) ** 3
    same_curves(Z, exact, POINTS)
    close(Z.laplace([0.5, 1 + 2j]), [exact.laplace(0.5), exact.laplace(1 + 2j)])
    close(Z.laplace(-5e-4), exact.laplace(-5e-4))
    close(Z.var(), exact.moment(2) - exact.moment(1) ** 2)


def concentrated(omega, phases):
    """c·exp(-t)·Π cos²((ωt - phase)/2) as a triple, with the exact law of its rounded entries."""
    mp, terms = oracle.mp, np.array([oracle.mp.mpc(1)])
    for phase in phases:
        terms = np.convolve(terms, [mp.expj(phase) / 4, mp.mpf(0.5), mp.expj(-phase) / 4])
    count = len(phases)
    mass = sum(c / (1 - 1j * omega * (k - count)) for k, c in enumerate(terms)).real
    constant, *waves = (complex(c / mass) for c in terms[count:])
    p, r = np.r_[constant.real, np.ravel([(2 * c.real, -2 * c.imag) for c in waves])], [1]
    blocks, sf = [[[-1]]], {(mp.mpf(1), 0): mp.mpf(constant.real)}
    for k, c in enumerate(waves, 1):
        blocks.append([[-1, -k * omega], [k * omega, -1]])
        r += [1, 0]
        for rate, weight in ((mp.mpc(1, -k * omega), c), (mp.mpc(1, k * omega), c.conjugate())):
            sf[rate, 0] = weight / rate
    total = mp.fsum(sf.values())
    exact = oracle.Exact(oracle.Terms(sf).times(1 / total))
    return (p, scipy.linalg.block_diag(*blocks), np.array(r)), exact


@pytest.mark.parametrize(
    ("omega", "phases"), [(1.0, [1.0] * 50), (1.0, [1.3] * 50), (0.6, 4.26 + np.arange(50) / 8.44)]
)
def test_concentrated_laws_of_order_101(omega, phases):
    (p, Q, r), exact = concentrated(omega, phases)
    Z, z, near_zero = me.from_triple(p, Q, r), np.linspace(0.1, 12, 9), np.array([1e-9, 1e-4])
    for curve in ("pdf", "cdf", "sf"):
        assert abs(getattr(Z, curve)(z) - getattr(exact, curve)(z)).max() < 1e-12
    cancellation = abs(p) @ abs(r) / (p @ r)
    close(Z.cdf(near_zero), exact.cdf(near_zero), max(1e-9, 1e-15 * cancellation))


@pytest.mark.parametrize(("phase", "harm"), [(1.37, "only good to about"), (np.pi, "unreliable")])
def test_a_lower_tail_lost_to_cancellation_warns(phase, harm):
    with pytest.warns(me.AccuracyWarning, match=f"lower tail is {harm}"):
        me.from_triple(*concentrated(1.0, [phase] * 50)[0])
