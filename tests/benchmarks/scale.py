"""Time and memory on large inputs. Each case runs once, from building the expression."""

import contextlib
import time
import tracemalloc

import networkx as nx
import numpy as np
from everyday import interferers
from speed import duration
from support import N, R, showpiece

import mealgebra as me

GAINS_DB = np.linspace(-10, 20, 200)
HEADINGS = ["case", "time", "peak memory"]


def unlike(count, m=3, scale=1):
    return [N(m, mean) for mean in scale * np.geomspace(0.5, 2, count)]


def three_curves(Z):
    me.outage(Z, 1, gain_db=GAINS_DB)
    me.ber(Z, "bpsk", gain_db=GAINS_DB)
    me.ergodic_capacity(Z, gain_db=GAINS_DB)


def around_the_mean(Z):
    me.outage(Z, Z.mean() * np.geomspace(0.5, 2, 200))
    me.ber(Z, "bpsk", gain_db=GAINS_DB - 30)


def nested():
    groups = [me.maximum(unlike(64, scale=scale)) for scale in (1, 2, 3)]
    return (groups[0] & groups[1]) | (groups[2] & me.minimum(unlike(64, scale=100)))


def relays():
    return N(2, 1) + me.maximum(s & r for s, r in zip(unlike(16, 2), unlike(16, 2, 3), strict=True))


def refuse(Z):
    with contextlib.suppress(me.LimitError):
        Z.lower()
        raise AssertionError("this model should be past the limit")


def ring(count):
    links = unlike(count, 1)
    return me.maximum(links[i - 1] + links[i] for i in range(count))


def mesh(side):
    network = nx.grid_2d_graph(side, side)
    nx.set_edge_attributes(network, {edge: me.Rician(3) for edge in network.edges}, "channel")
    return me.best_route(network, (0, 0), (side - 1, side - 1))


def build_and_simplify(count):
    sum(R(1 + i) | R(2 + i) for i in range(count // 4)).simplify()


def many_points(count):
    points = np.geomspace(1e-4, 1e2, count)
    return lambda: showpiece().cdf(points)


def samples():
    rng = np.random.default_rng(0)
    return np.where(
        rng.random(100_000) < 0.3, rng.exponential(1, 100_000), rng.lognormal(3, 0.4, 100_000)
    )


CASES = {
    "selection among 64 unlike Nakagami-3: outage, BER, capacity": lambda: three_curves(
        me.maximum(unlike(64))
    ),
    "maxima and minima over four such groups: the same": lambda: three_curves(nested()),
    "direct link plus the best of 16 two-hop relays: the same": lambda: three_curves(relays()),
    "`Nakagami(2) ** 1024`: outage, BER": lambda: around_the_mean(N(2) ** 1024),
    "the same, from its lowered triple": lambda: around_the_mean((N(2) ** 1024).lower()),
    "sum of 1,000 Rayleigh, means 6 dB apart: outage, BER": lambda: around_the_mean(
        sum(unlike(1000, 1))
    ),
    "the same, 80 dB apart": lambda: around_the_mean(sum(map(R, np.geomspace(1e-4, 1e4, 1000)))),
    "HARQ, 100 transmissions, order 12: throughput": lambda: me.harq_throughput(
        showpiece(), 6, max_transmissions=100, gain_db=GAINS_DB
    ),
    "cdf at 100,000 points, order 12": many_points(10**5),
    "cdf at 1,000,000 points, order 12": many_points(10**6),
    "build and simplify 1,000 nodes": lambda: build_and_simplify(1000),
    "build and simplify 10,000 nodes": lambda: build_and_simplify(10_000),
    "lower best 4 of 64 iid Rayleigh": lambda: me.sum_of_strongest(R().copies(64), 4).lower(),
    "lower best 3 of 8 unlike Rayleigh": lambda: me.sum_of_strongest(unlike(8, 1), 3).lower(),
    "lower best 3 of 10 iid Nakagami-2": lambda: me.sum_of_strongest(N(2).copies(10), 3).lower(),
    "refuse to lower selection among 64": lambda: refuse(me.maximum(unlike(64))),
    "refuse a ring of 14 shared links": lambda: refuse(ring(14)),
    "persistent HARQ on a selection of three Rician: throughput": lambda: me.harq_throughput(
        me.maximum(me.Rician(5).copies(3)), 6, gain_db=GAINS_DB
    ),
    "the same: the best rate": lambda: me.optimal_rate(
        me.maximum(me.Rician(5).copies(3)), max_transmissions=None, gain_db=GAINS_DB
    ),
    "outage under 90 unlike Rician interferers": lambda: me.outage(
        N(2), 1, interference=interferers(), gain_db=GAINS_DB
    ),
    "best route across a 5×5 mesh of Rician links: outage, BER, capacity": lambda: three_curves(
        mesh(5)
    ),
    "fit 100,000 samples": lambda: me.fit(samples()),
}


def rows():
    for name, case in CASES.items():
        start = time.perf_counter()
        case()
        seconds = time.perf_counter() - start
        tracemalloc.start()  # in a second run, because tracing slows Python down
        case()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [name, duration(seconds), f"{peak / 2**20:.1f} MiB"]
