"""Input as people hold it: single precision, printed digits, and other libraries' types."""

import re

import numpy as np
import oracle
import pandas as pd
import pytest
import scipy.sparse
import scipy.special
import scipy.stats
import sympy
import xarray
from support import N, R, close, same_curves

import mealgebra as me

single = np.float32
PRINTED = [[-1.3333, 0.6667, 0.6667], [0, -1, 0], [0, 0, -2]]


def test_single_precision_weights():
    for weights in (single([0.1, 0.2, 0.7]), list(single([0.1, 0.2, 0.7]))):
        close(me.mixture([R(1), R(2), R(3)], weights).mean(), 2.6, 1e-7)
    close(me.mixture([R(1), R(2)], pd.Series([0.1, 0.9], dtype="Float32")).mean(), 1.9, 1e-7)
    with pytest.raises(me.MEError, match="sum to 1"):
        me.mixture([R(1), R(2)], single([0.1, 0.9001]))
    with pytest.raises(me.MEError, match="sum to 1"):  # a double gets no such room
        me.mixture([R(1), R(2)], [0.1, 0.9 + 1e-7])


@pytest.mark.parametrize("kind", [np.float32, np.complex64])
def test_single_precision_covariance(kind):
    lag = np.subtract.outer(np.arange(32), np.arange(32))
    turn = np.exp(0.7j * lag) if kind is np.complex64 else 1
    covariance = scipy.special.j0(0.2 * np.pi * lag) * turn
    Z, means = me.correlated_mrc(covariance.astype(kind)), np.linalg.eigvalsh(covariance)
    close([Z.mean(), Z.var()], [32, (means**2).sum()], 1e-6)
    close(Z.laplace([0.1, 10]), [np.prod(1 / (1 + s * means)) for s in (0.1, 10)], 1e-4)
    rng = np.random.default_rng(0)
    mixing = (rng.normal(size=(16, 3, 2)) @ [1, 1j]).astype(np.complex64)
    assert me.diversity_order(me.correlated_mrc(mixing @ mixing.conj().T)) == 3


@pytest.mark.parametrize("seed", range(6))
def test_single_precision_chains_keep_their_closed_rows(seed):
    rng = np.random.default_rng(seed)
    A = np.triu(rng.random((5, 5)), 1)
    A -= np.diag(A.sum(1) + np.eye(5)[-1])
    alpha = np.append(rng.dirichlet(np.ones(4)), 0)
    mean = alpha @ np.linalg.solve(-A, np.ones(5))
    alpha, A = single(alpha), single(A)
    for Z in (
        me.from_phase_type(alpha, A),
        me.from_triple(alpha, A),
        me.from_triple(alpha, A, -A.sum(1)),
        me.ME(alpha, A),
    ):
        close(Z.mean(), mean, 1e-6)
        assert me.diversity_order(Z) == 2


def test_single_precision_laws_with_signs():
    residue = 0.3 / 0.7
    fractions = me.from_triple(*map(single, ([1, 1], np.diag([-0.3, -1]), [residue, -residue])))
    same_curves(fractions, oracle.erlang(1, 1 / 0.3) + oracle.erlang(1, 1), np.r_[1e-9, 1], 1e-6)
    rates = np.array([0.1, 0.7, 1.3])
    close(me.from_laplace(single(rates.prod()), single(np.poly(-rates))).mean(), 1110 / 91, 1e-6)
    touching = single([1, -1, 0]), single([[-1, 0, 0], [0, -1, -7], [0, 7, -1]])
    Z = me.from_triple(*touching, single([50 / 49, 50 / 49, 0]))
    close([Z.mean(), Z.cdf(1e-6)], [1.04, 8.333327083e-18], 1e-6)
    Q = single(np.diag([-0.3, -0.7]))
    joint = me.BivariateME([1, 1], Q, single(np.diag([0.009, 0.441])), Q, [1, 1])
    close(joint.cdf(np.inf, np.inf), 1, 1e-14)


@pytest.mark.parametrize("build", [me.from_phase_type, me.from_triple, me.ME])
def test_printed_digits(build):
    with pytest.raises(me.InvalidLawError, match=r"row 0 .* sums to \+0.0001.*tol=0.001"):
        build([1, 0, 0], PRINTED)
    for diagonal in (-1.3333, -1.3335):
        Z = build([1, 0, 0], [[diagonal, 0.6667, 0.6667], *PRINTED[1:]], tol=1e-3)
        close(Z.mean(), 1.5, 1e-4)
        assert me.diversity_order(Z) == 2
    with pytest.raises(me.InvalidLawError, match="row 0"):
        build([1, 0, 0], PRINTED, tol=1e-5)


def test_a_slow_exit_is_not_taken_for_rounding():
    A = np.array([[-1.0001, 1], [1, -1.0001]])
    close(me.from_phase_type([1, 0], A, tol=1e-3).mean(), 1e4, 1e-9)


