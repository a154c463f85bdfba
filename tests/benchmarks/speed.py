"""Time against the usual loops, as ratios within one run."""

import os
import subprocess
import sys
import tempfile
import timeit

import numpy as np
import oracle
import scipy.integrate
import scipy.linalg
from support import N, R, exact_showpiece, showpiece

import mealgebra as me

REPEATS = 15
THRESHOLDS = np.geomspace(1e-4, 1e2, 1000)
GAINS_DB = np.linspace(0, 40, 100)
GAINS = 10 ** (GAINS_DB / 10)
HEADINGS = ["task", "ours", "baseline", "its time", "ratio", "our error", "its error"]


def wide():
    return (N(2, 1) | N(3, 2) | N(2, 0.5) | R(4)) + N(4, 1)


def exact_wide():
    E = oracle.erlang
    return (E(2, 1) | E(3, 2) | E(2, 0.5) | E(1, 4)) + E(4, 1)


def best_time(function):
    """The best of as many runs for either side, and the result."""
    result = function()
    return min(timeit.repeat(function, number=1, repeat=REPEATS)), result


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def compare(task, ours, baselines, exact):
    def error(values):
        return f"{abs(np.ravel(values) / exact - 1).max():.0e}"

    time, values = best_time(ours)
    for name, baseline in baselines.items():
        slow, theirs = best_time(baseline)
        ratio = f"{slow / time:.{0 if slow > 10 * time else 1}f}×"
        yield [task, duration(time), name, duration(slow), ratio, error(values), error(theirs)]


def cdf_loops(triple, thresholds):
    """One exponential a point, of the matrix with an absorbing state: the more accurate loop."""
    p, Q, r = triple
    M = np.block([[Q, r[:, None]], [np.zeros((1, len(p) + 1))]])
    loops = {"`expm` loop": lambda: [p @ scipy.linalg.expm(t * M)[:-1, -1] for t in thresholds]}
    try:
        from line_solver.lib.thirdparty.butools.ph import CdfFromME
    except ImportError:
        return loops
    return loops | {"line-solver": lambda: CdfFromME(np.matrix(p), np.matrix(Q), thresholds)}


def quad_loops(triple):
    p, Q, r = triple
    identity, c = np.eye(len(p)), np.linalg.solve(-Q, r)

    def transform(s, right):
        return p @ np.linalg.solve(s * identity - Q, right)

    def quad(function, top):
        return scipy.integrate.quad(function, 0, top, epsabs=0, epsrel=1e-10, limit=200)[0]

    def ber(g):
        return quad(lambda angle: transform(g / np.sin(angle) ** 2, r), np.pi / 2) / np.pi

    def capacity(g):
        return quad(lambda u: g * np.exp(-u) * transform(g * u, c), np.inf)

    return (lambda: [ber(g) for g in GAINS]), (lambda: [capacity(g) for g in GAINS])


def exact_capacity(exact, gain):
    """∫ sf(z)·g/(1 + gz) dz, term by term."""
    mp = oracle.mp
    with mp.workdps(40):
        parts = (
            c * mp.factorial(k) * mp.exp(a / gain) * mp.expint(k + 1, a / gain) / a**k
            for (a, k), c in exact.sf.items()
        )
        return float(mp.fsum(parts))


def import_time(modules):
    program = (
        f"import time; t = time.perf_counter(); import {modules}; print(time.perf_counter() - t)"
    )
    with tempfile.TemporaryDirectory() as cache:  # compiled once, as an installed package is
        settings = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, "-c", program]
        return min(float(subprocess.check_output(command, env=settings)) for _ in range(9))


def rows():
    for build, exact in ((showpiece, exact_showpiece()), (wide, exact_wide())):
        triple = build().lower()
        yield from compare(
            f"outage, 1,000 points, order {triple.order}",
            lambda build=build: me.outage(build(), THRESHOLDS),
            cdf_loops(triple, THRESHOLDS),
            exact.cdf(THRESHOLDS),
        )
    exact, (ber, capacity) = exact_showpiece(), quad_loops(showpiece().lower())
    yield from compare(
        "BER, 100 points, order 12",
        lambda: me.ber(showpiece(), "bpsk", gain_db=GAINS_DB),
        {"`quad`": ber},
        [exact.bpsk(g) for g in GAINS],
    )
    yield from compare(
        "capacity, 100 points, order 12",
        lambda: me.ergodic_capacity(showpiece(), gain_db=GAINS_DB, unit="nat"),
        {"`quad`": capacity},
        [exact_capacity(exact, g) for g in GAINS],
    )
    Z = wide()
    one = {"one `expm`": cdf_loops(Z.lower(), [5.0])["`expm` loop"]}
    yield from compare(
        "repeated scalar cdf, order 75", lambda: Z.cdf(5.0), one, exact_wide().cdf(5.0)
    )
    ours, theirs = import_time("mealgebra"), import_time("numpy, scipy.linalg, networkx")
    baseline = "numpy, scipy.linalg, networkx"
    yield ["import", duration(ours), baseline, duration(theirs), f"{theirs / ours:.1f}×", "", ""]
