"""Approximate branches warn where they were not checked, and only there."""

import functools
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, anywhere, close, log_quadrature, shadowing

import mealgebra as me

GAMMA, RICIAN = scipy.stats.gamma(2.5, scale=0.4), scipy.stats.ncx2(2, 20, scale=1 / 22)
SAMPLES = np.sort(RICIAN.rvs(10_000, random_state=0))


@functools.cache
def branch(name):
    if name == "measured":
        return me.fit(SAMPLES, name=name)
    return me.approximate({"smooth": GAMMA, "shadow": shadowing(8)}[name], name=name)


def warns_of(name):
    return pytest.warns(me.AccuracyWarning, match=f"the branch {name} was not checked")


def test_the_warning_names_the_branch_the_range_and_the_way_out():
    G = branch("measured")
    assert G.approximation.trusted == (SAMPLES[9], SAMPLES[-10])
    with warns_of("measured") as caught:
        me.ber(G, gain_db=[0, 5, 30])
    (warning,) = caught
    assert warning.filename == __file__
    for part in ("1 of these 3 values", f"{SAMPLES[9]:.3g} to {SAMPLES[-10]:.3g}", "more samples"):
        assert part in str(warning.message)


# Each question, then an argument for which it is safe, and one for which it is not.
QUESTIONS = {
    "cdf": (lambda G, x: G.cdf(x), [0, 0.5, 1e3], 1e-4),
    "sf": (lambda G, x: G.sf(x), [-1, 1e-9, 1.5], 12),
    "sf that underflows": (lambda G, x: G.sf(x), np.inf, 1e9),
    "pdf below": (lambda G, x: G.pdf(x), [-1, 1], 0),
    "pdf above": (lambda G, x: G.logpdf(x), 1, 12),
    "logcdf": (lambda G, x: G.logcdf(x), 0.5, 1e-4),
    "logsf": (lambda G, x: G.logsf(x), 0.5, 12),
    "ppf": (lambda G, q: G.ppf(q), [0, 0.01, 0.99, 1], 1e-8),
    "isf": (lambda G, q: G.isf(q), 0.01, 1e-8),
    "interval": (lambda G, q: G.interval(q), 0.95, 1 - 1e-9),
    "moment": (lambda G, k: G.moment(k), 2, 30),
    "laplace": (lambda G, s: G.laplace(s), [1, 1j], 1e5),
    "expect": (lambda G, k: G.expect(lambda z: z**k - 1), 1, 30),
    "a window": (lambda G, x: G.expect(lambda z: 1, lb=x, ub=2 * x), 0.5, 1e-4),
    "outage": (lambda G, x: me.outage(G, 1, gain_db=x), [-30, 3], 50),
    "ser": (lambda G, x: me.ser(G, "16qam", gain_db=x), 12, 60),
    "pep": (lambda G, x: me.pep(iter([G, R(1)]), [1, 1], gain_db=x), 3, 60),
    "outage capacity": (lambda G, q: me.outage_capacity(G, q, gain_db=[0, 9]), 0.01, 1e-9),
    "effective capacity": (lambda G, x: me.effective_capacity(G, x, gain_db=50), 0.1, 30),
    "service rate": (lambda G, x: me.effective_service_rate(G, x), 1, 1e5),
    "throughput": (lambda G, x: me.arq_throughput(G, x), 1, 4),
    "Chase": (lambda G, x: me.harq_loss(G, 1, max_transmissions=2, gain_db=x), 0, 50),
    "IR": (lambda G, x: me.harq_loss(G, 1, max_transmissions=2, combining="ir", gain_db=x), 0, 50),
    "relay": (lambda G, x: me.bidirectional_relay_throughput(G, R(99), R(99), G, x, x), 1, 4),
    "a sum": (lambda G, x: (G + R(1)).cdf(x), 1, 1e-4),
    "a strong partner": (lambda G, x: (x * G + R(1)).cdf(1), 1e-9, 1e6),
    "a weak hop": (lambda G, x: (G & R(x)).cdf(1e-9), 1e-3, 1e6),
    "copies": (lambda G, x: (G**3).cdf(x), 2.5, 1e-3),
    "a shared branch": (lambda G, x: ((G + (b := R(1))) | (2 * G + b / 2)).cdf(x), 2, 1e-4),
    "lowered": (lambda G, x: (G | R(1)).lower().cdf(x), 1, 1e-4),
    "reduced": (lambda G, x: G.lower().minimal().cdf(x), 1, 1e-4),
    "pickled": (lambda G, x: pickle.loads(pickle.dumps(G.lower())).cdf(x), 1, 1e-4),
    "amplitude": (lambda G, x: me.MatrixRayleigh(G).cdf(x), 1, 1e-2),
    "type one": (lambda G, x: me.MatrixGaussian(G).sf(x), [-9, 0, 1], 4),
}


