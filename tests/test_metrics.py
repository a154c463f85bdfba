"""Each metric against quadrature of its definition on the oracle's density, -40 dB to 80 dB."""

import functools
import math

import numpy as np
import oracle
import pytest
import scipy.optimize
import scipy.special
from support import N, R, best_two_of_three, close, exact_showpiece, law_a, law_b, showpiece

import mealgebra as me

GAINS_DB = np.array([-40, -15, 0, 12, 40, 80])
GAINS = 10.0 ** (GAINS_DB / 10)
MODELS = {
    "Rayleigh": (R(1), oracle.erlang(1, 1)),
    "mixed": (showpiece(), exact_showpiece()),
    "shared": (best_two_of_three(), oracle.best_exponentials([1, 1, 1], 2)),
    "oscillating": (law_b(), oracle.oscillating()),
}
each_model = pytest.mark.parametrize("model", MODELS)


@functools.cache
def weighted_nodes(model):
    """A fixed Gauss rule with the oracle's density in its weights."""
    edges = np.r_[0, np.geomspace(1e-24, 1e-14, 11)[:-1], np.geomspace(1e-14, 1, 70), 2:48]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(edges)[:, None] / 2
    z = (edges[:-1, None] + half * (1 + nodes)).ravel()
    with oracle.mp.workdps(180):
        return z, (half * weights).ravel() * MODELS[model][1].pdf(z)


def average(model, function):
    z, weights = weighted_nodes(model)
    return function(GAINS[:, None] * z) @ weights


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


@each_model
def test_outage_and_its_asymptote(model):
    Z, exact = MODELS[model]
    expected = exact.cdf(3 / GAINS)
    for way in (
        {"threshold": 3},
        {"threshold_db": 10 * math.log10(3)},
        {"rate": 2},
        {"rate": math.log(4), "unit": "nat"},
    ):
        close(me.outage(Z, gain_db=GAINS_DB, **way), expected, 1e-9)
    close(me.outage_asymptote(Z, 3, gain_db=150), exact.cdf(3e-15))
    close(me.arq_throughput(Z, 2, gain_db=GAINS_DB), 2 * exact.sf(3 / GAINS), 1e-9)
    assert me.diversity_order(Z) == round(math.log10(exact.cdf(1e-20) / exact.cdf(1e-21)))


def test_diversity_order_is_structural():
    assert [me.diversity_order(Z) for Z in (law_a(), law_b(), law_a() + law_b())] == [1, 3, 4]
    assert me.diversity_order(me.mixture([R(1e30), N(5)], [1e-200, 1])) == 1
    assert me.diversity_order((R(1e-6) ** 400 + R(1e6)).lower()) == 401
    assert me.diversity_order(showpiece().lower(form="polynomial")) == 6
    tie = (N(2, 1) & N(2, 3) & N(3, 1)) + me.mixture([R(1), R(4)], [0.5, 0.5])
    E = oracle.erlang
    exact = (E(2, 1) & E(2, 3) & E(3, 1)) + oracle.mixed([E(1, 1), E(1, 4)], [1, 1])
    close(me.outage_asymptote(tie, 1e-14), exact.cdf(1e-14))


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


@each_model
def test_truncated_harq(model):
    Z, exact = MODELS[model]
    sums, level = [exact, exact**2, exact**3], 3 / GAINS
    sent = 1 + sums[0].cdf(level) + sums[1].cdf(level)
    settings = {"max_transmissions": 3, "gain_db": GAINS_DB}
    close(me.harq_loss(Z, 2, **settings), sums[2].cdf(level), 1e-9)
    close(me.harq_transmissions(Z, 2, **settings), sent, 1e-9)
    close(me.harq_throughput(Z, 2, **settings), 2 * sums[2].sf(level) / sent, 1e-9)
    close(me.harq_loss(Z, 2, max_transmissions=[1, 2, 3]), [s.cdf(3) for s in sums], 1e-9)


@each_model
def test_persistent_harq(model):
    Z, exact = MODELS[model]
    mean, square = exact.moment(1), exact.moment(2)

    def renewals(level):
        if level > 1000:
            return level / mean + square / 2 / mean**2
        with oracle.mp.workdps(40):
            inverse = oracle.mp.invertlaplace(
                lambda s: 1 / s / (1 - exact.pdf.transform(s)), level, degree=60 + int(15 * level)
            )
        return float(inverse.real)

    gains = GAINS_DB[GAINS_DB != -15]
    expected = np.array([renewals(3 / 10 ** (g / 10)) for g in gains])
    close(me.harq_transmissions(Z, 2, gain_db=gains), expected, 1e-9)
    close(me.harq_throughput(Z, 2, gain_db=gains), 2 / expected, 1e-9)
    assert me.harq_loss(Z, 2) == 0


def test_persistent_harq_of_erlang_sums():
    nats = math.log(3)
    close(me.harq_transmissions(law_a() ** 3, nats, unit="nat"), 1.617220247, 1e-9)
    close(me.harq_transmissions(R(1) ** 3, nats, unit="nat"), 1.340126008, 1e-9)


