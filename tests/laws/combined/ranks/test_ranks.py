"""Ranks, sums of the best k and networks, without a triple."""

import itertools

import networkx as nx
import numpy as np
import oracle
import pytest
import scipy.integrate
import scipy.stats
from support import N, R, close, matches_sample, same_curves, shadowing
from views import drawn

import mealgebra as me

Ri = me.Rician


def falling(count, m):
    return [N(m, 10 ** (-i / count)) for i in range(count)]


def with_channels(network, channel):
    for *_, data in network.edges(data=True):
        data["channel"] = channel()
    return network


BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]


def test_known_answers():
    close(me.kth_strongest(Ri(5).copies(4), 2).cdf(1), 0.4057612978774, 1e-9)
    close(me.kth_strongest(falling(20, 1), 3).cdf(1), 0.6510924753163, 1e-9)
    a, b, c, d, e = Ri(3).copies(5)
    written = (a & d) | (b & e) | (a & c & e) | (b & c & d)
    routed = me.best_route(with_channels(nx.Graph(BRIDGE), lambda: Ri(3)), "s", "t")
    close([written.cdf(0.1), routed.cdf(0.1)], 0.001559004429941, 1e-9)
    close(me.sum_of_strongest(Ri(5).copies(4), 2).cdf(1), 0.002551481932439, 1e-9)
    best = me.sum_of_strongest(falling(16, 1), 4)
    close(me.ber(best, "dbpsk", gain_db=[0, 10]), [0.01423285028351, 1.260855331511e-8], 1e-9)
    close(me.sum_of_strongest(falling(16, 2), 4).cdf(3), 0.1906693227, 1e-8)  # by Euler's inversion


@pytest.mark.parametrize("k", [2, 4, 5])
def test_a_rank_of_unlike_branches(k):
    specs = [(1, 1e-4), (3, 1), (3, 1), (4, 30), (2, 1e4), (4, 2)]
    Z = me.kth_strongest([N(*spec) for spec in specs], k)
    exact = oracle.kth_largest([oracle.erlang(*spec) for spec in specs], k)
    assert "decision diagram" in str(Z.explain())
    same_curves(Z, exact, np.r_[Z.ppf([1e-100, 1e-9, 0.5]), Z.isf([1e-9, 1e-100])])
    close([Z.mean(), me.ber(Z, gain_db=30)], [exact.moment(1), exact.bpsk(1e3)], 1e-9)
    close(me.outage_asymptote(Z, 1e-20), exact.cdf(1e-20))


def test_a_rank_of_many():
    Z, gamma = me.kth_strongest(N(2.5).copies(160), 60), scipy.stats.gamma(2.5, scale=0.4)
    z = np.array([0.2, 1, 3])
    close(
        [Z.cdf(z), Z.sf(z)],
        [scipy.stats.binom.cdf(59, 160, gamma.sf(z)), scipy.stats.binom.sf(59, 160, gamma.sf(z))],
        1e-9,
    )
    assert me.diversity_order(Z) == 252.5


def untold(mean):
    """Rayleigh fading that is not known to be ME."""
    return me.from_distribution(scipy.stats.expon(scale=mean))


@pytest.mark.parametrize(
    ("means", "k"), [((1, 1, 1, 1), 2), ((1e-3, 1, 2, 1e3), 3), ((1, 2, 3, 4, 5), 2)]
)
def test_the_best_k_by_inversion(means, k):
    Z, exact = me.sum_of_strongest(map(untold, means), k), oracle.best_exponentials(means, k)
    same_curves(Z, exact, np.r_[Z.ppf([1e-100, 1e-40, 1e-9, 0.3]), Z.isf([0.1, 1e-40])], 1e-7)
    gains = np.array([-40, 0, 20, 60])
    close(me.ber(Z, gain_db=gains), [exact.bpsk(g) for g in 10 ** (gains / 10)], 1e-9)
    close(
        [Z.mean(), Z.moment(3), Z.laplace(0.3 + 0.2j)],
        [exact.moment(1), exact.moment(3), exact.laplace(0.3 + 0.2j)],
        1e-8,
    )
    close(me.outage_asymptote(Z, 1e-15), exact.cdf(1e-15), 1e-9)
    same_curves(Z + R(1), exact + oracle.erlang(1, 1), np.array([1e-5, 1, 50]), 1e-7)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.sf(500 * max(means))


def test_the_best_k_of_many_and_all_but_the_strongest():
    Z, gaps = (
        me.sum_of_strongest(untold(1).copies(64), 8),
        me.mrc(R(min(8, n) / n) for n in range(1, 65)),
    )
    same_curves(Z, gaps, np.r_[gaps.ppf([1e-40, 0.5]), gaps.isf(1e-40)], 1e-7)
    close(
        me.ergodic_capacity(Z, gain_db=[-30, 30]),
        me.ergodic_capacity(gaps, gain_db=[-30, 30]),
        1e-9,
    )
    branches, gaps = untold(1).copies(5), me.mrc(R((n - 1) / n) for n in range(2, 6))
    weakest = sum(branches) - me.maximum(branches)
    same_curves(weakest, gaps, np.array([1e-9, 0.5, 3, 60]), 1e-7)
    close(me.outage_asymptote(weakest, 1e-15), gaps.cdf(1e-15), 1e-9)


