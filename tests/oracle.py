"""Laws as sums of c·t^k·exp(-a·t) in 700-digit arithmetic. It uses no matrix and no mealgebra."""

import itertools
from collections import defaultdict
from math import comb, factorial

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 700


class Terms(dict):
    """Maps (a, k) to c."""

    @classmethod
    def of(cls, items):
        total = defaultdict(mp.mpf)
        for key, c in items:
            total[key] += c
        return cls({key: c for key, c in total.items() if c})

    def __add__(self, other):
        return Terms.of([*self.items(), *other.items()])

    def __sub__(self, other):
        return self + other.times(-1)

    def __mul__(self, other):
        pairs = itertools.product(self.items(), other.items())
        return Terms.of(((a + b, j + k), c * d) for ((a, j), c), ((b, k), d) in pairs)

    def times(self, factor):
        return Terms({key: c * factor for key, c in self.items()})

    def derivative(self):
        decay = [((a, k), -a * c) for (a, k), c in self.items()]
        return Terms.of(decay + [((a, k - 1), k * c) for (a, k), c in self.items() if k])

    def convolve(self, other):
        found = []
        for ((a, j), c), ((b, k), d) in itertools.product(self.items(), other.items()):
            scale = c * d * factorial(j) * factorial(k)
            if abs(a - b) < abs(a) * mp.mpf(10) ** -650:  # one rate, summed in two orders
                found.append(((a, j + k + 1), scale / factorial(j + k + 1)))
                continue
            for x, m, y, n in ((a, j, b, k), (b, k, a, j)):  # partial fractions
                for i in range(m + 1):
                    share = (-1) ** i * comb(n + i, i) / (y - x) ** (n + i + 1)
                    found.append(((x, m - i), scale * share / factorial(m - i)))
        return Terms.of(found)

    def exact(self, t):
        t = mp.mpf(t)
        decays = {a: mp.exp(-a * t) for a in {a for a, _ in self}}
        return mp.re(mp.fsum(c * t**k * decays[a] for (a, k), c in self.items()))

    def __call__(self, t):
        return np.array([float(self.exact(x)) for x in np.ravel(t).tolist()]).reshape(np.shape(t))

    def transform(self, s):
        return mp.fsum(c * factorial(k) / (s + a) ** (k + 1) for (a, k), c in self.items())


ONE = Terms({(mp.mpf(0), 0): mp.mpf(1)})


class Exact:
    """A law. Every operator treats its operands as independent."""

    def __init__(self, sf):
        self.sf, self.cdf, self.pdf = sf, ONE - sf, sf.derivative().times(-1)

    def __add__(self, other):
        return Exact(self.sf + self.pdf.convolve(other.sf))

    def __or__(self, other):
        return Exact(ONE - self.cdf * other.cdf)

    def __and__(self, other):
        return Exact(self.sf * other.sf)

    def __rmul__(self, gain):
        g = mp.mpf(gain)
        return Exact(Terms({(a / g, k): c / g**k for (a, k), c in self.sf.items()}))

    def __pow__(self, count):
        return self if count == 1 else self + self ** (count - 1)

    def laplace(self, s):
        value = self.pdf.transform(mp.mpmathify(s))
        return complex(value) if isinstance(s, complex) else float(mp.re(value))

    def moment(self, n):
        terms = self.pdf.items()
        return float(mp.re(sum(c * factorial(k + n) / a ** (k + n + 1) for (a, k), c in terms)))

    def bpsk(self, gain):
        """E[Q(√(2gZ))], from ∫ t^(k - 1/2) exp(-(a + g)t) dt on each term of the cdf."""
        g, half = mp.mpf(gain), mp.mpf(1) / 2
        rising = {k: mp.rf(half, k) for k in {k for _, k in self.cdf}}
        parts = (c * rising[k] / (a + g) ** k / mp.sqrt(a + g) for (a, k), c in self.cdf.items())
        return float(mp.re(mp.fsum(parts)) * mp.sqrt(g) / 2)


def erlang(m, mean):
    rate = m / mp.mpf(mean)
    return Exact(Terms({(rate, k): rate**k / factorial(k) for k in range(m)}))


def oscillating():
    """The density (50/49)(1 - cos 7t) exp(-t)."""
    c, poles = mp.mpf(50) / 49, (mp.mpc(1, 7), mp.mpc(1, -7))
    return Exact(Terms({(mp.mpf(1), 0): c} | {(a, 0): -c / 2 / a for a in poles}))


def mixed(laws, weights):
    total = mp.fsum(weights)
    return Exact(sum((x.sf.times(w / total) for x, w in zip(laws, weights, strict=True)), Terms()))


def kth_largest(laws, k):
    """At least k of the laws lie above t."""
    sf = Terms()
    for above in itertools.product([False, True], repeat=len(laws)):
        if sum(above) >= k:
            sf += all_of([x.sf if up else x.cdf for x, up in zip(laws, above, strict=True)])
    return Exact(sf)


def all_of(events):
    product = ONE
    for event in events:
        product = product * event
    return product


def best_exponentials(means, k):
    """The sum of the k largest of exponentials, summed over every order in which they can fall."""
    laws, weights = [], []
    for order in itertools.permutations(1 / mp.mpf(mean) for mean in means):
        law, chance = None, 1
        for i, rate in enumerate(order):
            gap = erlang(1, min(k, len(order) - i) / mp.fsum(order[i:]))
            law, chance = gap if law is None else law + gap, chance * rate / mp.fsum(order[i:])
        laws.append(law)
        weights.append(chance)
    return mixed(laws, weights)
