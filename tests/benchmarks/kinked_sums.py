"""Sums and products of laws with jumps, caps and gates: a cdf of 41 points from a cold start."""

import time

import numpy as np
import scipy.stats
from speed import duration
from support import R

import mealgebra as me

HEADINGS = ["law", "processor time"]


def histogram(count, high=5):
    counts = np.random.default_rng(0).integers(5, 60, count)
    law = scipy.stats.rv_histogram((counts, np.linspace(0, high, count + 1)), density=False)
    return me.from_distribution(law())


def uniform(width=1):
    return me.from_distribution(scipy.stats.uniform(0, width))


def gated():
    H = R()
    return me.where(H < 0.3, 10 * H, 0)


MODELS = {
    "two copies of a 20-bin histogram, added": lambda: me.mrc(histogram(20).copies(2)),
    "20 of where(H < 0.3, 10H, 0), added": lambda: gated() ** 20,
    "200 uniforms, added": lambda: me.mrc(uniform().copies(200)),
    "12 unlike uniforms, added": lambda: me.mrc(uniform(1 + i**0.5) for i in range(12)),
    "100 of Rayleigh() & 3, added": lambda: (R() & 3) ** 100,
    "a 200-bin histogram plus a Rayleigh branch": lambda: histogram(200) + R(),
    "two copies of a 200-bin histogram, added": lambda: me.mrc(histogram(200).copies(2)),
    "two unlike 200-bin histograms, added": lambda: histogram(200) + histogram(200, 4.1234),
    "the ratio of two 20-bin histograms": lambda: histogram(20) / (1 + histogram(20)),
}


def rows():
    uniform().cdf(0.5)  # the imports are not timed
    for name, model in MODELS.items():
        start = time.process_time()
        Z = model()
        Z.cdf(np.linspace(0, 2 * Z.mean(), 41))
        yield [name, duration(time.process_time() - start)]
