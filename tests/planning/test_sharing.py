"""Shared branches, differences and order statistics."""

import itertools
import math
import operator

import numpy as np
import oracle
import pytest
from support import N, R, close, law_b, matches_sample, named, same_curves, same_signed_curves

import mealgebra as me

Z = np.array([1e-40, 1e-9, 1e-3, 0.3, 1, 5, 60, 1e3, 1e5, 5e6])
E = oracle.erlang


def rules(channel):
    return [step.rule for step in channel.explain().steps]


@pytest.mark.parametrize("means", [(1, 2), (1e-4, 1e4), (1, 1 + 1e-12)])
def test_maximum_plus_minimum_is_the_sum(means):
    a, b = N(2, means[0]), N(3, means[1])
    exact = E(2, means[0]) + E(3, means[1])
    same_curves((a | b) + (a & b), exact, Z)
    same_curves(a + b - (a & b), E(2, means[0]) | E(3, means[1]), Z)
    same_curves((a | 3 * b) + (a & 3 * b) - 2 * b, exact, Z)


def test_identities_with_signs():
    a, b = law_b(), law_b()
    exact = oracle.oscillating() ** 2
    same_signed_curves((a | b) + (a & b), exact, Z)
    same_signed_curves((a | 3 * b) + (a & 3 * b) - 2 * b, exact, Z)
    assert me.diversity_order((a | 3 * b) + (a & 3 * b) - 2 * b) == 6


def test_cones_with_cyclic_branches():
    a, b = me.from_phase_type([0.5, 0.5], [[-3, 2], [1, -2]]), R(2)  # the first is Rayleigh(1)
    gap = oracle.mixed([E(1, 1), E(1, 4)], [1, 4])
    same_curves((a - 2 * b) | (2 * b - a), gap, Z)
    same_curves((a | 2 * b) - (a & 2 * b), gap, Z)


@pytest.mark.parametrize("means", [(1, 1, 1), (1, 2, 5), (1e-4, 1, 1e4)])
def test_spellings_of_best_two_of_three(means):
    a, b, c = named("ABC", means)
    exact = oracle.best_exponentials(means, 2)
    for rule, channel in [
        ("sum minus extreme", a + b + c - (a & b & c)),
        ("best subset", (a + b) | (b + c) | (a + c)),
        ("race construction", me.sum_of_strongest([a, b, c], 2)),
        ("race construction", (a | b | c) + me.kth_strongest([a, b, c], 2)),
        ("cone construction", (a + (b | c)) | (b + c)),
    ]:
        assert rule in rules(channel)
        assert channel.explain().order == channel.lower(form="product").order
        same_curves(channel, exact, Z)
        close(me.ber(channel, "bpsk", gain_db=60), exact.bpsk(1e6))


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_order_statistics_of_unlike_and_iid_branches(k):
    specs = [(1, 1e-3), (2, 1), (2, 1), (3, 1e3)]
    ranked = me.kth_strongest([N(*spec) for spec in specs], k)
    same_curves(ranked.lower(), oracle.kth_largest([E(*spec) for spec in specs], k), Z)
    means = [0.1, 1, 1, 40]
    same_curves(me.sum_of_strongest(map(R, means), k), oracle.best_exponentials(means, k), Z)
    signed = me.kth_strongest([*law_b().copies(3), R(1)], k).lower()
    same_signed_curves(signed, oracle.kth_largest([*[oracle.oscillating()] * 3, E(1, 1)], k), Z)


def test_orders_of_generalised_selection():
    iid = me.sum_of_strongest(R(1).copies(64), 4).lower()
    assert iid.order <= 64
    close(iid.mean(), sum(min(4, n) / n for n in range(1, 65)))
    assert me.sum_of_strongest([R(1 + i) for i in range(8)], 3).lower().order <= 255
    nakagami = me.sum_of_strongest(N(2).copies(10), 3).lower()
    assert nakagami.order <= 65
    draws = np.random.default_rng(0).gamma(2, 0.5, (20_000, 10))
    matches_sample(nakagami.cdf, np.sort(draws)[:, -3:].sum(1))


