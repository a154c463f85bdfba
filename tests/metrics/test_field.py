"""Secrecy, short packets, sensing, power control and targets, against their definitions."""

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from support import N, R, close, log_quadrature, within_noise

import mealgebra as me

GAINS_DB = np.array([-20, 0, 25, 60])
GAINS = 10 ** (GAINS_DB / 10)
LAWS = {
    "ME": (lambda: N(2, 2), scipy.stats.gamma(2)),
    "true": (lambda: me.AlphaMu(3, 1, scipy.special.gamma(5 / 3)), scipy.stats.weibull_min(1.5)),
    "ratio": (lambda: N(2, 2) / N(3, 3), scipy.stats.betaprime(2, 3)),
}


@pytest.fixture(params=LAWS)
def pair(request):
    model, frozen = LAWS[request.param]
    return model(), frozen


def mean(function, frozen, low=1e-22):
    return log_quadrature(lambda z: function(z) * frozen.pdf(z), low, max(1e8, low * 1e4), 1200)


def test_secrecy(pair):
    Z, frozen = pair
    spy = scipy.stats.gamma(1.5)
    lost = [mean(lambda e, g=g: frozen.cdf((2**0.5 * (1 + e) - 1) / g), spy) for g in GAINS]
    close(me.secrecy_outage(Z, N(1.5, 1.5), 0.5, gain_db=GAINS_DB), lost, 1e-8)

    def capacity(g):  # against a Rayleigh eavesdropper, the inner mean is an exponential integral
        def given(z):
            return np.log1p(g * z) - np.e * (scipy.special.exp1(1) - scipy.special.exp1(1 + g * z))

        return mean(given, frozen)

    found = me.secrecy_capacity(Z, R(), gain_db=GAINS_DB, unit="nat")
    close(found, [capacity(g) for g in GAINS], 1e-8)


def test_secrecy_with_a_shared_branch():
    common, draws = R(), np.random.default_rng(0).exponential(size=(2, 400_000))
    main, spy = common + R(), 2 * common
    gap = np.log2((1 + 10 * (draws[0] + draws[1])) / (1 + 2 * draws[0]))
    within_noise(me.secrecy_outage(main, spy, 2, gain_db=10), gap < 2)
    within_noise(me.secrecy_capacity(main, spy, gain_db=10), np.maximum(gap, 0))
    close(me.secrecy_outage(R(3), R(1), [0, 1]), [0.25, 1 - 0.6 * np.exp(-1 / 3)])
    both = me.secrecy_outage(lambda g: g * R(3), lambda g: g * R(1), 0, gain_db=[0, 30])
    close(both, 0.25)


def test_short_packets(pair):
    Z, frozen = pair

    def lost(z):
        capacity, dispersion = np.log1p(z), z * (2 + z) / (1 + z) ** 2
        return scipy.stats.norm.sf((capacity - 0.75 * np.log(2)) * np.sqrt(200 / dispersion))

    expected = [mean(lambda z, g=g: lost(g * z), frozen) for g in GAINS]
    close(me.block_error_rate(Z, 0.75, blocklength=200, gain_db=GAINS_DB), expected, 1e-8)
    close(me.block_error_rate(Z, 1, blocklength=1e13), frozen.cdf(1), 1e-9)


def test_energy_detection(pair):
    Z, frozen = pair
    level, n = scipy.stats.gamma(5).isf(1e-3), np.arange(90)

    def found(z):
        weights = scipy.stats.poisson.pmf(n, z[..., None])
        return 1 - weights @ scipy.special.gammainc(5 + n, level)

    expected = [
        log_quadrature(lambda z, g=g: found(g * z) * frozen.pdf(z), 1e-12, 1e5, 80) for g in GAINS
    ]
    close(me.detection_probability(Z, 1e-3, time_bandwidth=5, gain_db=GAINS_DB), expected, 1e-8)


def test_power_control(pair):
    Z, frozen = pair
    for g in GAINS:

        def spent(u, g=g):
            return mean(lambda z: np.exp(-u) - 1 / z, frozen, np.exp(u)) - g

        def truncated(u, g=g):
            cost = mean(lambda z: 1 / z, frozen, np.exp(u))
            return -frozen.sf(np.exp(u)) * np.log2(1 + g / cost)

        cut = np.exp(scipy.optimize.brentq(spent, -16, 2, xtol=1e-12))
        expected = {
            "waterfilling": mean(lambda z, cut=cut: np.log2(z / cut), frozen, cut),
            "inversion": np.log2(1 + g / mean(lambda z: 1 / z, frozen)),
            "truncated inversion": -scipy.optimize.minimize_scalar(truncated, bounds=(-6, 2)).fun,
        }
        for power, value in expected.items():
            close(me.ergodic_capacity(Z, power=power, gain_db=10 * np.log10(g)), value, 1e-8)


def test_power_control_with_masses():
    # Half of the time the link is dead, and the other half gets twice the power.
    def on_off(g):
        return me.where(R() > np.log(2), 3 * g, 0)

    for power in ("waterfilling", "truncated inversion"):
        close(me.ergodic_capacity(on_off, power=power, gain_db=[0, 10]), np.log2([7, 61]) / 2, 1e-8)
    assert me.ergodic_capacity(on_off, power="inversion") == 0


def test_known_answers():
    close(me.ergodic_capacity(R(10), power="waterfilling"), 2.9794218653)
    close([me.ergodic_capacity(Z, power="inversion") for Z in (N(2, 10), R(10))], [np.log2(6), 0])
    close(me.secrecy_capacity(R(10), R(1)), 2.100412480019)
    close(me.block_error_rate(R(10), 0.75, blocklength=200), 0.06639445905759)
    close(me.detection_probability(R(5), 0.1, time_bandwidth=5), 0.534357847298)
    close(me.required_gain_db(me.ber, R(), 1e-3), 23.96635603021)


