"""Error rates against quadrature of their definitions."""

import math

import numpy as np
import oracle
import pytest
import scipy.optimize
import scipy.special
from definitions import GAINS, GAINS_DB, MODELS, average, each_model
from support import N, R, close

import mealgebra as me


def q(x):
    return scipy.special.ndtr(-x)


def gray_distance(i, j):
    return ((i ^ i >> 1) ^ (j ^ j >> 1)).bit_count()


def pam_ber(levels, snr):
    """Every sent and received level, from the tails of the noise."""
    d, total = np.sqrt(6 * snr / (levels**2 - 1)), 0
    for sent, got in np.ndindex(levels, levels):
        away = abs(sent - got)
        beyond = 0 if got in (0, levels - 1) else q((2 * away + 1) * d)
        total = total + gray_distance(sent, got) * (q((2 * away - 1) * d) - beyond)
    return total / levels / math.log2(levels)


def phase_beyond(psi, snr):
    """P(phase error > psi) on one side, by Owen's T function."""
    h = np.sqrt(2 * snr) * math.sin(psi)
    return q(h) / 2 + scipy.special.owens_t(h, 1 / math.tan(psi))


def psk_ber(size, snr):
    tails = [phase_beyond((2 * j - 1) * math.pi / size, snr) for j in range(1, size // 2 + 1)]
    sectors = [a - b for a, b in zip(tails, [*tails[1:], 0], strict=True)]
    wrong = [
        np.mean([gray_distance(i, (i + j) % size) for i in range(size)])
        for j in range(1, size // 2 + 1)
    ]
    return 2 * sum(w * p for w, p in zip(wrong, sectors, strict=True)) / math.log2(size)


def qam_ser(levels, snr):
    axis = 2 * (1 - 1 / levels) * q(np.sqrt(3 * snr / (levels**2 - 1)))
    return axis * (2 - axis)


@each_model
@pytest.mark.parametrize(
    ("metric", "modulation", "conditional"),
    [
        (me.ber, "BPSK", lambda x: q(np.sqrt(2 * x))),
        (me.ser, "bfsk", lambda x: q(np.sqrt(x))),
        (me.ber, "dbpsk", lambda x: np.exp(-x) / 2),
        (me.ber, "NC-FSK", lambda x: np.exp(-x / 2) / 2),
        (me.ber, "qpsk", lambda x: q(np.sqrt(x))),
        (me.ser, "4-PSK", lambda x: qam_ser(2, x)),
        (me.ber, "8psk", lambda x: psk_ber(8, x)),
        (me.ber, "32psk", lambda x: psk_ber(32, x)),
        (me.ser, "16psk", lambda x: 2 * phase_beyond(math.pi / 16, x)),
        (me.ber, "8pam", lambda x: pam_ber(8, x)),
        (me.ser, "4pam", lambda x: 1.5 * q(np.sqrt(0.4 * x))),
        (me.ber, "16-QAM", lambda x: pam_ber(4, x / 2)),
        (me.ber, "256qam", lambda x: pam_ber(16, x / 2)),
        (me.ser, "64qam", lambda x: qam_ser(8, x)),
    ],
)
def test_error_rates(model, metric, modulation, conditional):
    close(metric(MODELS[model][0], modulation, gain_db=GAINS_DB), average(model, conditional), 1e-9)


@pytest.mark.parametrize("modulation", ["8psk", "16psk", "4pam", "16qam", "64qam"])
def test_gray_ber_against_simulated_symbols(modulation):
    rng, size, count = np.random.default_rng(0), int(modulation[:-3]), 100_000
    index, side = np.arange(size), math.isqrt(size)
    gray = index ^ index >> 1
    points, bits = {
        "psk": (np.exp(2j * np.pi * index / size), gray),
        "pam": (index + 0j, gray),
        "qam": (
            index // side + 1j * (index % side),
            gray[index // side] * side + gray[index % side],
        ),
    }[modulation[-3:]]
    points = (points - points.mean()) / points.std()
    sent, snr = rng.integers(size, size=count), rng.gamma(2, 2.5, count)
    noise = (rng.normal(size=count) + 1j * rng.normal(size=count)) / np.sqrt(2 * snr)
    decided = abs((points[sent] + noise)[:, None] - points).argmin(1)
    wrong = np.bitwise_count(bits[sent] ^ bits[decided]) / math.log2(size)
    for metric, outcomes in ((me.ber, wrong), (me.ser, decided != sent)):
        assert abs(metric(N(2, 5), modulation) - outcomes.mean()) < 4 * outcomes.std() / count**0.5


@each_model
def test_pep(model):
    Z, exact = MODELS[model]
    other = oracle.erlang(2, 3)
    expected = [(0.5 * exact + 2 * other).bpsk(g) for g in GAINS]
    close(me.pep([Z, N(2, 3), R(1)], [0.5, 2, 0], gain_db=GAINS_DB), expected, 1e-9)
    close(me.pep([Z, Z], [[0.5, 2], [1, 0], [0, 0]]), [exact.bpsk(2.5), exact.bpsk(1), 0.5], 1e-9)


@pytest.mark.parametrize(
    "modulation", ["1psk", "6psk", "512psk", "3pam", "512ncfsk", "2qam", "36qam", "16apsk"]
)
def test_a_modulation_of_another_size_or_family_is_refused(modulation):
    with pytest.raises(me.MEError, match="modulation must be"):
        me.ber(R(1), modulation)
