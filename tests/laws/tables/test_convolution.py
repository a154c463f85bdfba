"""The integral over one pair of segments, against closed forms, beside the edges of the result."""

import numpy as np
from support import close

from mealgebra.laws.accuracy import FULL_ACCURACY
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.tables.convolution import ProductConvolution, SumConvolution
from mealgebra.laws.tables.tabulation import tabulate


def uniform(low, high):
    def log_density(_, offset):
        return np.full(len(offset), -np.log(high - low))

    bulk = Bulk(centre=(low + high) / 2, width=0.2)
    (segment,) = tabulate(log_density, (low, high), {}, bulk, FULL_ACCURACY).segments
    return segment


@np.errstate(all="ignore")
def density(kind, anchor, offsets):
    convolution = kind(first=uniform(1, 2), second=uniform(3, 5), anchor=anchor, floor=-700)
    return np.exp(convolution.log_density(np.array(offsets)))


def test_a_sum_of_uniform_laws_is_a_trapezium():
    close(density(SumConvolution, 4, [-1, 1e-40, 0.5, 1.5]), [0, 5e-41, 0.25, 0.5])
    close(density(SumConvolution, 7, [-0.5, -1e-40, 1]), [0.25, 5e-41, 0])


def test_a_product_of_uniform_laws_is_a_logarithm():
    """f(z) = ln(end / start) / 2, for x from max(1, z/5) to min(2, z/3)."""
    close(density(ProductConvolution, 3, [3e-40, 1, 2.5]), [5e-41, *np.log([4 / 3, 5 / 3]) / 2])
    close(density(ProductConvolution, 10, [-2, -1e-39, 1]), [np.log(10 / 8) / 2, 5e-41, 0])
