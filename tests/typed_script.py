"""A user's script, which must pass mypy --strict. It also runs, so the types are the true ones."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import mealgebra as me

Floats = NDArray[np.float64]


def margin_db(Z: me.Distribution, outage: float) -> float:
    return float(10 * np.log10(Z.mean() / Z.ppf(outage)))


def describe(best: me.RatePoint) -> str:
    return f"{best.rate}"


G = me.Rayleigh(snr_db=10)
Z = me.maximum(G, me.Nakagami(2)) + 2 * me.Rician(3)
gains = np.arange(0, 30, 10)

scalars = [
    assert_type(Z.cdf(1), float),
    assert_type(Z.lower().logpdf(np.float32(1)), float),
    assert_type(Z.interval(0.9)[0], float),
    assert_type(Z.rvs(), float),
    assert_type(Z.laplace(1.0), float),
    assert_type(Z.expect(lambda z: z > 1), float),
    assert_type(me.outage(Z, rate=1, gain_db=3.0), float),
    assert_type(me.ber(Z, "qpsk"), float),
    assert_type(me.pep([G], [1.0]), float),
    assert_type(me.ergodic_capacity(Z, unit="nat"), float),
    assert_type(me.harq_throughput(Z, 2, max_transmissions=None), float),
    assert_type(me.optimal_rate(Z).rate, float),
    assert_type(me.MatrixRayleigh(G).cdf(1), float),
    margin_db(Z, 0.01),
]
arrays = [
    assert_type(Z.cdf([1, 2]), Floats),
    assert_type(Z.isf(np.array([0.1])), Floats),
    assert_type(Z.rvs(3), Floats),
    assert_type(Z.expect(gain_db=gains), Floats),
    assert_type(me.outage(Z, [1, 2]), Floats),
    assert_type(me.outage(Z, 1, gain_db=gains), Floats),
    assert_type(me.ser(Z, gain_db=range(3)), Floats),
    assert_type(me.harq_loss(Z, 2, max_transmissions=[1, 2]), Floats),
    assert_type(me.optimal_rate(Z, gain_db=gains).throughput, Floats),
]
describe(me.optimal_rate(G))
assert all(type(value) is float for value in scalars)
assert all(type(value) is np.ndarray for value in arrays)
