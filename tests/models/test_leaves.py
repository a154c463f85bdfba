"""Branches from users' triples and transforms, and what is refused."""

import contextlib
import re

import numpy as np
import oracle
import pytest
import scipy.stats
from support import N, R, anywhere, close, same_curves, same_signed_curves

import mealgebra as me

Z = np.array([1e-9, 1e-3, 0.4, 2, 30, 200])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("shape", [list, np.array, np.matrix, lambda v: np.array(v)[:, None]])
def test_rows_columns_lists_and_matrices(shape):
    channel = me.from_triple(shape([1, 1]), np.matrix([[-2, 0], [0, -3]]), shape([4, -3]))
    close(channel.pdf(Z), 4 * np.exp(-2 * Z) - 3 * np.exp(-3 * Z))


def test_input_is_copied():
    Q = np.array([[-2.0]])
    channel, triple = me.from_triple([1], Q, [2]), me.ME([1], Q, [2])
    Q[0, 0] = -7
    close([channel.mean(), triple.mean(), triple.Q[0, 0]], [0.5, 0.5, -2])


def test_unnormalised_states_and_unused_ones():
    channel = me.from_triple(
        [6, 0, 0, 0], np.diag([-1, -2, -3, -9]) + np.diag([1, 1, 0], 1), [0, 0, 1, 1]
    )
    same_curves(channel, oracle.kth_largest([oracle.erlang(1, 1)] * 3, 1), Z)
    assert channel.lower().order == 3


def test_phase_type_round_trip():
    alpha, A = [0.3, 0.7, 0], [[-0.3, 0.1, 0.2], [0, -2, 1], [0.5, 0, -4]]
    back = me.from_phase_type(alpha, A).lower().to_phase_type()
    close(back[0], alpha, 1e-14)
    close(back[1], A, 1e-14)


@pytest.mark.parametrize(
    ("rates", "exact"),
    [
        ([1] * 40, oracle.erlang(40, 40)),
        ([1 / 3] * 5, oracle.erlang(5, 15)),
        ([1, 1, 5, 5, 5], oracle.erlang(2, 2) + oracle.erlang(3, 0.6)),
        ([1e-4, 1e4], oracle.erlang(1, 1e4) + oracle.erlang(1, 1e-4)),
    ],
)
def test_real_poles_become_a_chain(rates, exact):
    denominator = np.poly(np.negative(rates))
    same_curves(me.from_laplace([denominator[-1]], denominator), exact, Z)


@pytest.mark.parametrize(
    "factors",
    [
        [([1], [1, 1]), ([50], [1, 2, 50])],
        [([25], [1, 2, 50]), ([2], [1]), ([0, 1], [0, 1, 1])],
        [([1, 4], [1, 1]), ([50], [1, 2, 50]), ([1], [1, 4])],
        [([1, 4], [1]), ([50], [1, 3, 52, 50]), ([1], [1, 4])],
    ],
)
def test_only_the_product_of_factors_is_a_density(factors):
    same_signed_curves(me.from_factors(factors), oracle.oscillating(), Z)


@pytest.mark.parametrize("order", [8, 30, 80])
@pytest.mark.parametrize("rate", [1, 1 / 3])
def test_companion_triples_of_repeated_poles(order, rate):
    denominator, Q = np.poly([-rate] * order), np.eye(order, k=1)
    Q[-1] = -denominator[:0:-1]
    channel = me.from_triple(np.eye(order)[0] * denominator[-1], Q, np.eye(order)[-1])
    same_curves(channel, oracle.erlang(order, order / rate), order / rate * np.array([0.01, 1, 4]))


@pytest.mark.parametrize("copies", [2, 4, 8])
def test_repeated_complex_poles(copies):
    channel = me.from_laplace([50.0**copies], (np.poly1d([1.0, 3, 52, 50]) ** copies).c)
    same_signed_curves(channel, oracle.oscillating() ** copies, Z)


def test_complex_poles_with_zeros():
    exact = oracle.oscillating() | oracle.erlang(2, 3)
    triple = (me.from_laplace([50], [1, 3, 52, 50]) | N(2, 3)).lower()
    same_signed_curves(me.from_laplace(*triple.polynomials()), exact, Z)
    same_signed_curves(me.from_triple(*triple), exact, Z)


def test_many_factors():
    close(
        me.from_factors([([1], [1, 1])] * 200).cdf([20, 200]), scipy.stats.gamma(200).cdf([20, 200])
    )


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: me.from_laplace([2], [1, 1]), "not normalised"),
        (lambda: me.from_laplace([-1], [1, -1]), "unstable"),
        (lambda: me.from_laplace([1], [1, 0, 1]), "unstable"),
        (lambda: me.from_laplace([1], [1, 0]), "unstable"),
        (lambda: me.from_laplace([1, 1], [2, 1]), "improper.*mass at zero"),
        (lambda: me.from_laplace([0], [1, 1]), "not all zero"),
        (lambda: me.from_laplace([-1, 2], [1, 3, 2]), "negative at z = 0"),
        (lambda: me.from_triple([1, 1], np.diag([-1, -0.9]), [1 + 1e-4, -0.9e-4]), "negative"),
        (lambda: me.from_triple([1, 0], [[-1]], [1]), r"p has shape \(2,\), but Q is 1 by 1"),
        (lambda: me.from_triple([1], [[-1, 0]], [1]), "square"),
        (lambda: me.from_triple([1], [[np.nan]], [1]), "finite"),
        (lambda: me.from_triple([0.5], [[-1]], [1]), "mass at zero"),
        (lambda: me.from_triple([1, 1], np.diag([-1 + 1j, -1 - 1j]), [1, 1]), "complex"),
        (lambda: me.from_phase_type([0.9], [[-1]]), "mass at zero"),
        (lambda: me.from_phase_type([1, 0], [[-1, 2], [0, -1]]), "row of A"),
        (lambda: me.from_phase_type([1, 0], [[-1, 1], [1, -1]]), "unstable|normalised"),
        (lambda: me.from_factors([]), "empty"),
    ],
)
def test_invalid_laws_name_their_cause(build, cause):
    with pytest.raises(me.InvalidLawError, match=cause):
        build()


