"""The recipes from a cold start, against a simulation that draws a million values once."""

from unittest import mock

import numpy as np
from everyday import cold
from recipes import CODE, GAINS_DB, SIMULATIONS, Draws, run
from speed import duration

import mealgebra as me

HEADINGS = ["recipe", "ours", "simulation", "ratio", "our error", "its error", "points it misses"]
REPEATS = 3


MODELS = ["Rayleigh", "Nakagami", "Rician", "ShadowedRician", "GammaGamma", "eigenmode"]


def second_opinion(name):
    """Five points, one at a time, with each branch known only by its density.

    So no triple, rule or closed transform is used, and no sweep is taken together.
    """

    def by_density(model):
        return lambda *args, **named: me.from_pdf(model(*args, **named).pdf)

    with mock.patch.multiple(me, **{x: by_density(getattr(me, x)) for x in MODELS}):
        if "gains" not in CODE[name]:
            return run(name), slice(None)
        return np.array([run(name, gain) for gain in GAINS_DB[::10]]), slice(None, None, 10)


def rows():
    ratios = []
    for name, simulation in SIMULATIONS.items():
        exact, drawn = run(name), simulation(Draws(10**6))
        ours = min(cold(lambda: run(name)) for _ in range(REPEATS))  # noqa: B023
        theirs = min(cold(lambda: simulation(Draws(10**6))) for _ in range(REPEATS))  # noqa: B023
        other, points = second_opinion(name)
        shown = exact > 1e-100
        with np.errstate(all="ignore"):
            gaps, misses = (
                abs(other / exact[points] - 1)[shown[points]],
                abs(drawn / exact - 1)[shown],
            )
        ratios.append(theirs / ours)
        errors = f"{max(gaps.max(), 1e-16):.0e}", f"{np.median(misses):.0e}"
        times = duration(ours), duration(theirs), f"{ratios[-1]:.{0 if ratios[-1] > 10 else 1}f}×"
        yield [name, *times, *errors, str((misses > 0.1).sum())]
    yield ["median", "", "", f"{np.median(ratios):.0f}×", "", "", ""]
