"""Inverting the transform of a gamma law, against SciPy's curves."""

import math

import numpy as np
import pytest
import scipy.stats
from support import close

import mealgebra as me
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.onsets import Onset
from mealgebra.laws.tables.fourier_series import FourierSeries
from mealgebra.laws.tables.inversion import inverted_table

SHAPE = 4.5
GAMMA = scipy.stats.gamma(SHAPE)
BULK = Bulk(centre=SHAPE, width=SHAPE**-0.5)
ONSET = Onset(SHAPE, -math.lgamma(SHAPE + 1))


def gamma_series(transform_rtol=2e-15):
    return FourierSeries(
        lambda s, _: -SHAPE * np.log(1 + s),
        Accuracy(1e-11),
        transform_rtol=transform_rtol,
        period_over_z=7,
        max_terms=2000,
    )


def test_one_series_gives_the_density_or_the_cdf_within_its_error():
    z = np.array([0.01, 0.012])
    density = gamma_series().log_density(z, slope=(SHAPE - 1) / 0.011, spread=0.006)
    cdf = gamma_series().log_cdf(z, slope=SHAPE / 0.011, spread=0.005)
    for (logs, errors), exact in [(density, GAMMA.logpdf(z)), (cdf, GAMMA.logcdf(z))]:
        assert errors.max() < 1e-10
        assert abs(logs - exact).max() < 1e-10


@pytest.mark.parametrize("onset", [ONSET, Onset.unknown()], ids=["by the onset", "to the floor"])
def test_the_bands_reach_far_into_both_tails(onset):
    z = np.array([1e-40, 1e-3, 4, 500])
    table = inverted_table(gamma_series(), BULK, onset)
    close(table.near(0, z), [GAMMA.pdf(z), GAMMA.cdf(z), GAMMA.sf(z)], 1e-9)


def test_a_transform_that_is_too_noisy_is_refused():
    with pytest.raises(me.AccuracyError, match="inversion of a transform failed"):
        inverted_table(gamma_series(transform_rtol=1e-8), BULK, ONSET)
