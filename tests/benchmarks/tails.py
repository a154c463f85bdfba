"""Simulation down to 1e-12 with a million draws: its time, its error, and how honest that is."""

import importlib.util
import time

import numpy as np
from rare_models import rare_models, unlike
from speed import duration

import mealgebra as me

HEADINGS = ["model", "least value", "time", "its error", "runs within two errors"]
SEEDS = range(20)


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def row(name, run, exact):
    """The figures are for the least value, but the coverage is over all points."""
    found, times = zip(*(timed(lambda seed=seed: run(seed)) for seed in SEEDS), strict=True)
    values, errors = np.array([[np.ravel(x.value), np.ravel(x.error)] for x in found]).swapaxes(
        0, 1
    )
    exact = np.ravel(exact)
    least = exact.argmin()
    return [
        name,
        f"{exact[least]:.0e}",
        duration(min(times)),
        f"{np.median(errors[:, least]) / exact[least]:.0%}",
        f"{np.mean(abs(values - exact) <= 2 * errors):.0%}",
    ]


def by_openturns(means, threshold):
    """Its subset sampling, with as many evaluations: thirteen levels of a fifth each."""
    import openturns as ot

    names = [f"x{i}" for i in range(len(means))]
    branches = ot.JointDistribution([ot.Exponential(1 / mean) for mean in means])
    total = ot.CompositeRandomVector(
        ot.SymbolicFunction(names, ["+".join(names)]), ot.RandomVector(branches)
    )
    sampling = ot.SubsetSampling(ot.ThresholdEvent(total, ot.Less(), threshold), 2.0, 0.2)
    sampling.setBlockSize(1000)
    sampling.setMaximumOuterSampling(75)
    sampling.run()
    return sampling.getResult()


def rows():
    branches = unlike(12)
    Z = me.mrc(branches)
    threshold = Z.ppf(1e-9)
    sweep = {"threshold": threshold, "gain_db": np.linspace(-10, 0, 41)}
    yield row(
        "MRC of twelve unlike branches, 41 points",
        lambda seed: me.simulate(me.outage, Z, down_to=1e-12, random_state=seed, **sweep),
        me.outage(Z, **sweep),
    )
    if importlib.util.find_spec("openturns"):
        means = [branch.mean() for branch in branches]
        runs = [timed(lambda: by_openturns(means, threshold)) for _ in range(3)]
        error = np.median([found.getStandardDeviation() for found, _ in runs]) / 1e-9
        quickest = duration(min(seconds for _, seconds in runs))
        yield ["its last point alone, by OpenTURNS", "1e-09", quickest, f"{error:.0%}", ""]
    for name, rare in rare_models().items():
        yield row(name, lambda seed, rare=rare: rare.simulated(seed, draws=10**6), rare.exact)