def test_bridge_network_against_its_up_and_down_states():
    specs = [(1, 1), (2, 30), (1, 0.01), (2, 1), (1, 5)]
    paths = [(0, 3), (1, 4), (0, 2, 4), (1, 2, 3)]
    links, laws = [N(*spec) for spec in specs], [E(*spec) for spec in specs]
    network = me.maximum(me.minimum(links[i] for i in path) for path in paths)
    connected = oracle.Terms()
    for up in itertools.product([False, True], repeat=5):
        if any(all(up[i] for i in path) for path in paths):
            connected += oracle.all_of(
                [x.sf if u else x.cdf for x, u in zip(laws, up, strict=True)]
            )
    assert "race construction" in rules(network)
    same_curves(network, oracle.Exact(connected), Z)
    assert me.diversity_order(network) == 3


def test_rules_for_shared_branches():
    a, b, c, d = N(2, 1), N(2, 2), N(2, 3), N(2, 5)
    x, y, z, w = E(2, 1), E(2, 2), E(2, 3), E(2, 5)
    for rule, channel, exact, order in [
        ("common terms", (a + b) | (a + c), x + (y | z), 10),
        ("common terms", (a + b) & (c + a), x + (y & z), 6),
        ("common terms", d | (a & b) | (a & c), w | (x & (y | z)), 50),
        ("absorption", a | (a & b), x, 2),
        ("absorption", a & (a | b), x, 2),
        ("absorption", a | (a + b), x + y, 4),
        ("absorption", (2 * a) & (3 * a), 2 * x, 2),
        ("idempotence", 0.1 * a + b + 0.2 * a - 0.3 * a, y, 2),
        ("idempotence", a | b | a, x | y, 8),
        ("repeated expression", (a | b) + (b | a), 2 * (x | y), 8),
    ]:
        assert rule in rules(channel)
        assert channel.lower(form="product").order == order
        same_curves(channel, exact, Z)


def test_only_the_smallest_core_is_constructed():
    a, b = R(1) | R(2), R(3) + R(4)
    others = [R(10 + i) for i in range(30)]
    channel = sum(others[:15]) + (a | b) + sum(others[15:]) + (a & b)
    assert channel.lower().order == 30 + 3 * 2 + 3 + 2
    best = E(1, 1) | E(1, 2)
    close(channel.var(), best.moment(2) - best.moment(1) ** 2 + 25 + (np.arange(10, 40) ** 2).sum())


def test_a_hop_common_to_many_relays_factors_out():
    hop, means = N(2, 4), 1 + np.arange(300) / 100
    network = me.maximum(hop & R(mean) for mean in means)
    close(network.sf(9), E(2, 4).sf(9) * (1 - np.prod(-np.expm1(-9 / means))))


def test_mixtures_that_share_a_branch():
    a, b = N(2, 1), R(3)
    choice = me.mixture([a, b], [0.3, 0.7])
    for channel, cases in [
        (choice + a, [2 * E(2, 1), E(2, 1) + E(1, 3)]),
        (choice | a, [E(2, 1), E(2, 1) | E(1, 3)]),
        (a + b - choice, [E(1, 3), E(2, 1)]),
        (me.mixture([a, a + b], [0.3, 0.7]), [E(2, 1), E(2, 1) + E(1, 3)]),
    ]:
        assert "conditioning" in rules(channel)
        same_curves(channel, oracle.mixed(cases, [0.3, 0.7]), Z)
    same_curves(choice + 1 * choice, 2 * oracle.mixed([E(2, 1), E(1, 3)], [0.3, 0.7]), Z)


def test_parts_may_be_negative_if_the_whole_is_not():
    a, b, c = named("ABC")
    close(((a - b) | c).cdf(Z), -np.expm1(-Z) * (1 - np.exp(-Z) / 2))
    assert ((a - a) | b | b & (c - c)).explain().order == 1
    same_curves((a | b) - a + c, oracle.mixed([E(1, 1), E(2, 2)], [1, 1]), Z)
    draws = np.random.default_rng(0).exponential(size=(5, 20_000))
    expected = np.maximum(draws[0] - draws[1] + draws[2] - draws[3], draws[4])
    matches_sample((((a - b) ** 2) | c).cdf, expected)


