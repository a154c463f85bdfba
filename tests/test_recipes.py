"""Each recipe is short, and agrees with a simulation that does not use the library."""

import numpy as np
import pytest
from recipes import CODE, SIMULATIONS, Draws, run


@pytest.mark.parametrize("name", CODE)
def test_recipe(name):
    assert len(CODE[name].splitlines()) <= 10
    runs = np.array([SIMULATIONS[name](Draws(10_000, seed)) for seed in range(10)])
    exact, mean, error = run(name), runs.mean(0), runs.std(0, ddof=1) / np.sqrt(len(runs))
    # A simulation of this size says little of rare events, or of the quantiles that they set.
    seen = (mean > 1e-3) & ((np.arange(len(mean)) < 15) | ("budget" not in name))
    assert seen.sum() >= min(len(mean), 4)
    assert (abs(exact - mean) <= 6 * error + 3e-5 * mean)[seen].all()