@each_model
def test_interference(model):
    Z, exact = MODELS[model]

    # For Rayleigh interference of mean 2, each term c·t^k·exp(-at) averages in closed form.
    def averaged(terms, level):
        mp, t = oracle.mp, oracle.mp.mpf(level)
        parts = (
            c * t**k * mp.exp(-a * t) * mp.ff(k, j) / (a * t + 0.5) ** (j + 1) / 2
            for (a, k), c in terms.items()
            for j in range(k + 1)
        )
        return float(mp.fsum(parts).real)

    settings = {"interference": R(2), "gain_db": GAINS_DB}
    close(me.outage(Z, 3, **settings), [averaged(exact.cdf, 3 / g) for g in GAINS], 1e-9)
    close(me.arq_throughput(Z, 2, **settings), [2 * averaged(exact.sf, 3 / g) for g in GAINS], 1e-9)
    # A Rayleigh signal reads the interferer's transform.
    success = [math.exp(-3 / g) * exact.laplace(3 / g) for g in GAINS]
    close(me.arq_throughput(R(1), 2, interference=Z, gain_db=GAINS_DB) / 2, success, 1e-9)


def test_interference_known_answers():
    close(me.outage(law_a(), 0.6, interference=law_b()), 0.7976472224, 1e-9)
    close(1 - me.outage(law_a(), 0.6, interference=R(2)), 0.1412385249, 1e-9)
    rate = math.log2(41)
    close(me.arq_throughput(law_a(), rate, interference=law_b()) / rate, 3.370970635e-39, 1e-9)


def test_a_branch_shared_with_the_interference_is_refused():
    common = R(1, name="C")
    for ask in (me.outage, me.arq_throughput):
        with pytest.raises(me.SharedBranchError, match="both depend on C"):
            ask(common + R(2), 1, interference=0.1 * common)


@each_model
def test_bidirectional_relaying(model):
    Z, exact = MODELS[model]
    other, sf = N(2, 3), oracle.erlang(2, 3).sf
    expected = sum(r * exact.sf(t / GAINS) * sf(t / GAINS) for r, t in ((1, 1), (2, 3))) / 3
    close(
        me.bidirectional_relay_throughput(Z, other, other, Z, 1, 2, gain_db=GAINS_DB),
        expected,
        1e-9,
    )
    shared = me.bidirectional_relay_throughput(Z, Z + other, Z, Z, 1, 2)
    close(shared, (exact.sf(1) + 2 * exact.sf(3)) / 3)


def test_relaying_known_answer():
    links = law_a(), law_b(), R(2), 3 * law_a()
    close(me.bidirectional_relay_throughput(*links, 0.4, 0.7, unit="nat"), 0.1342369621, 1e-9)


def test_optimal_rate_for_rayleigh():
    best = me.optimal_rate(R(1), gain_db=GAINS_DB, unit="nat")
    rate = scipy.special.lambertw(GAINS).real
    close(best.rate, rate, 1e-9)
    close(best.throughput, rate * np.exp(-np.expm1(rate) / GAINS))
    close(me.optimal_rate(R(1), gain_db=12).rate, rate[3] / math.log(2), 1e-9)


@each_model
@pytest.mark.parametrize(
    "protocol", [{}, {"max_transmissions": 3}, {"max_transmissions": None}, {"interference": R(2)}]
)
def test_optimal_rate_against_a_dense_search(model, protocol):
    Z = MODELS[model][0]
    metric = me.harq_throughput if "max_transmissions" in protocol else me.arq_throughput
    best = me.optimal_rate(Z, gain_db=GAINS_DB, **protocol)
    rates = np.log2(1 + GAINS[:, None] * np.geomspace(1e-3, 1e4, 500))
    values = metric(Z, rates, gain_db=GAINS_DB[:, None], **protocol)
    for i, j in enumerate(values.argmax(1)):
        found = scipy.optimize.minimize_scalar(
            lambda rate, i=i: -metric(Z, rate, gain_db=GAINS_DB[i], **protocol),
            bracket=rates[i, j - 1 : j + 2],
        )
        close(best.throughput[i], -found.fun, 1e-9)
        close(best.rate[i], found.x, 1e-4)


def test_stationary_points_need_not_be_optima():
    points = me.stationary_rates(law_b(), [0.8, 1], unit="nat")
    close(10 ** (points.gain_db / 10), [176.2452420, 74.00560544], 1e-8)
    close(points.throughput, [2.036170362, 1.745394163], 1e-8)
    best = me.optimal_rate(law_b(), gain_db=points.gain_db, unit="nat")
    close(best.throughput, [3.453894525, 2.700910026], 1e-8)
    assert np.isnan(me.stationary_rates(R(1), 2).rate)
    interfered = me.stationary_rates(1.5 * law_a(), 0.2, interference=law_b(), unit="nat")
    close(interfered.rate, 2.657924286, 1e-9)


@pytest.mark.parametrize("limit", [3, None])
def test_stationary_curve_of_harq_passes_through_the_optimum(limit):
    best = me.optimal_rate(N(2), max_transmissions=limit, gain_db=10)
    close(
        me.stationary_rates(N(2), (2**best.rate - 1) / 10, max_transmissions=limit).gain_db,
        10,
        1e-8,
    )