def random_shared_expression(rng, size):
    """An expression, and its values on samples that are drawn here and combined by NumPy."""
    grid = np.linspace(0, 30, 300_001)
    cdf = 1 - np.exp(-grid) * (50 - np.cos(7 * grid) + 7 * np.sin(7 * grid)) / 49
    pool = [
        (law_b(), np.interp(rng.random(size), cdf, grid)),
        (R(1), rng.exponential(1, size)),
        (R(2), rng.exponential(2, size)),
        (N(2, 1), rng.gamma(2, 0.5, size)),
    ][: rng.integers(2, 5)]
    for step in range(rng.integers(3, 7)):
        others = rng.choice(len(pool) - 1, 2) if step else (0, 0)
        (a, x), (b, y), (c, z) = pool[-1], pool[others[0]], pool[others[1]]
        g, pick = rng.choice([1, 1, 2, 0.3]), rng.random(size) < 0.4
        b, y = g * b, g * y
        pool.append(
            [
                (a + b, x + y),
                (a | b, np.maximum(x, y)),
                (a & b, np.minimum(x, y)),
                (a + c - (a & b), x + z - np.minimum(x, y)),
                ((a - b) | c, np.maximum(x - y, z)),
                (me.mixture([a, b], [0.4, 0.6]), np.where(pick, x, y)),
                (me.sum_of_strongest([a, b, c], 2), np.sort([x, y, z], axis=0)[1:].sum(0)),
            ][rng.integers(7)]
        )
    return pool[-1]


@pytest.mark.parametrize("seed", range(60))
def test_random_shared_expression_against_simulation(seed):
    rng = np.random.default_rng(seed)
    channel, values = random_shared_expression(rng, 40_000)
    while channel.explain().order > 1000:  # to keep the test quick
        channel, values = random_shared_expression(rng, 40_000)
    levels = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
    points, noise = np.quantile(values, levels), np.sqrt(levels * (1 - levels) / len(values))
    triple = channel.lower(form="product")
    assert triple.order == channel.explain().order
    assert (abs(triple.cdf(points) - levels) < 4.5 * noise).all()
    close(channel.cdf(points), triple.cdf(points), 1e-9)
    own = channel.rvs(4000, random_state=seed)
    assert abs((own <= points[3]).mean() - 0.5) < 4.5 * 0.5 / math.sqrt(3600)


@pytest.mark.parametrize(
    ("write", "reason"),
    [
        (lambda a, b, c: a - b, "negative when G2 > G1"),
        (lambda a, b, c: 2 * a - b, r"negative when G2 > 2\*G1"),
        (lambda a, b, c: a + b - c, r"negative when G3 > G1 \+ G2"),
        (lambda a, b, c: (a - b) & c, "can be negative.*G2 = 2"),
        (lambda a, b, c: (a + b) - 2.001 * (a & b), "can be negative"),
        (lambda a, b, c: (a | 2 * b) - 0.4 * (a + 4 * b), "can be negative"),
        (lambda a, b, c: (a - b) ** 2, "can be negative"),
        (lambda a, b, c: me.mixture([a, b - c], [0.5, 0.5]), "can be negative"),
        (lambda a, b, c: a - a.copy(), "negative when G1' > G1"),
        (lambda a, b, c: sum(a.copies(100)) + sum(map(R, range(2, 99))) - b, "can be negative"),
        (lambda a, b, c: a - a, "mass at zero"),
        (lambda a, b, c: (a - a) & b, "mass at zero"),
        (lambda a, b, c: (a | b) + (a & b) - a - b, "mass at zero"),
    ],
)
@pytest.mark.parametrize("use", ["lower", "mean", "rvs", "explain"])
def test_what_is_not_positive_is_refused_with_a_witness(write, reason, use):
    channel = write(*named(["G1", "G2", "G3"]))
    with pytest.raises(me.NotPositiveError, match=reason):
        getattr(channel, use)()


@pytest.mark.parametrize(
    ("count", "inner", "outer"),
    [(12, operator.add, me.maximum), (30, operator.and_, me.maximum), (14, operator.or_, me.mrc)],
)
def test_a_core_too_large_is_refused_by_its_shared_branches(count, inner, outer):
    ring = [N(2, 1 + i, name=f"L{i}") for i in range(count)]
    channel = outer(inner(ring[i - 1], ring[i]) for i in range(count))
    for use in (channel.lower, channel.mean)[: 1 if inner is operator.and_ else 2]:  # a network
        with pytest.raises(me.LimitError, match=r"shares L\d+, L\d+, "):
            use()
    assert "shared" in str(channel.explain())
    assert channel.rvs(3, random_state=0).min() > 0


def test_many_entangled_mixtures_are_refused():
    common = R(1, name="C")
    channel = sum(me.mixture([common, R(2 + i)], [0.5, 0.5]) for i in range(40))
    with pytest.raises(me.LimitError, match="shares C"):
        channel.lower()


def test_explain_names_shared_branches_and_the_construction():
    a, b, c = named("ABC")
    text = str(((a + b) | (2 * b + c / 2) & 3 * a).explain())
    assert "A and B: one variable each" in text
    assert "cone construction" in text
