"""Random formulas over a few shared branches, each with draws from plain NumPy."""

import numpy as np
import scipy.stats

import mealgebra as me

DRAWS = 200_000


def branches(rng, count, exact=False):
    """Pairs of a channel and its draws."""
    found = []
    for name in "ABCDEF"[:count]:
        mean, kind = float(rng.choice([0.5, 1, 3, 10])), rng.integers(2 if exact else 4)
        if kind < 3:
            m = [1, 2, 1.6][kind]
            found.append((me.Nakagami(m, mean, name=name), rng.gamma(m, mean / m, DRAWS)))
        else:
            draws = scipy.stats.ncx2(2, 6).rvs(DRAWS, random_state=rng) * mean / 8
            found.append((me.Rician(3, mean, name=name), draws))
    return found


def value(rng, pool, depth):
    if not depth:
        return pool[rng.integers(len(pool))]
    (a, x), (b, y) = (value(rng, pool, d) for d in (depth - 1, rng.integers(depth)))
    c, p = float(rng.choice([0.3, 1, 2.5])), float(rng.choice([0.5, 2, -1, 1.3]))

    def switched():
        happens, draws = event(rng, pool, rng.integers(depth))
        other, z = [(b, y), (0, 0), (c, c)][rng.integers(3)]
        return me.where(happens, a, other), np.where(draws, x, z)

    forms = [
        lambda: (a + c * b, x + c * y),
        lambda: (a * b, x * y),
        lambda: (a / (b + c), x / (y + c)),
        lambda: (a / (a + b + c), x / (x + y + c)),
        lambda: (a | c * b, np.maximum(x, c * y)),
        lambda: (a & c * b, np.minimum(x, c * y)),
        lambda: (a + c, x + c),
        lambda: (a & c, np.minimum(x, c)),
        lambda: (a | c, np.maximum(x, c)),
        lambda: ((a - 0.7 * b) | 0, np.maximum(x - 0.7 * y, 0)),
        lambda: (me.power(a + c * (p < 0), p), (x + c * (p < 0)) ** p),
        lambda: (me.amplify_forward(a, c * b), x * c * y / (x + c * y + 1)),
        lambda: (me.coherent_sum([a, c * b]), (np.sqrt(x) + np.sqrt(c * y)) ** 2),
        switched,
    ]
    return forms[rng.integers(len(forms))]()


def event(rng, pool, depth):
    kind = rng.integers(6) if depth else 0
    if kind < 3:
        a, x = value(rng, pool, depth)
        b, y = value(rng, pool, rng.integers(depth + 1)) if kind == 2 else (1, 1)
        level = float(f"{np.quantile(x, rng.uniform(0.2, 0.8)) * 1.01 + 1e-3:.3g}")
        if rng.integers(2):
            return a > level * b, x > level * y
        return a <= level * b, x <= level * y
    (a, x), (b, y) = (event(rng, pool, depth - 1) for _ in range(2))
    return [(a & b, x & y), (a | b, x | y), (~a & b, ~x & y)][kind - 3]


def combined(rng, pool):
    """Formulas inside the operations that take several branches or make new ones."""
    parts, draws = zip(*(value(rng, pool, 1) for _ in range(3)), strict=True)
    ordered, pick = np.sort(draws, 0), rng.random(DRAWS) < 0.3
    twice = rng.permutation(draws[0]) + rng.permutation(draws[0])
    forms = [
        lambda: (me.kth_strongest(parts, 2), ordered[1]),
        lambda: (me.sum_of_strongest(parts, 2), ordered[1:].sum(0)),
        lambda: (
            me.mixture(parts[:2], [0.3, 0.7]) * parts[2],
            np.where(pick, *draws[:2]) * draws[2],
        ),
        lambda: (parts[0] ** 2 / (1 + parts[1]), twice / (1 + draws[1])),
    ]
    return forms[rng.integers(len(forms))]()