@pytest.mark.parametrize("name", ["smooth", "measured"])
@pytest.mark.parametrize(("ask", "safe", "unsafe"), QUESTIONS.values(), ids=QUESTIONS)
def test_every_question_warns_outside_and_not_inside(name, ask, safe, unsafe):
    ask(branch(name), safe)
    with warns_of(name):
        ask(branch(name), unsafe)


@pytest.mark.parametrize("name", ["smooth", "measured", "shadow"])
def test_the_range_is_where_the_warnings_start(name):
    G = branch(name)
    low, high = G.approximation.trusted
    for curve in (G.pdf, G.cdf, G.sf):
        curve(np.geomspace(low * 1.0001, high / 1.0001, 300))
    for curve, outside in ((G.cdf, low / 1.5), (G.sf, 2 * high)):
        for depth in (1, 2, 10, 1e3, 1e12):
            with warns_of(name):
                curve(outside * depth ** (1 if outside > low else -1))


def test_known_cases():
    def ber(source, gain):
        return log_quadrature(
            lambda z: scipy.special.ndtr(-np.sqrt(2 * gain * z)) * source.pdf(z), 1e-20, 50
        )

    close(me.ber(branch("measured"), gain_db=5), ber(RICIAN, 10**0.5), 0.03)
    close(me.ber(branch("smooth"), gain_db=20), ber(GAMMA, 100), 0.01)
    for name, gain_db in (("measured", 30), ("smooth", 60)):
        with warns_of(name):
            me.ber(branch(name), gain_db=gain_db)


def test_an_upper_tail_warns_only_where_it_matters():
    shadow, smooth = branch("shadow"), branch("smooth")
    for ask in (
        lambda G: me.outage(R() ** 4, 1, interference=G, gain_db=40),
        lambda G: G.var(),
        lambda G: G.stats("k") if G is shadow else G.stats("mvs"),
        lambda G: me.lloyd_max(G, 4) if G is shadow else G.std(),
    ):
        with warns_of("shadow"):
            ask(shadow)
        ask(smooth)
    for G in (shadow, smooth, branch("measured")):
        me.outage(R(), 1, interference=G, gain_db=60)
        me.optimal_rate(G, gain_db=[0, 30])
        me.ergodic_capacity(G, gain_db=[-30, 60])
        me.mutual_information(G, R(1))
        G.mean(), G.median(), G.entropy(), G.support(), G.rvs(3)


def test_the_branch_at_fault_is_the_one_named():
    for order in ([0, 1, 2], [2, 1, 0], [1, 0, 2]):
        hops = [branch("smooth"), 1e-6 * branch("shadow"), 1e-6 * branch("measured")]
        Z = me.maximum([hops[i] for i in order])
        with warns_of("smooth"):
            Z.cdf(1e-4)


def test_a_doubt_too_large_to_settle_is_reported():
    a, b, c = (branch("smooth").copy() for _ in range(3))
    Z = (a + b) | (2 * b + c) | (c + 3 * a)
    with pytest.warns(me.AccuracyWarning, match="could not be shown"):
        Z.mean()


def test_scaling_uses_the_mean_of_the_source():
    source = shadowing(12)
    G, scale = me.approximate(source, snr_db=10), 10 / source.mean()
    assert abs(me.outage(G, 0.01) - 0.13169) <= G.approximation.error + 5e-6
    z = np.geomspace(G.approximation.trusted[0], 1e6, 3000)
    close(abs(G.cdf(z) - source.cdf(z / scale)).max(), G.approximation.error, 0.02)
    with pytest.raises(me.MEError, match="no finite mean"):
        me.approximate(scipy.stats.f(4, 2), snr=1)


@pytest.mark.parametrize(
    "law",
    [
        scipy.stats.nakagami(1.5),
        scipy.stats.rayleigh(scale=2),
        scipy.stats.rice(1),
        2 * scipy.stats.make_distribution(scipy.stats.nakagami)(nu=2.0),
    ],
)
def test_an_amplitude_law_is_not_read_as_a_power_in_silence(law):
    with pytest.warns(me.AccuracyWarning, match="amplitude=True"):
        me.approximate(law, tol=1e-2)
    assert abs(me.approximate(law, tol=1e-2, amplitude=False).cdf(1.3) - law.cdf(1.3)) < 1e-2
    assert abs(me.approximate(law, amplitude=True).cdf(1.69) - law.cdf(1.3)) < 1e-4