def test_an_me_law_goes_on_by_its_triple_where_inversion_stops():
    Z = me.sum_of_strongest([N(m, m + i / 9) for i, m in enumerate([2, 3, 3, 4, 4])], 2)
    assert "inversion" in str(Z.explain())
    close(Z.sf([3, 600]), Z.lower().sf([3, 600]), 1e-8)


@pytest.mark.parametrize("law", [shadowing(8), scipy.stats.gamma(0.3), scipy.stats.uniform(0, 1)])
def test_the_best_two_of_awkward_laws(law):
    Z = me.sum_of_strongest(me.from_distribution(law).copies(4), 2)
    for z in 2 * law.ppf([0.01, 0.4, 0.9]):
        # The second strongest is x, and the strongest lies between x and z - x.
        def integrand(share, z=z):
            x = law.ppf(share)
            return 12 * share**2 * (law.cdf(z - x) - share)

        kink = [law.cdf(z - 1)] if law.support()[1] == 1 and z > 1 else None
        expected = scipy.integrate.quad(integrand, 0, law.cdf(z / 2), epsabs=0, points=kink)[0]
        close(Z.cdf(z), expected, 1e-6)
    draws = np.sort(law.rvs((50_000, 4), random_state=0))[:, 2:].sum(1)
    assert abs(Z.laplace(1) - np.exp(-draws).mean()) < 0.005


def by_up_and_down_states(network, source, target, z):
    edges, below = list(network.edges(data="channel")), 0
    curves = [(link.cdf(z), link.sf(z)) for *_, link in edges]
    for up in itertools.product([0, 1], repeat=len(edges)):
        working = nx.create_empty_copy(network)
        working.add_edges_from(edge[:2] for edge, state in zip(edges, up, strict=True) if state)
        if not nx.has_path(working, source, target):
            below += np.prod([pair[state] for pair, state in zip(curves, up, strict=True)], 0)
    return below


@pytest.mark.parametrize("seed", range(12))
def test_best_route_on_random_networks(seed):
    rng, directed = np.random.default_rng(seed), bool(seed % 2)
    network = nx.MultiDiGraph() if directed else nx.MultiGraph()
    network.add_edges_from([(0, 1), (1, 4), *rng.integers(6, size=(8, 2)).tolist()])
    with_channels(network, lambda: N(rng.choice([1, 1.5]), rng.uniform(1, 9)))
    Z, z = me.best_route(network, 0, 4), np.array([1e-12, 0.5, 4])
    close(Z.cdf(z), by_up_and_down_states(network, 0, 4, z))
    matches_sample(Z.cdf, Z.rvs(3000, random_state=0))
    close(Z.pdf(2), (Z.cdf(2.0001) - Z.cdf(1.9999)) / 2e-4, 1e-6)


def test_best_route_lowers_and_shares():
    network = with_channels(nx.Graph(BRIDGE), R)
    Z, z = me.best_route(network, "s", "t"), np.array([1e-9, 1, 30])
    up = np.exp(-z)
    close(Z.lower().sf(z), 2 * up**2 + 2 * up**3 - 5 * up**4 + 2 * up**5)
    assert {"best route", "from s to t", "a ↔ b"} <= set(drawn(Z))
    common, other = Ri(2), Ri(4)
    network["s"]["a"]["channel"], network["s"]["b"]["channel"] = common, common & other
    shared = me.best_route(network, "s", "t") | me.kth_strongest([common, other, N(0.7)], 2)
    matches_sample(shared.cdf, shared.rvs(20_000, random_state=1))


def test_a_mesh_and_a_ring_with_too_many_paths_for_a_triple():
    mesh = me.best_route(with_channels(nx.grid_2d_graph(5, 5), lambda: Ri(1)), (0, 0), (4, 4))
    matches_sample(mesh.cdf, mesh.rvs(5000, random_state=0))
    close(mesh.cdf(1e-12), 2 * Ri(1).cdf(1e-12) ** 2)
    links = N(2).copies(30)
    ring, gamma = (
        me.maximum(links[i - 1] & links[i] for i in range(30)),
        scipy.stats.gamma(2, scale=0.5),
    )
    transfer = np.array([[gamma.cdf(0.1), gamma.sf(0.1)], [gamma.cdf(0.1), 0]])
    close(ring.cdf(0.1), np.trace(np.linalg.matrix_power(transfer, 30)))


@pytest.mark.parametrize(
    ("ask", "error", "cause"),
    [
        (lambda g: me.best_route(BRIDGE, "s", "t"), TypeError, "networkx graph"),
        (lambda g: me.best_route(g, "s", "x"), me.MEError, "target must be a node"),
        (lambda g: me.best_route(g, "s", "s"), me.MEError, "same node"),
        (lambda g: me.best_route(g, "t", "s"), me.MEError, "no path"),
        (lambda g: me.best_route(g, "s", "t", channel="snr"), TypeError, "under the key 'snr'"),
        (
            lambda g: me.best_route(with_channels(nx.complete_graph(16), R), 0, 1).mean(),
            me.LimitError,
            "too many cases",
        ),
        (
            lambda g: me.sum_of_strongest(falling(300, 1.5), 150).mean(),
            me.LimitError,
            "too large for any exact route",
        ),
    ],
)
def test_refusals(ask, error, cause):
    with pytest.raises(error, match=cause):
        ask(with_channels(nx.DiGraph(BRIDGE), R))
