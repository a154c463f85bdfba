"""Dependent pairs. A mixture of two independent pairs has every answer in closed form."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from support import R, close, law_a, law_b, within_noise

import mealgebra as me

WEIGHTS, FIRST, SECOND = np.array([0.3, 0.7]), np.array([2, 0.25]), np.array([5, 0.1])


@pytest.fixture
def joint():
    coupling = np.diag(WEIGHTS * FIRST * SECOND)
    return me.BivariateME([1, 1], np.diag(-FIRST), coupling, np.diag(-SECOND), [1, 1])


def test_law(joint):
    x, y = np.array([[1e-12], [0.7], [200]]), np.array([1e-9, 2, 50])
    a, b = x[..., None] * FIRST, y[..., None] * SECOND
    close(joint.pdf(x, y), np.exp(-a - b) @ (WEIGHTS * FIRST * SECOND))
    close(joint.cdf(x, y), (np.expm1(-a) * np.expm1(-b)) @ WEIGHTS)
    close(joint.cdf([-1, np.inf], [1, np.inf]), [0, 1])
    close(joint.laplace(0.5, 2j), WEIGHTS @ (FIRST / (FIRST + 0.5) * SECOND / (SECOND + 2j)))
    close(joint.moment(2, 1), WEIGHTS @ (2 / FIRST**2 / SECOND))
    means = WEIGHTS @ (1 / FIRST), WEIGHTS @ (1 / SECOND)
    variances = 2 * WEIGHTS @ FIRST**-2 - means[0] ** 2, 2 * WEIGHTS @ SECOND**-2 - means[1] ** 2
    covariance = WEIGHTS @ (1 / FIRST / SECOND) - np.prod(means)
    close(joint.correlation(), covariance / np.sqrt(np.prod(variances)))
    for marginal, rates in zip(joint.marginals(), (FIRST, SECOND), strict=True):
        close(marginal.sf(3), WEIGHTS @ np.exp(-3 * rates))


def test_dependent_signal_and_interference(joint):
    gains = np.array([-30, -10, 0, 40, 80])
    level = 3 / 10 ** (gains[:, None] / 10)
    one, other = pickle.loads(pickle.dumps(joint)).marginals()
    for signal, interferer, own, its in ((other, one, SECOND, FIRST), (one, other, FIRST, SECOND)):
        exponent = level * own + np.log1p(level * own / its)
        settings = {"interference": interferer, "gain_db": gains}
        close(me.outage(signal, 3, **settings), -np.expm1(-exponent) @ WEIGHTS)
        close(me.arq_throughput(signal, 2, **settings), 2 * np.exp(-exponent) @ WEIGHTS)

    rng = np.random.default_rng(0)
    state = rng.choice(2, 100_000, p=WEIGHTS)
    sinr = rng.exponential(1 / SECOND[state]) / (1 + rng.exponential(1 / FIRST[state]))
    within_noise(me.outage(other, 1, interference=one), sinr <= 1)

    rates = np.linspace(0.5, 3, 200_001)[:, None]
    level = 2**rates - 1
    throughput = (rates * np.exp(-level * SECOND) / (1 + level * SECOND / FIRST)) @ WEIGHTS
    close(me.optimal_rate(other, interference=one).throughput, throughput.max(), 1e-9)


def test_rank_one_coupling_is_independence():
    p1, Q1, r1 = law_a().lower(form="polynomial")
    p2, Q2, r2 = law_b().lower(form="polynomial")
    a, b = me.BivariateME(p1, Q1, np.outer(r1, p2), Q2, r2).marginals()
    close(me.outage(a, 0.6, interference=b), 0.7976472224, 1e-9)
    gains = [-15, 0, 80]
    close(
        me.outage(b, 1, interference=a, gain_db=gains),
        me.outage(law_b(), 1, interference=law_a(), gain_db=gains),
        1e-9,
    )


def test_wishart_eigenvalues():
    Q, coupling = np.eye(3, k=1) - np.eye(3), np.diag([1, -1, 1])
    joint = me.BivariateME([1, 0, 0], Q, coupling, Q, [0, 0, 1])
    close(joint.pdf(0.5, 2), np.exp(-2.5) * 1.5**2 / 2)
    close(joint.moment(1, 1), 2)
    X = scipy.linalg.solve_sylvester(Q, 0.7 * Q, -coupling)
    one, other = joint.marginals()
    close(1 - me.outage(other, 0.7, interference=one), X[0] @ scipy.linalg.expm(0.7 * Q).sum(1))
    with pytest.raises(me.InvalidLawError, match="mass is 2"):
        me.BivariateME([1, 0, 0], Q, 2 * coupling, Q, [0, 0, 1])
    with pytest.raises(me.InvalidLawError, match="negative at"):
        me.BivariateME([1, 0, 0], Q, np.diag([1, -1.5, 1.5]), Q, [0, 0, 1])
    with pytest.raises(me.InvalidLawError, match=r"\(2, 2\), but Q1 and Q2 need \(3, 3\)"):
        me.BivariateME([1, 0, 0], Q, np.eye(2), Q, [0, 0, 1])


def test_marginals_are_never_silently_independent(joint):
    one, other = joint.marginals()
    for ask in (
        lambda: (one + other).mean(),
        lambda: ((one | other) ** 2).rvs(),
        lambda: me.pep([one, other], [1, 1]),
        lambda: me.outage(one + R(1), 1, interference=other),
        lambda: me.mutual_information(one, other),
    ):
        with pytest.raises(me.SharedBranchError):
            ask()
    close((one + other.copy()).var(), one.var() + other.var())


def test_only_the_two_marginals_of_one_pair_take_its_joint_law(joint):
    one, _ = joint.marginals()
    _, of_another_pair = pickle.loads(pickle.dumps(joint)).marginals()
    clear = WEIGHTS * np.exp(-3 * FIRST)  # P(one > 3), in each state
    for interferer, transform in [
        (R(1) + R(2), 1 / (1 + 3 * FIRST) / (1 + 6 * FIRST)),
        (R(2), 1 / (1 + 6 * FIRST)),
        (of_another_pair, (SECOND / (SECOND + 3 * FIRST[:, None])) @ WEIGHTS),
    ]:
        close(me.outage(one, 3, interference=interferer), 1 - clear @ transform, 1e-9)
    # Z / (1 + Z) is at most 1/2 where Z is at most 1.
    close(me.outage(one, 0.5, interference=one), -np.expm1(-FIRST) @ WEIGHTS, 1e-9)
    two_branches = WEIGHTS @ (FIRST / (FIRST + 3) + 3 * FIRST / (FIRST + 3) * (1 + 1 / (FIRST + 3)))
    close(me.outage(R(1) ** 2, 3, interference=one), 1 - np.exp(-3) * two_branches, 1e-9)