def test_mimo_capacity():
    modes = [me.eigenmode(n_tx=4, n_rx=3, k=k, snr=1 / 4) for k in (1, 2, 3)]
    expected = sum(me.ergodic_capacity(mode, gain_db=GAINS_DB) for mode in modes)
    close(me.mimo_capacity(n_tx=4, n_rx=3, gain_db=GAINS_DB), expected, 1e-9)
    rng = np.random.default_rng(0)
    H = rng.normal(size=(200, 64, 64)) + 1j * rng.normal(size=(200, 64, 64))
    drawn = np.log2(1 + 100 / 128 * np.linalg.svd(H, compute_uv=False) ** 2).sum(1)
    within_noise(me.mimo_capacity(n_tx=64, n_rx=64, gain_db=20), drawn)


def test_targets_broadcast():
    targets, thresholds = np.array([0.9, 1e-3, 1e-25]), np.array([[1], [3]])
    needed = me.required_gain_db(me.outage, R(), targets, threshold=thresholds)
    close(10 ** (needed / 10), -thresholds / np.log1p(-targets), 1e-9)
    rates = me.achievable_rate(me.outage, R(), [0.5, 1e-9], gain_db=[[0], [60]], unit="nat")
    close(rates, np.log1p(-np.array([[1], [1e6]]) * np.log1p([-0.5, -1e-9])), 1e-9)


def test_targets_of_rising_metrics_functions_and_events():
    gain = me.required_gain_db(me.mimo_capacity, None, 10, n_tx=2, n_rx=2)
    close(me.mimo_capacity(n_tx=2, n_rx=2, gain_db=gain), 10)
    close(me.required_gain_db(me.probability, lambda g: g * R() > 1, np.exp(-0.01)), 20, 1e-8)
    rate = me.achievable_rate(me.block_error_rate, N(2, 100), 1e-3, blocklength=100)
    close(me.block_error_rate(N(2, 100), rate, blocklength=100), 1e-3, 1e-9)
    core = (x := N(2.5)) * (y := N(3)) / (x + y) + x  # its far trials must not warn
    close(
        me.outage(core, 1, gain_db=me.required_gain_db(me.outage, core, 1e-30, threshold=1)),
        1e-30,
        1e-8,
    )


def test_a_target_under_a_floor_gives_the_best_value():
    with pytest.raises(me.MEError, match=r"best value of outage is 0\.25,"):
        me.required_gain_db(me.outage, lambda g: g * R(3) / (g * R() + 1), [0.5, 0.1], threshold=1)
    with pytest.raises(me.MEError, match="both rises and falls"):
        me.achievable_rate(me.arq_throughput, R(), 0.3)


def test_a_doubtful_target_warns():
    with pytest.warns(me.AccuracyWarning):
        me.required_gain_db(me.outage, me.approximate(scipy.stats.lognorm(1)), 1e-15, threshold=1)


def test_information_adds_up_to_the_rate():
    settings = {"combining": "information", "max_transmissions": 3}
    close(me.harq_loss(N(2, 2), 4, **settings), scipy.stats.gamma(6).cdf(4))
    close(me.harq_loss(N(2, 2), 4, unit="nat", **settings), scipy.stats.gamma(6).cdf(4))
    close(me.harq_throughput(R(2), 3, combining="information"), 3 / 2.5)
    best = me.optimal_rate(R(2), combining="information")
    close([best.rate, best.throughput], [2, 2 / np.e], 1e-8)


@pytest.mark.parametrize("combining", ["ir", "information"])
@pytest.mark.parametrize("model", [lambda: R(10), lambda: N(30, 10), lambda: R(3) & 3])
def test_the_best_rate_beats_a_grid(combining, model):
    Z, settings = model(), {"combining": combining, "max_transmissions": 3}
    best = me.optimal_rate(Z, **settings)
    others = me.harq_throughput(
        Z, best.rate * np.r_[1, np.linspace(0.21, 3.01, 15), 0.98, 1.02], **settings
    )
    close(best.throughput, others[0], 1e-6)
    assert best.throughput > others[1:].max()


def test_a_sender_that_persists_has_no_finite_best_rate():
    best = me.optimal_rate(R(10), combining="ir", max_transmissions=None)
    assert best.rate == np.inf
    close(best.throughput, me.harq_throughput(R(10), 1e5, combining="ir"), 1e-4)


@pytest.mark.parametrize(
    ("ask", "name"),
    [
        (lambda: me.secrecy_outage(R(), R(), -1), "rate"),
        (lambda: me.block_error_rate(R(), 1, blocklength=0), "blocklength"),
        (lambda: me.detection_probability(R(), 1, time_bandwidth=2), "false_alarm"),
        (lambda: me.detection_probability(R(), 0.1, time_bandwidth=0), "time_bandwidth"),
        (lambda: me.ergodic_capacity(R(), power="max"), "power"),
        (lambda: me.simulate(me.ergodic_capacity, R(), power="inversion"), "power"),
        (lambda: me.mimo_capacity(n_tx=0, n_rx=1), "n_tx"),
        (lambda: me.required_gain_db(me.ber, R(), 0), "target"),
        (lambda: me.required_gain_db(me.ber, R(), 0.1, gain_db=3), "gain_db"),
        (lambda: me.optimal_rate(R(), combining="soft"), "combining"),
    ],
)
def test_a_parameter_out_of_range_is_named(ask, name):
    with pytest.raises(me.MEError, match=name):
        ask()
