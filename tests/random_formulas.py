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


def hard_branches(rng, count):
    """The same with narrow laws, masses and edges, and with means from 1e-14 to 1e14."""
    found, common = [], 10.0 ** rng.choice([-14, -7, 0, 0, 7, 14])
    for name in "ABCDEF"[:count]:
        mean = float(10.0 ** rng.integers(-14, 15) if rng.random() < 0.3 else common)
        fading, draws = me.Rayleigh(mean, name=name), rng.exponential(mean, DRAWS)
        narrow = rng.noncentral_chisquare(2, 2000, DRAWS) * mean / 2002
        blocked = me.where(me.Rayleigh() > 0.5, fading, 0)
        kinds = [
            (fading, draws),
            (me.Nakagami(0.6, mean, name=name), rng.gamma(0.6, mean / 0.6, DRAWS)),
            (me.Nakagami(400, mean, name=name), rng.gamma(400, mean / 400, DRAWS)),
            (me.Rician(1000, mean, name=name), narrow),
            (fading & mean, np.minimum(draws, mean)),
            (blocked, draws * (rng.exponential(1, DRAWS) > 0.5)),
        ]
        found.append(kinds[rng.integers(len(kinds))])
    return found


def level_in(rng, draws):
    """A plain number among the draws that is none of them, and so not the place of a mass."""
    positive = draws[draws > 0]
    found = np.quantile(positive, rng.uniform(0.1, 0.9)) if len(positive) else 1
    return float(f"{np.clip(found * 1.0037, 1e-60, 1e60):.4g}")


def hard_value(rng, pool, depth):
    """Formulas with signed factors, narrow windows and terms that cancel, at any scale."""
    if not depth:
        return pool[rng.integers(len(pool))]
    (a, x), (b, y) = (hard_value(rng, pool, d) for d in (depth - 1, rng.integers(depth)))
    c, d = level_in(rng, x), level_in(rng, y)
    width = float(rng.choice([1.003, 1.05]))

    def window():
        inside, drawn = (a > c) & (a < c * width), (x > c) & (x < c * width)
        return me.where(inside, 0, a + c), np.where(drawn, 0, x + c)

    def strip():
        inside = (a * d > b * c) & (a * d < b * (c * width))
        return me.where(inside, d, b), np.where((x * d > y * c) & (x * d < y * (c * width)), d, y)

    forms = [
        lambda: ((a - c) * (a - c), (x - c) ** 2),
        lambda: (((a - c) * b) | 0, np.maximum((x - c) * y, 0)),
        lambda: (((a - c) * (b - d)) | 0, np.maximum((x - c) * (y - d), 0)),
        lambda: ((a * d - b * c) | (b * c - a * d), abs(x * d - y * c)),
        lambda: ((b / (a - c)) | 0, np.maximum(y / (x - c), 0)),
        lambda: ((1 + a) * (1 + b) - 1 - a, y + x * y),
        lambda: (a * (1 + b - b / (1 + a)), x * (1 + x * y / (1 + x))),
        lambda: (a * b + a * d, x * y + x * d),
        lambda: (a * b / (a + b + 1), x * y / (x + y + 1)),
        lambda: (a / (a + b + 1) + b / (b + d), x / (x + y + 1) + y / (y + d)),
        lambda: ((a & c) + b, np.minimum(x, c) + y),
        lambda: (me.where(a > c, b, 0) + a / c * d, np.where(x > c, y, 0) + x / c * d),
        window,
        strip,
    ]
    return forms[rng.integers(len(forms))]()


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
