"""Chase HARQ and the best rate, without a triple."""

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from support import N, close, within_noise

import mealgebra as me

GAINS_DB = np.array([-40, -20, -8, 0, 12, 60])


def gamma_tally(m, level, limit):
    """The mean transmissions and the chances of loss and success: k copies have shape km."""
    level = np.asarray(level)[..., None] * m
    counts = np.arange(1, limit or int(1.5 * level.max() / m + 500 / min(m, 1)))
    sent = 1 + scipy.special.gammainc(m * counts, level).sum(-1)
    if not limit:
        return sent, 0, 1
    return sent, *(
        f(m * limit, level[..., 0]) for f in (scipy.special.gammainc, scipy.special.gammaincc)
    )


@pytest.mark.parametrize("m", [0.3, 2.5, 60.5])
@pytest.mark.parametrize("limit", [1, 2, 4, 7, 100, None])
def test_chase_combining(m, limit):
    sent, loss, success = gamma_tally(m, 3 / 10 ** (GAINS_DB / 10), limit)
    settings = {"max_transmissions": limit, "gain_db": GAINS_DB}
    close(me.harq_transmissions(N(m), 2, **settings), sent, 1e-9)
    close(me.harq_loss(N(m), 2, **settings), loss, 1e-9)
    close(me.harq_throughput(N(m), 2, **settings), 2 * success / sent, 1e-9)


@pytest.mark.parametrize("limit", [3, None])
def test_the_best_rate(limit):
    def loss(rate):
        sent, _, success = gamma_tally(2.5, (2**rate - 1) / 10, limit)
        return -rate * success / sent

    found = scipy.optimize.minimize_scalar(loss, bounds=(1, 5), options={"xatol": 1e-9})
    best = me.optimal_rate(N(2.5), max_transmissions=limit, gain_db=10)
    close(best.throughput, -found.fun, 1e-9)
    close(best.rate, found.x, 1e-5)


@pytest.mark.parametrize(
    "Z",
    [
        me.maximum(me.Rician(5).copies(3)),
        me.sum_of_strongest(me.Rician(2).copies(4), 2),
        me.from_distribution(scipy.stats.betaprime(2, 0.8)),
        me.from_distribution(scipy.stats.uniform(1, 2)),
    ],
    ids=["selection", "best two", "infinite mean", "uniform"],
)
@pytest.mark.parametrize(("combining", "rate"), [("chase", 3), ("ir", 5)])
def test_against_the_protocol_itself(Z, combining, rate):
    snr = Z.rvs((10_000, 30), random_state=0)
    heard = np.log2(1 + snr.cumsum(1)) if combining == "chase" else np.log2(1 + snr).cumsum(1)
    needed = 1 + (heard <= rate).sum(1)
    within_noise(me.harq_transmissions(Z, rate, combining=combining), needed)
    within_noise(me.harq_loss(Z, rate, combining=combining, max_transmissions=3), needed > 3)