def test_amplitudes_are_squared():
    G = me.approximate(scipy.stats.nakagami(1.5, scale=3), snr=1, amplitude=True)
    close(G.cdf(0.01), scipy.special.gammainc(1.5, 0.015), 0.01)
    close(me.fit(np.sqrt(SAMPLES), amplitude=True).cdf(0.5), RICIAN.cdf(0.5), 0.1)
    with pytest.raises(TypeError, match="True or False"):
        me.fit(SAMPLES, amplitude="yes")


def test_a_channel_can_be_approximated():
    G = me.approximate(me.maximum(R(1).copies(40)), tol=1e-3)
    z = np.linspace(2, 12, 50)
    assert abs(G.cdf(z) - (-np.expm1(-z)) ** 40).max() <= G.approximation.error * 1.01
    assert G.lower().order < 40
    fitted = branch("measured")
    again = me.approximate(fitted, tol=1e-3, name="again")
    assert again.approximation.error > fitted.approximation.error
    assert again.approximation.trusted[0] > 0.95 * fitted.approximation.trusted[0]
    with warns_of("again"):
        again.cdf(SAMPLES[0] / 1.5)


@pytest.mark.parametrize("snr", [None, 50])
def test_the_error_of_a_fit_is_its_distance_from_the_samples(snr):
    levels = np.repeat([18, 19, 20, 22, 23, 38, 39, 40, 42], [20, 8, 3, 2, 5, 30, 15, 7, 10])
    readings = 10 ** (levels / 10)
    for samples in (readings, shadowing(8).rvs(20_000, random_state=1)):
        G, scaled = me.fit(samples, snr=snr), samples * (snr / samples.mean() if snr else 1)
        with anywhere():
            close(G.approximation.error, scipy.stats.kstest(scaled, G.cdf).statistic)
    close(me.fit(readings).cdf([300, 1000, 4000]), 0.38, 0.02)


@pytest.mark.parametrize(
    ("draw", "count"),
    [
        (lambda rng, n: shadowing(8).rvs(n, rng), 10**6),
        (lambda rng, n: shadowing(12).rvs(n, rng), 10**5),
        (lambda rng, n: rng.gamma(0.5, 1, n), 10**5),
        (lambda rng, n: rng.gamma(2.5, 1, n), 10**5),
        (lambda rng, n: rng.gamma(30, 1, n) * np.where(rng.random(n) < 0.002, 1e-4, 1), 10**5),
        (lambda rng, n: rng.gamma(3, 1, n) * (rng.random(n) > 0.002), 10**5),
        (lambda rng, n: rng.lognormal(0, 1, n) * (rng.random(n) > 0.3), 10**4),
    ],
    ids=["8 dB", "12 dB", "m = 0.5", "m = 2.5", "deep fades", "few zeros", "many zeros"],
)
def test_a_fit_follows_the_lower_tail(draw, count):
    samples = np.sort(draw(np.random.default_rng(5), count))
    ranks = np.geomspace(max(30, (samples == 0).sum()), count / 2, 60).astype(int)
    assert (abs(me.fit(samples).cdf(samples[ranks]) * count - ranks) < 4.2 * np.sqrt(ranks)).all()


def test_a_higher_order_is_advised_only_where_it_helps():
    rng = np.random.default_rng(6)
    tight = rng.gamma(40, 1, 5000)
    with pytest.warns(me.AccuracyWarning, match="raise max_order to") as caught:
        me.fit(tight, max_order=10)
    me.fit(tight, max_order=int(re.search(r"max_order to (\d+)", str(caught[0].message))[1]))
    clipped = np.maximum(rng.exponential(1, 5000), 0.3)
    with pytest.warns(me.AccuracyWarning, match="misses the samples") as caught:
        me.fit(clipped, max_order=5000)
    assert "raise max_order" not in str(caught[0].message)


def test_plots_draw_what_is_untrusted_faintly():
    gains = np.arange(0, 31)
    ax = me.plot_metric(
        functools.partial(me.ber, modulation="bpsk"), [branch("measured"), N(2)], gains
    )
    firm, faint, exact = (np.isfinite(line.get_ydata()) for line in ax.lines)
    assert [line.get_alpha() for line in ax.lines] == [None, 0.25, None]
    assert firm[:6].all()
    assert not firm[15:].any()
    assert (firm | faint).all()
    assert exact.all()
    assert "untrusted" in ax.get_legend().texts[-1].get_text()
    assert len(me.plot_metric(me.ber, branch("measured"), gains[:5]).get_legend().texts) == 1
    assert len(me.plot_distribution(branch("measured"), "cdf").lines) == 2
    plt.close("all")
