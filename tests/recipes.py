"""The recipes as the manual prints them, and each as a NumPy user would simulate it.

A simulation draws once and reuses its draws at every point. It takes the generator and the number
of draws, and gives the curve.
"""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.special
import scipy.stats

import mealgebra as me

GAINS_DB = np.arange(41)
GAINS = 10 ** (GAINS_DB / 10)
_PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text(encoding="utf-8")
CODE = dict(re.findall(r"^### ([^\n]*)\n.*?```python\n(.*?)```", _PAGE, re.DOTALL | re.MULTILINE))


def run(name, gains=GAINS_DB):
    names = {"me": me, "np": np, "gains": gains}
    exec(CODE[name], names)
    return names["curve"] if "curve" in names else np.array([names["best"].fun])


class Draws:
    def __init__(self, count, seed=0):
        self.rng, self.count = np.random.default_rng(seed), count

    def rayleigh(self, mean=1.0, *shape):
        return self.rng.exponential(mean, (*shape, self.count))

    def nakagami(self, m, mean=1.0):
        return self.rng.gamma(m, mean / m, self.count)

    def rician(self, k, mean=1.0):
        return self.rng.noncentral_chisquare(2, 2 * k, self.count) * (mean / 2 / (1 + k))


def over_gains(outcome):
    return np.array([np.mean(outcome(g)) for g in GAINS])


def share(happens):
    return np.array([np.count_nonzero(x) / x.size for x in map(happens, GAINS)])


def outage(z, threshold):
    return share(lambda g: z < threshold / g)


def tail(z, factor):
    """E[Q(√(factor·g·z))], with the exact rate at each draw."""
    root = np.sqrt(z * (factor / 2))
    return over_gains(lambda g: scipy.special.erfc(np.sqrt(g) * root)) / 2


def capacity(z):
    return over_gains(lambda g: np.log1p(g * z)) / np.log(2)


def switch_and_stay(d):
    current = d.rayleigh()
    return tail(np.where(current > 0.5, current, d.rayleigh()), 2)


def decode_and_forward(d):
    direct, first = d.rayleigh(0.2), d.nakagami(2)
    both = direct + d.nakagami(2)
    return share(lambda g: (both < 3 / g) | ((first < 3 / g) & (direct < 3 / g)))


def amplify_and_forward(d):
    x, y = d.nakagami(2.5), d.rician(4)
    product, total = x * y, x + y
    return over_gains(lambda g: scipy.special.erfc(np.sqrt(g * product / (total + 1 / g)))) / 2


def relay_selection(d):
    x, y = np.array([(d.rayleigh(k), d.nakagami(2, 4 - k)) for k in (1, 2, 3)]).swapaxes(0, 1)
    product, total = x * y, x + y
    return share(lambda g: (product < 3 / g * (total + 1 / g)).all(0))


def mesh(d):
    grid = nx.grid_2d_graph(3, 3)
    links, best = {frozenset(link): d.rayleigh() for link in grid.edges}, 0
    for route in nx.all_simple_edge_paths(grid, (0, 0), (2, 2)):
        best = np.maximum(best, np.min([links[frozenset(link)] for link in route], 0))
    return outage(best, 1)


def downlink(d):
    near = d.nakagami(2)
    return share(lambda g: (0.8 * near < 0.2 * near + 1 / g) | (near < 15 / g))


def uplink(d):
    strong, weak = d.nakagami(2, 20), d.rayleigh()
    return share(lambda g: (strong < weak + 1 / g) | (weak < 1 / g))


def sensing(d):
    level = 2 * scipy.special.gammainccinv(5, 0.01)
    signal, noise = np.sqrt(2 * d.nakagami(2)), d.rng.normal(size=d.count)
    rest = level - d.rng.chisquare(9, d.count)
    return share(lambda g: (np.sqrt(g) * signal + noise) ** 2 > rest)


def harvesting(d):
    return outage(d.nakagami(2) * np.minimum(0.4, 0.42 * d.rayleigh()), 1)


def satellite(d):
    k = 0.835 / 0.252
    root = np.sqrt(d.rng.noncentral_chisquare(2, 2 * d.nakagami(10.1, k)) / (4 + 4 * k))
    return over_gains(lambda g: (x := scipy.special.erfc(np.sqrt(g) * root)) - x * x / 4)


def beamforming(d):
    a, b = (d.rng.normal(size=(4, 2 * d.count)).view(complex) for _ in "ab")
    first, second = ((abs(x) ** 2).sum(0) for x in (a, b))
    cross = abs((a * b.conj()).sum(0))
    return capacity((first + second + np.hypot(first - second, 2 * cross)) / 4)


def short_packets(d):
    z = d.nakagami(2, 2)

    def lost(g):
        x = 1 + g * z
        return scipy.special.ndtr((np.log(2) / 2 - np.log(x)) * np.sqrt(200 / (1 - 1 / (x * x))))

    return over_gains(lost)


def harq(d):
    short = [outage(z, 15) for z in np.cumsum([d.nakagami(2) for _ in range(4)], 0)]
    return 4 * (1 - short[3]) / (1 + sum(short[:3]))


def budget(d):
    z = np.maximum(d.rician(5), d.rician(5))
    return 10 - 10 * np.log10(np.quantile(z, np.geomspace(1e-1, 1e-5, 41)))


def allocation(d):
    first, second = d.nakagami(2, 100), d.rayleigh(1000)
    shares = np.linspace(0.1, 0.9, 17)  # a gradient search would stall on the steps of a count
    lost = [np.count_nonzero((first < 1 / a) | (second < 1 / (1 - a))) for a in shares]
    return np.array([min(lost) / d.count])


_IN_ORDER = [
    lambda d: tail(sum(d.nakagami(2, 10 ** (-k / 5)) for k in range(4)), 1),
    lambda d: outage(np.max([d.rician(10**0.6) for _ in range(3)], 0), 10),
    lambda d: tail(np.sort(d.rayleigh(1, 5), 0)[3:].sum(0), 2),
    lambda d: tail(np.sqrt(d.rayleigh(1, 4)).sum(0) ** 2 / 4, 1),
    switch_and_stay,
    decode_and_forward,
    amplify_and_forward,
    relay_selection,
    mesh,
    downlink,
    uplink,
    lambda d: outage(d.nakagami(4, 2) / (1 + d.nakagami(6, 6)), 3),
    lambda d: outage(d.nakagami(2, 2) / (1 + 2 * d.rician(3, 10**0.5)), 1),
    lambda d: capacity(np.minimum(2 / d.rayleigh(), 10) * d.rayleigh()),
    sensing,
    harvesting,
    lambda d: tail(sum(np.sqrt(d.rician(3, 1e-3) * d.rayleigh(1e-3)) for _ in range(64)) ** 2, 2),
    satellite,
    lambda d: tail((d.nakagami(4.2) * d.nakagami(1.4)) ** 2, 1),
    beamforming,
    short_packets,
    harq,
    budget,
    allocation,
]
SIMULATIONS = dict(zip(CODE, _IN_ORDER, strict=True))