@pytest.mark.parametrize(
    ("build", "names", "mean"),
    [
        (lambda **kw: me.mixture([R(1), R(2), R(3)], [0.333] * 3, **kw), "got 0.999", 2),
        (lambda **kw: me.from_phase_type([0.333] * 3, -np.eye(3), **kw), "got 0.999", 1),
        (lambda **kw: me.from_triple([1], [[-0.3333]], [0.3334], **kw), "mass is 1.0003", 3),
        (lambda **kw: me.from_laplace([0.6667], [1, 0.6666], **kw), "mass is 1.00015", 1.5),
        (lambda **kw: me.from_factors([([0.999], [1, 1])] * 2, **kw), "mass is 0.998", 2),
        (
            lambda **kw: me.correlated_mrc([[1, 0.3333], [0.3334, 1]], **kw),
            r"entry \[0, 1\] is off .* by 0.0001",
            2,
        ),
        (
            lambda **kw: me.correlated_mrc([[1, 1.4143], [1.4143, 2]], **kw),
            "eigenvalue -8.15e-05",
            3,
        ),
    ],
)
def test_the_advised_tolerance_repairs(build, names, mean):
    with pytest.raises(me.MEError, match=names) as refusal:
        build()
    Z = build(tol=float(re.search(r"tol=([\d.e-]+\d)", str(refusal.value))[1]))
    close(Z.mean(), mean, 1e-3)
    close(Z.cdf(1e9), 1, 1e-14)
    with pytest.raises(me.MEError, match="tol is a relative error"):
        build(tol=-1)


def test_no_tolerance_is_advised_for_a_real_mistake():
    for build in (
        lambda: me.mixture([R(1), R(2)], [0.5, 0.6]),
        lambda: me.from_phase_type([1, 0], [[-1, 2], [0, -1]]),
        lambda: me.correlated_mrc([[1, 2], [2, 1]]),
    ):
        with pytest.raises(me.MEError) as refusal:
            build()
        assert "tol" not in str(refusal.value)
    with pytest.raises(me.InvalidLawError, match=r"A\[1, 0\] is -0.5"):
        me.from_phase_type([1, 0], [[-1, 1], [-0.5, -1]])


@pytest.mark.parametrize(
    "matrix",
    [list, scipy.sparse.csr_array, scipy.sparse.coo_matrix, xarray.DataArray, sympy.Matrix],
)
def test_a_triple_without_its_exits_in_any_container(matrix):
    Q = matrix([[-1, 0, 0], [0, -3, 1], [0, -1, -3]])
    close(me.from_triple([0.2, 0.3, 0.5], Q).mean(), 0.42)
    close(me.ME(matrix([[0.2, 0.3, 0.5]]), Q).r, [1, 2, 4])
    close(me.from_phase_type([1, 0], matrix([[-1, 1], [0, -2]])).mean(), 1.5)
    close(me.correlated_mrc(matrix([[2, 1], [1, 2]])).var(), 10)


def test_a_sparse_matrix_past_the_limit_stays_sparse():
    huge = -scipy.sparse.eye_array(10**6)
    for build in (lambda: me.from_triple([1], huge), lambda: me.correlated_mrc(-huge)):
        with pytest.raises(me.LimitError, match="1000000"):
            build()


def test_xarray():
    samples = xarray.DataArray(np.random.default_rng(0).gamma(3, 1, 5000), dims="time")
    close(me.fit(samples).cdf(2), scipy.stats.gamma(3).cdf(2), 0.03)
    close(R(samples.mean()).mean(), samples.values.mean())
    close(R(1).sf(samples), np.exp(-samples.values))


def test_real_sympy_numbers():
    G = R(sympy.sqrt(2))
    close((sympy.Rational(1, 3) * G + N(sympy.Integer(2)) * sympy.pi).mean(), 2**0.5 / 3 + np.pi)
    close(me.outage(G, sympy.sqrt(2), gain_db=[sympy.Float(10)]), -np.expm1(-0.1))
    close(me.correlated_mrc(sympy.Matrix([[2, sympy.I], [-sympy.I, 2]])).var(), 10)
    for bad in (sympy.I, sympy.Symbol("S", positive=True)):
        with pytest.raises(TypeError, match="real number"):
            R(bad)


def test_branches_as_separate_arguments():
    a, b, c = R(1), R(2), R(2)
    close([me.maximum(a, b).mean(), me.minimum(a, b, c).mean()], [7 / 3, 0.5])
    close(me.mrc(a, b, c).mean(), 5)
    with pytest.raises(TypeError, match="must be a Channel"):
        me.maximum([a, b], c)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("QAM16", "16qam"), ("PSK-8", "8psk"), ("dpsk", "dbpsk"), ("2fsk", "bfsk"), ("pam_4", "4pam")],
)
def test_spellings_of_modulations(spelling, name):
    assert me.ber(R(5), spelling) == me.ber(R(5), name)


@pytest.mark.parametrize(
    ("write", "advice"),
    [
        (lambda: me.fit(np.ones(20) * 1j), r"abs\(h\)\*\*2"),
        (lambda: me.fit(pd.Series(np.ones(20) * 1j)), r"abs\(h\)\*\*2"),
        (lambda: R(snr_db=np.arange(5)), "gain_db"),
        (lambda: N(2, [1, 2]), "gain_db"),
        (lambda: R() + scipy.stats.gamma(2), r"\(law\).*amplitude=True"),
        (lambda: scipy.stats.gamma(2) | R(), r"\(law\)"),
        (lambda: R() * scipy.stats.gamma(2), r"\(law\)"),
        (lambda: R() & scipy.stats.exp(scipy.stats.Normal()), r"\(law\)"),
        (lambda: me.maximum(R(), scipy.stats.expon()), r"\(law\)"),
        (lambda: me.outage(R(), 1, interference=scipy.stats.expon()), r"\(law\)"),
        (lambda: me.fit(scipy.stats.expon()), r"\(law\)"),
    ],
)
def test_slips_say_what_to_write(write, advice):
    with pytest.raises(TypeError, match=advice):
        write()
