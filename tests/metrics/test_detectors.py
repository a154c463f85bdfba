"""Differential, non-coherent and rectangular modulations, against simulated detectors."""

import mpmath
import numpy as np
import pytest
from support import N, R, close, within_noise

import mealgebra as me

DRAWS = 150_000


def noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def gray(n):
    return n ^ (n >> 1)


def differential(rng, amplitude, size):
    sent = rng.integers(size, size=DRAWS)
    first, second = amplitude * np.exp(2j * np.pi * np.outer([0, 1], sent) / size) + noise(
        rng, 2, DRAWS
    )
    return gray(sent), gray(np.rint(np.angle(second / first) * size / 2 / np.pi).astype(int) % size)


def tones(rng, amplitude, size):
    sent, heard = rng.integers(size, size=DRAWS), noise(rng, size, DRAWS)
    heard[sent, np.arange(DRAWS)] += amplitude
    return sent, abs(heard).argmax(0)


def nearest(rng, amplitude, points, labels):
    points = points / np.sqrt((abs(points) ** 2).mean())
    sent = rng.integers(len(points), size=DRAWS)
    heard = points[sent] + noise(rng, DRAWS) / amplitude
    return labels[sent], labels[abs(heard[:, None] - points).argmin(1)]


def rectangle(rng, amplitude, size):
    rows = {8: 2, 32: 4}[size]
    x, y = np.divmod(np.arange(size), rows)
    return nearest(rng, amplitude, x - x.mean() + 1j * (y - y.mean()), gray(x) * rows + gray(y))


def on_off(rng, amplitude, size):
    return nearest(rng, amplitude, np.arange(2.0), np.arange(2))


def minimum_shift(rng, amplitude, size):
    """Precoded MSK sends half-sine pulses, two bits long, on the two axes in turn."""
    pulse = np.sin(np.pi * (np.arange(8) + 0.5) / 8) / 2
    sent = rng.integers(2, size=DRAWS)
    heard = np.outer(amplitude * (2 * sent - 1), pulse) + noise(rng, DRAWS, 8)
    return sent, (heard.real @ pulse > 0).astype(int)


@pytest.mark.parametrize(
    ("name", "detector", "size"),
    [
        ("4dpsk", differential, 4),
        ("8dpsk", differential, 8),
        ("32dpsk", differential, 32),
        ("4ncfsk", tones, 4),
        ("32ncfsk", tones, 32),
        ("8qam", rectangle, 8),
        ("32qam", rectangle, 32),
        ("ook", on_off, 2),
        ("msk", minimum_shift, 2),
    ],
)
def test_against_a_simulated_detector(name, detector, size):
    rng = np.random.default_rng(size)
    sent, decided = detector(rng, np.sqrt(rng.gamma(1.5, 4, DRAWS)), size)
    within_noise(me.ser(N(1.5, 6), name), sent != decided)
    within_noise(me.ber(N(1.5, 6), name), np.bitwise_count(sent ^ decided) / np.log2(size))
    drawn = me.simulate(me.ber, N(1.5, 6), modulation=name, draws=20_000, random_state=0)
    assert abs(drawn.value - me.ber(N(1.5, 6), name)) < 4.5 * drawn.error


@pytest.mark.parametrize("size", [4, 256])
@mpmath.workdps(150)
def test_many_tones_keep_their_digits(size):
    def exact(g):
        terms = (
            (-1) ** (k + 1)
            * mpmath.binomial(size - 1, k)
            / (k + 1)
            / (1 + mpmath.mpf(g) * k / (k + 1)) ** 4
            for k in range(1, size)
        )
        return float(sum(terms))

    found = me.ser(N(4, 4), f"{size}ncfsk", gain_db=[-20, 10, 60])
    close(found, [exact(g) for g in (0.01, 10, 1e6)], 1e-9)


def test_differential_detection_in_rayleigh_fading():
    """The phase between two correlated Gaussian samples has a closed form."""
    for size in (4, 8, 256):
        psi, expected = mpmath.pi / size, []
        with mpmath.workdps(40):
            for g in (0.01, 10, 1e6):
                rho = mpmath.mpf(g) / (1 + mpmath.mpf(g))
                angle = mpmath.acos(-rho * mpmath.cos(psi))
                inside = psi + rho * mpmath.sin(psi) * angle / mpmath.sin(angle)
                expected.append(float(1 - inside / mpmath.pi))
        close(me.ser(R(), f"{size}dpsk", gain_db=[-20, 10, 60]), expected, 1e-8)
