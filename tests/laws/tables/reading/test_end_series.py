"""The series that continues a density, on values whose series is known."""

import numpy as np
import pytest
from support import close

from mealgebra.laws.tables.reading.end_series import NoisyLogs, surest_series

LOG_DISTANCES = np.linspace(-9, -3, 60)
NOISE = 1e-12


def series_of(log_density):
    errors = np.random.default_rng(0).normal(0, NOISE, len(LOG_DISTANCES))
    logs = log_density(np.exp(LOG_DISTANCES)) + errors
    return surest_series([NoisyLogs(LOG_DISTANCES, logs, np.full(len(logs), NOISE))])


@pytest.mark.parametrize("step", [1, 0.5, 0.73])
def test_a_simple_slope_is_exact_and_the_series_holds_far_beyond_its_values(step):
    series = series_of(lambda d: 2 + 1.5 * np.log(d) - 3 * d**step)
    assert (series.slope, series.slope_doubt) == (1.5, 0)
    close(series(np.array([-100.0])), 2 - 150)


def test_any_other_slope_keeps_a_doubt_that_covers_its_error():
    series = series_of(lambda d: np.sqrt(2) * np.log(d) - d)
    assert 0 < abs(series.slope - np.sqrt(2)) < series.slope_doubt < 1e-9


def test_a_logarithm_has_no_series():
    assert series_of(lambda d: np.log(-np.log(d))) is None
