"""What every law offers, however it is computed.

The methods here are what a law may override. Their defaults are worked out in the files beside
this one, and in `tables/`.
"""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.laws import checked_curves, law_moments, tail_checks
from mealgebra.laws.accuracy import FULL_ACCURACY, Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.landmarks import bulk_from_landmarks, find_landmarks, masses_from_tails
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import SMOOTH, Outline
from mealgebra.laws.rows import CDF, PDF, SF, Curves, Tails, below_support, tails_with_doubt
from mealgebra.laws.tables.averages import Integrand, integral_over, integral_over_table
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked, holds_peaks, is_whole
from mealgebra.laws.tables.table_transforms import TransformTable, transform_by_integral
from mealgebra.laws.tables.tabulation import tabulate
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.tolerances import UNDERFLOWING

# A transform is a sum of smaller terms, so below this it has too few digits for a logarithm.
_LEAST_TRANSFORM_FOR_LOG = 1e-285
_BREAKS_WORTH_A_TABLE = 100  # an integral with more asks for so many points that a table is cheaper
_NO_BREAKS = np.zeros(0)


class Law(Caching):
    """A random variable that is not negative.

    A law defines `typical`, `onset`, and either `near` or `table`, each of which gives the other.
    All else follows from those, and a law overrides what it knows in a better way.
    """

    def undefined(self, name: str) -> NotImplementedError:
        """The error for a method that this class should have defined."""
        return NotImplementedError(f"the law {type(self).__name__} must define {name}")

    # Its shape.

    @property
    def outline(self) -> Outline:
        return SMOOTH

    @property
    def accuracy(self) -> Accuracy:
        return FULL_ACCURACY

    @property
    def typical(self) -> float:
        """A value near which to start looking for the mass."""
        raise self.undefined("typical")

    @property
    def onset(self) -> Onset:
        """The first term of the cdf at zero."""
        raise self.undefined("onset")

    @property
    def decay(self) -> Onset:
        """The onset of 1/Z. Moments are finite below its power."""
        return NEVER

    @cached
    def masses(self) -> dict[float, float]:
        """The probability of each single value that has any."""
        return masses_from_tails(self)

    @cached
    def landmarks(self) -> Array:
        """Values of ln z that span the law down to 1e-300 in both tails, and miss no peak."""
        return find_landmarks(self)

    @property
    def bulk(self) -> Bulk:
        """A value in the thick of the law, and about how widely ln z spreads around it."""
        return bulk_from_landmarks(self)

    @property
    def peaks(self) -> Array:
        """Values at which the density may have a narrow peak."""
        return np.array([self.bulk.centre])

    # Its curves. rows.py has the layouts of `Curves` and `Tails`.

    def near(self, anchor: float, offset: Array) -> Curves:
        """The curves at anchor + offset, for a flat array of finite offsets.

        With an edge of the law as the anchor, the distance to that edge keeps all its digits.
        """
        return self.table.near(anchor, offset)

    def curves(self, z: Array) -> Curves:
        """The curves at a flat array of finite points that are not negative."""
        return self.near(0, z)

    @property
    def integrated(self) -> bool:
        """Whether its `tails` are integrals of their own, which need no density."""
        return False

    def tails(self, anchor: float, offset: Array) -> Tails:
        """The tails at anchor + offset. Their doubt is the mass beyond the nearer floor."""
        curves = self.near(anchor, offset)
        unknown = self.accuracy.unknown_mass
        doubt = np.where(curves[CDF] < curves[SF], unknown.lower, unknown.upper)
        return tails_with_doubt(curves, doubt)

    @np.errstate(divide="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        """The logarithm of the density, from which the table is made."""
        density = self.near(anchor, offset)[PDF]
        return np.asarray(np.log(np.where(density > UNDERFLOWING, density, 0)))

    def log_density(self, z: Array) -> Array:
        """log pdf at positive points, also where the pdf underflows; NaN if that is not known."""
        return np.full(len(z), np.nan)

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        """Warn of values that lie below what the law is known to, and refuse those that failed."""
        tail_checks.check_above_floors(self, z, values, row)

    def curve(self, row: int, z: Array) -> Array:
        """One curve for a user: at an array of any shape and any values, with its warnings."""
        return checked_curves.checked_curve(self, row, z)

    def log_curve(self, row: int, z: Array) -> Array:
        """The logarithm of `curve`; NaN where that underflows and `log_density` cannot help."""
        return checked_curves.checked_log_curve(self, row, z)

    # Its table, and averages over that.

    @cached
    def table(self) -> Table:
        return self.tabulated()

    def tabulated(self) -> Table:
        """The table of `log_near`. Panels end at the peaks only if one was stepped over.

        The total does not show that for a rare peak, so the density is compared at each.
        """
        if type(self).near is Law.near and type(self).log_near is Law.log_near:
            raise self.undefined("near or table")  # each default would call the other without end
        peaks = self.peaks  # first, as a part may refuse
        breaks, masses, bulk, accuracy = self.outline.breaks, self.masses, self.bulk, self.accuracy
        table = tabulate(self.log_near, breaks, masses, bulk, accuracy)
        if not (is_whole(table) and holds_peaks(table, self.log_near, np.setdiff1d(peaks, breaks))):
            table = tabulate(self.log_near, breaks, masses, bulk, accuracy, peaks=peaks)
        return checked(table)

    def integral(
        self,
        integrand: Integrand,
        lower: float = 0,
        upper: float = np.inf,
        *,
        breaks: Array = _NO_BREAKS,
    ) -> Array:
        """The integral of integrand(z, pdf(z)) over z, with a point mass as its own pdf.

        Panels also end at the `breaks`.
        """
        return integral_over_table(self.table, integrand, bounds=(lower, upper), breaks=breaks)

    @property
    def entropy(self) -> float:
        if self.masses:
            raise MEError(
                f"this law has mass at the single value {next(iter(self.masses)):g}, so it has no "
                "differential entropy; add a continuous term to it"
            )
        return float(self.integral(lambda z, density: -density * np.log(density)))

    # Its transform.

    def transform(self, s: Array) -> tuple[Array, Array]:
        """E[exp(-sZ)] and one minus that, each accurate by itself, at a flat finite array."""
        if np.iscomplexobj(s) or not (s >= 0).all():
            return transform_by_integral(self.integral, s)
        value, deficit = np.exp(self.transform_table.logs(s))
        return value, deficit

    def transform_doubt(self, s: Array) -> Array:
        """How far the transform at s ≥ 0 may be off, as the law is not known down to zero."""
        return np.full(len(s), self.accuracy.unknown_mass.lower)

    def log_transform(self, s: Array) -> Array:
        """The logarithm of the transform at s ≥ 0; NaN where that has been lost to underflow."""
        value, _ = self.transform(s)
        return checked_log(value)

    @cached
    def transform_table(self) -> TransformTable:
        return TransformTable.of(self.table)

    # Its moments.

    def has_moment(self, power: float) -> bool:
        """Whether E[Z^power] is finite."""
        return law_moments.tails_allow_moment(self, power)

    def log_moments(self, powers: Array) -> Array:
        """ln E[Z^power] for real powers: infinite if it diverges, and NaN if it is out of reach."""
        return law_moments.log_moments_by_table(self, powers)

    def moments(self, count: int) -> Array:
        """E[Z^k] for k = 0 ... count."""
        return law_moments.whole_moments(self, count)

    @property
    def mean(self) -> float:
        _, mean = self.moments(1)
        return float(mean)

    @property
    def variance(self) -> float:
        return law_moments.careful_variance(self)


class Smooth(Law):
    """A law on all positive values that gives its own `curves` and has all its moments."""

    def curves(self, z: Array) -> Curves:
        raise self.undefined("curves")

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        """Its own curves hold at any depth. Its floors are for the tables that are made from it."""

    def near(self, anchor: float, offset: Array) -> Curves:
        z = anchor + offset if anchor else offset
        negative = z < 0
        if negative.any():
            return np.where(negative, below_support(), self.curves(np.maximum(z, 0)))
        return self.curves(z)

    @property
    def typical(self) -> float:
        return self.mean

    @property
    def variance(self) -> float:
        _, mean, mean_square = self.moments(2)
        return float(mean_square - mean**2)

    def integral(
        self,
        integrand: Integrand,
        lower: float = 0,
        upper: float = np.inf,
        *,
        breaks: Array = _NO_BREAKS,
    ) -> Array:
        # The table of a density with zeros stops short of its far tail.
        if len(breaks) > _BREAKS_WORTH_A_TABLE and not self.accuracy.zeros:
            return super().integral(integrand, lower, upper, breaks=breaks)

        def height(u: Array) -> Array:
            return np.asarray(np.log(self.curves(np.exp(u))[PDF]) + u)

        positive = Interval(0, math.inf)
        return integral_over(
            positive, height, self.landmarks, integrand, bounds=(lower, upper), breaks=breaks
        )


def checked_log(values: Array) -> Array:
    """The logarithm, or NaN for a value so small that its digits are gone."""
    return np.asarray(np.log(np.where(values > _LEAST_TRANSFORM_FOR_LOG, values, np.nan)))