CALLS = {
    "outage": lambda Z, x, **kw: me.outage(Z, rate=x, **kw),
    "interfered": lambda Z, x, **kw: me.outage(Z, x, interference=R(1), **kw),
    "asymptote": me.outage_asymptote,
    "outage_capacity": me.outage_capacity,
    "effective_capacity": me.effective_capacity,
    "arq": me.arq_throughput,
    "harq": me.harq_throughput,
    "harq_loss": functools.partial(me.harq_loss, max_transmissions=2),
    "incremental": functools.partial(me.harq_throughput, combining="ir"),
    "relay": lambda Z, x, **kw: me.bidirectional_relay_throughput(Z, Z, Z, Z, x, 1, **kw),
    "mimo": lambda Z, x, **kw: me.mimo_2x2_outage(x, **kw),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_arguments_broadcast_and_are_checked(call):
    Z = R(1) + R(2)
    table = call(Z, [[0.2], [0.7]], gain_db=[0, 5, 10])
    assert table.shape == (2, 3)
    assert type(call(Z, 0.7, gain_db=5)) is float
    close(call(Z.lower(), 0.7, gain_db=5), table[1, 1])
    assert call(Z, 0.7, gain_db=[]).shape == (0,)
    for bad in (-1, np.nan):
        with pytest.raises(me.MEError, match="must be"):
            call(Z, bad)
    with pytest.raises(
        me.MEError, match=r"shape \(2,\).* shape \(3,\)|shape \(3,\).* shape \(2,\)"
    ):
        call(Z, [0.2, 0.7], gain_db=[0, 5, 10])
    with pytest.raises(me.MEError, match="'bit', 'nat'"):
        call(Z, 0.5, unit="byte")
    with pytest.raises(me.MEError, match="gain_db"):
        call(Z, 0.5, gain_db=np.nan)


@pytest.mark.parametrize("decades", [-40, 40])
def test_a_gain_in_the_expression_is_a_gain_in_the_sweep(decades):
    scaled, gain_db = 10.0**decades * showpiece(), -10 * decades
    close(me.ergodic_capacity(scaled, gain_db=gain_db), 1.89077655026)
    close(me.optimal_rate(scaled, gain_db=gain_db).rate, me.optimal_rate(showpiece()).rate, 1e-9)


def test_a_long_unsorted_sweep_keeps_its_order():
    gains = np.random.default_rng(0).uniform(-40, 80, (20, 30))
    g = 10 ** (gains / 10)
    close(me.ber(R(1), "bpsk", gain_db=gains), 0.5 / (1 + g + np.sqrt(g * (1 + g))))


@pytest.mark.parametrize(
    ("ask", "error", "accepted"),
    [
        (lambda Z: me.outage(Z), me.MEError, "exactly one of threshold, threshold_db and rate"),
        (lambda Z: me.outage(Z, 1, rate=1), me.MEError, "got threshold and rate"),
        (lambda Z: me.outage(Z, -3), me.MEError, "threshold_db"),
        (lambda Z: me.outage(3.0, 1), TypeError, "Channel or an ME"),
        (lambda Z: me.ber(Z, "ook"), me.MEError, "'bpsk', 'dbpsk'"),
        (lambda Z: me.ber(Z, "32qam"), me.MEError, "square"),
        (lambda Z: me.ser(Z, "6psk"), me.MEError, "power of 2"),
        (lambda Z: me.ber(Z, 16), TypeError, "16qam"),
        (lambda Z: me.outage_capacity(Z, 1), me.MEError, "between 0 and 1"),
        (lambda Z: me.harq_loss(Z, 1, max_transmissions=0), me.MEError, "or None"),
        (lambda Z: me.harq_loss(Z, 1, max_transmissions=2.5), me.MEError, "whole"),
        (lambda Z: me.harq_loss(Z, 1, max_transmissions=10**9), me.LimitError, "None"),
        (lambda Z: me.harq_loss(Z, 1, combining="soft"), me.MEError, "'chase', 'ir'"),
        (lambda Z: me.optimal_rate(Z, max_transmissions=2, interference=R()), me.MEError, "ARQ"),
        (lambda Z: me.pep([Z], [1, 2]), me.MEError, "one entry for each"),
        (
            lambda Z: me.effective_capacity(law_b() ** 30 | Z, 100, gain_db=80),
            me.AccuracyError,
            "lower theta",
        ),
    ],
)
def test_errors_list_what_is_accepted(ask, error, accepted):
    with pytest.raises(error, match=accepted):
        ask(R(1))


def test_a_sweep_lowers_once(monkeypatch):
    from mealgebra.evaluation import parts as evaluation

    lowered, lower = [], evaluation.lower
    monkeypatch.setattr(evaluation, "lower", lambda node: lowered.append(node) or lower(node))
    Z = showpiece()
    for gains in (np.linspace(0, 40, 300), 3):
        me.outage(Z, 1, gain_db=gains)
        me.ber(Z, "16qam", gain_db=gains)
    assert 0 < len(lowered) == len(set(lowered)) <= 2
