"""Everyday models that have no small triple: each question from a cold start."""

import time
import tracemalloc

import networkx as nx
import numpy as np
from speed import duration
from support import N

import mealgebra as me
from mealgebra.laws import branch

Ri = me.Rician
GAINS_DB = np.linspace(-5, 25, 31)
HEADINGS = ["model", "outage", "BER", "capacity", "Chase", "IR", "quantiles", "peak memory"]


def bridge(link):
    network = nx.Graph([("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")])
    nx.set_edge_attributes(network, {edge: link() for edge in network.edges}, "channel")
    return me.best_route(network, "s", "t")


def relays():
    return me.maximum(Ri(5, 1 + i) & Ri(3, 4 - i) for i in range(4))


def interferers():
    return me.mrc(Ri(1 + i / 10, 10 ** (-1 - i / 45)) for i in range(90))


def falling(count, m):
    return [N(m, 10 ** (-i / count)) for i in range(count)]


MODELS = {
    "Nakagami 2.5": lambda: N(2.5),
    "sum of eight unlike Nakagami": lambda: me.mrc(N(0.7 + i, 1 + i / 3) for i in range(8)),
    "Hoyt 0.2": lambda: me.Hoyt(0.2),
    "`Rician(10) ** 128`": lambda: Ri(10) ** 128,
    "second of four Rician": lambda: me.kth_strongest(Ri(5).copies(4), 2),
    "third of 20 unlike Rayleigh": lambda: me.kth_strongest(falling(20, 1), 3),
    "third of 20 Nakagami 4": lambda: me.kth_strongest(N(4).copies(20), 3),
    "bridge of five Rician links": lambda: bridge(lambda: Ri(3)),
    "best two of four Rician": lambda: me.sum_of_strongest(Ri(5).copies(4), 2),
    "best three of eight unlike Nakagami 2": lambda: me.sum_of_strongest(falling(8, 2), 3),
    "best four of 16 unlike Rayleigh": lambda: me.sum_of_strongest(falling(16, 1), 4),
    "best four of 16 unlike Nakagami 2": lambda: me.sum_of_strongest(falling(16, 2), 4),
    "maximum of three Rician": lambda: me.maximum(Ri(5).copies(3)),
    "maximum of four Rician": lambda: me.maximum(Ri(5).copies(4)),
    "maximum of two unlike Rician": lambda: Ri(10) | Ri(10, 0.5),
    "ten Rician hops": lambda: me.minimum(Ri(5).copies(10)),
    "best of four two-hop Rician relays": relays,
    "the same with a direct link": lambda: Ri(2, 0.5) + relays(),
    "sum of eight selections of two Rician": lambda: sum((Ri(5) | Ri(5)).copies(8)),
    "`Hoyt(0.1) ** 2`": lambda: me.Hoyt(0.1) ** 2,
    "`Nakagami(0.7) ** 4`": lambda: N(0.7) ** 4,
    "sum of 90 unlike Rician": interferers,
}
HARQ = {"max_transmissions": 4, "gain_db": GAINS_DB}
QUESTIONS = [
    lambda Z: me.outage(Z, rate=2, gain_db=GAINS_DB),
    lambda Z: me.ber(Z, gain_db=GAINS_DB),
    lambda Z: me.ergodic_capacity(Z, gain_db=GAINS_DB),
    lambda Z: me.harq_throughput(Z, 4, **HARQ),
    lambda Z: me.harq_throughput(Z, 4, combining="ir", **HARQ),
    lambda Z: Z.ppf([1e-6, 0.01, 0.5]),
]


def cold(function):
    """The time of one call, with the tables that branches share forgotten."""
    branch.unit_table.cache_clear()
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def peak_memory(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows():
    for name, build in MODELS.items():
        calls = [lambda ask=ask, build=build: ask(build()) for ask in QUESTIONS]
        times = [duration(cold(call)) for call in calls]
        yield [name, *times, f"{max(map(peak_memory, calls)) / 2**20:.0f} MiB"]