def test_a_negative_density_is_located():
    with pytest.raises(me.InvalidLawError) as refusal:
        me.from_laplace([5], [1, 2, 5])
    z = float(re.search(r"z = ([\d.]+)", str(refusal.value))[1])
    assert 2.5 * np.exp(-z) * np.sin(2 * z) < -0.2


def test_a_narrow_dip_is_found():
    depth = 1 + 1e-6  # the density is proportional to (1 - depth·cos(7t - 1)) exp(-t)
    p, Q = [1, -depth * np.cos(1), -depth * np.sin(1)], [[-1, 0, 0], [0, -1, -7], [0, 7, -1]]
    mass = p @ np.linalg.solve(np.negative(Q), [1, 1, 0])
    with pytest.raises(me.InvalidLawError, match="negative"):
        me.from_triple(p, Q, np.array([1, 1, 0]) / mass)


def test_complex_type_without_imaginary_parts_is_taken():
    close(me.from_triple([1 + 0j], [[-2 + 0j]], [2]).mean(), 0.5)


@pytest.mark.parametrize(
    ("build", "error", "way_out"),
    [
        (lambda: R(-3), me.MEError, "snr_db=-3"),
        (lambda: R(0), me.MEError, "snr_db"),
        (lambda: R(np.nan), me.MEError, "positive"),
        (lambda: R(np.inf), me.MEError, "positive"),
        (lambda: R(1, snr_db=0), me.MEError, "not both"),
        (lambda: R("3"), TypeError, "real number"),
        (lambda: R([1, 2]), TypeError, "one real number"),
        (lambda: R(name=3), TypeError, "name"),
        (lambda: N(0), me.MEError, "m must be above 0"),
        (lambda: me.from_factors([[1, 2, 3]]), TypeError, "pair"),
        (lambda: me.Channel(3), TypeError, "Rayleigh"),
    ],
)
def test_bad_arguments(build, error, way_out):
    with pytest.raises(error, match=way_out):
        build()


@pytest.mark.parametrize(
    "model",
    [
        R,
        lambda **kw: N(3.0, **kw),
        lambda **kw: me.from_triple([1], [[-2]], [2], **kw),
        lambda **kw: me.from_phase_type([1], [[-2]], **kw),
        lambda **kw: me.from_laplace([50], [1, 3, 52, 50], **kw),
        lambda **kw: me.from_factors([([1], [1, 1])] * 2, **kw),
        lambda **kw: me.ostbc(n_tx=2, n_rx=1, **kw),
        lambda **kw: me.zero_forcing(n_tx=2, n_rx=2, **kw),
        lambda **kw: me.correlated_mrc([[0.5, 0.2], [0.2, 0.5]], **kw),
        lambda **kw: N(2.5, **kw),
        lambda **kw: me.from_distribution(scipy.stats.lognorm(1), **kw),
        lambda **kw: me.from_pdf(lambda z: 3 * (1 + z) ** -4.0, **kw),
        lambda **kw: me.Rician(3, **kw),
        lambda **kw: me.Hoyt(0.6, **kw),
        lambda **kw: me.KappaMu(2, 1.5, **kw),
        lambda **kw: me.KappaMu(2, 2, m=5, **kw),
        lambda **kw: me.ShadowedRician(4, 2.5, **kw),
        lambda **kw: me.EtaMu(0.3, 1.2, **kw),
        lambda **kw: me.EtaMu(4, 2, **kw),
        lambda **kw: me.AlphaMu(3, 0.8, **kw),
        lambda **kw: me.FisherF(2, 3.5, **kw),
        lambda **kw: me.GammaGamma(4.2, 1.4, **kw),
        lambda **kw: me.LogNormal(6, **kw),
        lambda **kw: me.eigenmode(n_tx=1, n_rx=1, **kw),
        lambda **kw: me.from_moments([2, 6, 24], **kw),
        lambda **kw: me.approximate(scipy.stats.gamma(1.5), **kw),
        lambda **kw: me.fit(np.arange(1, 200.0), **kw),
    ],
)
def test_every_model_keeps_the_contract(model):
    G = model(snr_db=20, name="rx")
    assert (G.name, str(G)) == ("rx", "rx")
    close([G.mean(), G.expect(), model(snr=7).mean()], [100, 100, 7], 1e-9)
    with (
        pytest.raises(me.NotMatrixExponentialError)
        if not G.explain().order
        else contextlib.nullcontext()
    ):
        close(G.lower().mean(), 100, 1e-9)
    unchecked = G.approximation and G.approximation.trusted
    with pytest.warns(me.AccuracyWarning) if unchecked else contextlib.nullcontext():
        close(G.cdf(G.ppf([1e-30, 0.3])), [1e-30, 0.3])
    close(G.laplace(0.02), G.expect(lambda z: np.exp(-0.02 * z)))
    with anywhere():
        assert scipy.stats.kstest(G.rvs(4000, random_state=0), G.cdf).pvalue > 1e-4
