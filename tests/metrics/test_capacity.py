"""Capacities against quadrature of their definitions."""

import math

import numpy as np
import oracle
import pytest
from definitions import GAINS, GAINS_DB, MODELS, average, each_model
from support import N, R, close

import mealgebra as me


@each_model
def test_ergodic_and_outage_capacity(model):
    Z, exact = MODELS[model]
    expected = average(model, np.log1p)
    close(me.ergodic_capacity(Z, gain_db=GAINS_DB), expected / math.log(2), 1e-9)
    close([me.ergodic_capacity(Z, gain_db=g, unit="nat") for g in GAINS_DB], expected, 1e-9)
    chance = np.array([[1e-30], [0.01], [0.9]])
    rate = me.outage_capacity(Z, chance, gain_db=GAINS_DB, unit="nat")
    close(exact.cdf(np.expm1(rate) / GAINS), chance, 1e-9)


@each_model
@pytest.mark.parametrize("theta", [1e-12, 1e-3, 0.1, 1, 7.5, 100])
@pytest.mark.parametrize(("unit", "nats"), [("bit", math.log(2)), ("nat", 1)])
def test_effective_capacity(model, theta, unit, nats):
    mean = average(model, lambda x: np.exp(-theta * np.log1p(x) / nats))
    deficit = average(model, lambda x: -np.expm1(-theta * np.log1p(x) / nats))
    expected = -np.where(mean < 0.5, np.log(mean), np.log1p(-np.minimum(deficit, 0.6))) / theta
    close(
        me.effective_capacity(MODELS[model][0], theta, gain_db=GAINS_DB, unit=unit), expected, 1e-9
    )


def test_effective_rates_whose_mean_underflows():
    with oracle.mp.workdps(60):  # E[(1 + gZ)^-θ] for a gamma law is a confluent function
        expected = (
            -oracle.mp.log(oracle.mp.hyperu(90, 91 - 100, 1e-8) / oracle.mp.mpf(10) ** 720) / 100
        )
    halves = me.mixture([R(1) ** 45, N(45, 45).copy()], [0.5, 0.5]) ** 2
    for Z in (R(1) ** 90, (R(1) ** 90).lower(), halves):
        close(me.effective_capacity(Z, 100, gain_db=80, unit="nat"), float(expected))
        close(me.effective_service_rate(Z, 1e6), 90 * math.log1p(1e6) / 1e6)


@each_model
def test_effective_service_rate(model):
    X, exact = MODELS[model]
    thetas = [1e-14, 0.3, 100]
    expected = [float(-oracle.mp.log(exact.pdf.transform(t).real) / t) for t in thetas]
    close(me.effective_service_rate(X, [0, *thetas]), [exact.moment(1), *expected])
    close(me.effective_capacity(X, 0), average(model, np.log1p)[2] / math.log(2))
