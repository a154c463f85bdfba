"""The three matrix exponentials and what they stand on, against closed forms and mpmath."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from support import close

from mealgebra.numerics import scaling_and_squaring
from mealgebra.numerics.log_arithmetic import log1p, log_add, log_sum
from mealgebra.numerics.log_exponential import log_flow
from mealgebra.numerics.poisson import log_poisson, poisson, poisson_reach
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.numerics.uniformisation import JumpChain


def counting(order):
    """A Poisson count of rate 1 that stops at `order`: its start and its generator."""
    generator = np.eye(order + 1, k=1) - np.diag([1.0] * order + [0])
    return np.eye(order + 1)[0], generator


def counts_at(t, order):
    running = stats.poisson.pmf(np.arange(order), t[:, None])
    return np.column_stack([running, special.gammainc(order, t)])


@pytest.mark.parametrize("order", [3, 60, 300])
@pytest.mark.parametrize("conserved", [True, False])
def test_each_entry_of_a_flow_keeps_its_digits(order, conserved):
    t = np.array([0, 1e-40, 0.3, 7, 333.3, 1e290])
    flow = Flow(*counting(order), conserved=order + 1 if conserved else 0)
    close(flow.states(t), counts_at(t, order), 1e-11)


def test_a_slow_state_beside_a_fast_oscillation():
    matrix = np.array([[-1e-9, 1e-9, 0], [0, -1, 50], [0, -50, -1]])
    with mpmath.workdps(60):
        exact = mpmath.expm(mpmath.matrix(matrix.tolist()) * 3e9).tolist()[0]
    close(Flow(np.eye(3)[0], matrix).states(np.array([3e9]))[0], np.array(exact, float), 1e-12)


def test_a_ladder_that_is_too_large_to_keep(monkeypatch):
    monkeypatch.setattr(scaling_and_squaring, "_LADDER_BYTES", 300)
    flow, t = Flow(*counting(3)), np.array([1.0, 200])
    for _ in range(2):
        close(flow.states(t), counts_at(t, 3), 1e-12)


def test_a_jump_chain_goes_on_from_what_it_knows():
    chain = JumpChain(*counting(500), outputs=np.eye(501))
    for t in np.array([[0, 2.5], [480, 900], [3, 1e200]]):
        close(chain.observe(t).T, counts_at(t, 500), 1e-11)


@pytest.mark.parametrize("method", ["squaring", "jumps"])
def test_threads_that_extend_one_method_get_what_one_thread_would(method):
    def reader():
        start, generator = counting(40)
        generator[0] /= 100
        if method == "jumps":
            return JumpChain(start, generator, np.eye(41)).observe
        return Flow(start, generator).states

    times = np.random.default_rng(0).permutation(np.geomspace(1, 5e3, 24))[:, None]
    expected = list(map(reader(), times))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(6) as pool:
            for _ in range(3):
                close(np.array(list(pool.map(reader(), times))), expected, 1e-14)
    finally:
        sys.setswitchinterval(interval)


def test_a_flow_in_logarithms_passes_the_range_of_doubles():
    start, generator = counting(6)
    t = np.array([1e-320, 1e-5, 1, 4321.5, 1e12])
    found = log_flow(start[:-1], generator[:-1, :-1], generator[:-1, -1], t)
    close(found, 5 * np.log(t) - t - np.log(120), 1e-12)


@pytest.mark.parametrize("count", [0, 1, 15, 16, 20.5, 10**9])
def test_poisson_probabilities_at_any_count(count):
    means = np.array([1e-305, 0.1, count + 1, 1.0001 * count + 3, 1e15])
    with mpmath.workdps(50):
        exact = [count * mpmath.log(x) - x - mpmath.loggamma(count + 1) for x in means]
    close(log_poisson(count, means), np.array(exact, float), 1e-11)


def test_nothing_is_left_beyond_the_reach_of_a_poisson_law():
    means = np.geomspace(1e-3, 1e9, 25)
    assert (poisson(np.ceil(means + poisson_reach(means)), means) < 1e-250).all()


def test_arithmetic_in_logarithms():
    logs = np.array([[-2000, -2001], [900, -np.inf], [-np.inf, -np.inf]])
    expected = [-2000 + np.log1p(np.exp(-1)), 900, -np.inf]
    close(log_sum(logs), expected, 1e-15)
    close(log_add(*logs[:2].T), expected[:2], 1e-15)
    x = np.array([1e-20 + 3e-20j, -0.2 + 0.1j, -5 + 1e200j])
    close(log1p(x), [complex(mpmath.log1p(own)) for own in x], 1e-15)


def test_a_ladder_has_not_settled_while_a_slow_state_is_still_being_left():
    """For dozens of rungs, the slow state's diagonal entry rounds to one."""
    flow = Flow(np.ones(2), np.diag([-1, -1e-30]))
    close(flow.states(np.array([1e30])), [[0, np.exp(-1)]], 1e-13)


def test_rungs_are_squared_only_once(monkeypatch):
    flow = Flow(np.ones(1), -np.eye(1))
    flow.states(np.array([100.0]))
    monkeypatch.delattr(Flow, "_squared")
    close(flow.states(np.array([77.0])), [[np.exp(-77)]], 1e-13)


def test_a_small_matrix_is_never_made_sparse(monkeypatch):
    monkeypatch.delattr("scipy.sparse.csr_array")
    close(Flow(np.ones(50), -np.eye(50)).states(np.array([3.0])), np.full((1, 50), np.exp(-3)))
