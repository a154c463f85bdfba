"""Models with known densities, and the mean of any function of them, from -40 dB to 80 dB."""

import functools

import numpy as np
import oracle
import pytest
from support import R, best_two_of_three, exact_showpiece, law_b, showpiece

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
