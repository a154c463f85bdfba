"""What every law offers, however it is computed."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, AccuracyWarning, MEError, warn
from mealgebra.laws.accuracy import FULL_ACCURACY, KNOWN_THROUGHOUT, Accuracy
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import SMOOTH, Outline, apart
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF
from mealgebra.laws.tables import averages
from mealgebra.laws.tables.segment import Interval
from mealgebra.laws.tables.table import Table, checked, holds_peaks, is_whole, tabulate
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.logarithms import log_tail
from mealgebra.numerics.tolerances import LOG_RANGE, MAX_TAIL_DOUBT, NEGLIGIBLE_DOUBT

_DOUBLING_OFFSETS = np.concatenate([-(2.0 ** np.arange(10, -1, -1)), [0], 2.0 ** np.arange(11)])
_VANISHED = 1e-300
_ABOVE_FLOOR = 1e6  # a value within this factor of a floor has fewer than six digits
_UNDERFLOWING = 1e-250  # below this, the factors of a formula underflow before it does
_FAR_PAST = 5  # an exponential tail underflows at this many times where it is 1e-50
_NARROW = 1.1  # E[Z²]/E[Z]², below which their difference loses digits
_SAME_POWER = 1e-12  # powers that differ by this share differ only by rounding
_NOTHING = np.zeros(0)


class Law(Caching):
    """A random variable that is not negative.

    A law defines `near` or `table`, and each gives the other. All else follows from the table,
    and a law overrides what it knows in a better way.
    """

    @property
    def outline(self) -> Outline:
        return SMOOTH

    @property
    def accuracy(self) -> Accuracy:
        return FULL_ACCURACY

    @property
    def typical(self) -> float:
        """A value near which to start looking for the mass."""
        raise NotImplementedError

    @property
    def onset(self) -> Onset:
        """The first term of the cdf at zero."""
        raise NotImplementedError

    @property
    def decay(self) -> Onset:
        """The onset of 1/Z. Moments are finite below its power."""
        return NEVER

    def near(self, anchor: float, offset: Array) -> Array:
        """The rows PDF, CDF and SF at anchor + offset, for a flat array of finite offsets.

        With an edge of the law as the anchor, the distance to that edge keeps all its digits.
        """
        return self.table.near(anchor, offset)

    def curves(self, z: Array) -> Array:
        """The rows PDF, CDF and SF, at a flat array of finite points that are not negative."""
        return self.near(0, z)

    @property
    def integrated(self) -> bool:
        """Whether its `tails` are integrals of their own, which need no density."""
        return False

    def tails(self, anchor: float, offset: Array) -> Array:
        """The rows DOUBT, CDF and SF at anchor + offset."""
        values = self.near(anchor, offset)
        floors = [math.exp(x) if x > KNOWN_THROUGHOUT else 0 for x in self.accuracy.floors]
        values[DOUBT] = np.where(values[CDF] < values[SF], *floors)
        return values

    @np.errstate(under="ignore")
    def curve(self, row: int, z: Array) -> Array:
        """One curve at an array of any shape and any values, for a user."""
        flat = z.ravel()
        inside = (flat >= 0) & (flat < np.inf)
        if inside.all():
            values = self._checked_curve(row, flat)
        else:
            below, above = ((0.0, 0.0), (0.0, 1.0), (1.0, 0.0))[row]
            values = np.select([flat < 0, flat > 0], [below, above], np.nan)
            values[inside] = self._checked_curve(row, flat[inside])
        return np.asarray(values.reshape(z.shape))

    def _checked_curve(self, row: int, z: Array) -> Array:
        if row == PDF or not self.integrated:
            values = self.curves(z)[row]
            self.check_depth(z, values, row)
            return np.asarray(values)
        tails = self.doubted_tails(0, z)
        if np.isnan(tails[row]).any():
            self.check_depth(z, tails[row], row)
        if (unsure := tails[DOUBT] > MAX_TAIL_DOUBT * tails[row]).any():
            warn(
                f"the probability {tails[row, unsure][0]:.3g} is only known to within about "
                f"{tails[DOUBT, unsure][0]:.0e}, as it rests on a difference of nearly equal "
                "numbers, the far tail of a table, or a search for a small region; ask nearer the "
                "mean, or check it with me.simulate",
                AccuracyWarning,
            )
        return np.asarray(tails[row])

    def doubted_tails(self, anchor: float, offset: Array) -> Array:
        """`tails`, without a doubt that is beneath notice, or at a level outside the support."""
        values = self.tails(anchor, offset)
        values[DOUBT, values[DOUBT] < NEGLIGIBLE_DOUBT] = 0
        if ((values[DOUBT] > 0) & (values[CDF:].min(0) == 0)).any():
            low, high = (
                apart(anchor, end) + offset for end in (self.outline.low, self.outline.high)
            )
            outside = ((values[CDF] == 0) & (low <= 0)) | ((values[SF] == 0) & (high >= 0))
            values[DOUBT, outside] = 0
        return values

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        """Warn of values that lie below what the law is known to, and refuse those that failed."""
        lower, upper = self.accuracy.floors
        if _ABOVE_FLOOR * math.exp(max(lower, upper)) < _UNDERFLOWING:
            return
        if np.isnan(values).any():
            raise AccuracyError(
                "Estimate it with me.simulate: the law failed its check at z = "
                f"{z[np.isnan(values)][0]:g}, beside a kink or far in a tail"
            )
        floors = np.where(z > self.typical, upper, lower)
        least, sizes = _ABOVE_FLOOR * np.exp(floors), values * (z if row == PDF else 1)
        # Past a very deep floor, a value that all but underflows is as good as the true one.
        lost = (sizes < least) & ((floors > KNOWN_THROUGHOUT) | (sizes > _UNDERFLOWING))
        if lost.any() and self.accuracy.zeros:  # so is one far past where its turns were followed
            lost &= (sizes > _UNDERFLOWING) | (self.curves(z / _FAR_PAST)[SF] > least)
        if lost.any() and row == PDF:  # a gap in the support is no tail
            lost &= self.curves(z)[CDF:].min(0) < 1e3 * least
        if lost.any() and (lost := lost & (z > self.outline.low) & (z < self.outline.high)).any():
            warn(
                f"this law is computed down to probability {least[lost][0]:.0e}, and the value at "
                f"z = {z[lost][0]:g} is an extrapolation beyond that; ask nearer the mean",
                AccuracyWarning,
            )

    @np.errstate(divide="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        """The logarithm of the density, from which the table is made."""
        density = self.near(anchor, offset)[PDF]
        return np.asarray(np.log(np.where(density > 1e-305, density, 0)))

    def log_density(self, z: Array) -> Array:
        """log pdf at positive points, also where the pdf underflows; NaN if that is not known."""
        return np.full(len(z), np.nan)

    @np.errstate(divide="ignore")
    def log_curve(self, row: int, z: Array) -> Array:
        """The logarithm of `curve`; NaN where that underflows and `log_density` cannot help."""
        values = self.curve(row, z).ravel()
        logs, flat = np.log(values), z.ravel()
        if row != PDF and (near_one := values > 0.5).any():
            other = self.tails(0, np.clip(flat[near_one], -1, 1e308))[CDF + SF - row]
            logs[near_one] = np.log1p(-other) + 0.0
        if (
            lost := (values < 1e-280) & (flat > self.outline.low) & (flat < self.outline.high)
        ).any():
            far, side = flat[lost], -1 if row == CDF else 1
            logs[lost] = (
                self.log_density(far) if row == PDF else log_tail(self.log_density, far, side)
            )
        return np.asarray(logs.reshape(z.shape))

    @cached
    def masses(self) -> dict[float, float]:
        """The probability of each single value that has any, read from the nearer tail."""
        found = {}
        for point in self.outline.points:
            _, below, above = self.near(point, np.array([-1e-300, 0]))
            mass, beside = min(
                (below[1] - below[0], below[1]), (above[0] - above[1], above[0]), key=lambda x: x[1]
            )
            if mass > 1e-14 * beside + 1e-200:
                found[point] = float(mass)
        return found

    @cached
    def landmarks(self) -> Array:
        """Values of log z that span the law down to 1e-300 in both tails, and miss no peak."""
        breaks = np.log([x for x in self.outline.breaks if 0 < x < math.inf])
        x = np.concatenate(
            [math.log(self.typical) + _DOUBLING_OFFSETS, breaks - 1e-9, breaks + 1e-9]
        )
        x = np.unique(np.clip(x, -LOG_RANGE, LOG_RANGE))
        tails = self.curves(np.exp(x))[CDF:]
        for _ in range(40):
            falls = abs(np.diff(np.log(np.maximum(tails, _VANISHED)))).max(0)
            wide = (((np.diff(tails[0]) > 0.25) | (falls > 80)) & (np.diff(x) > 3e-9)).nonzero()[0]
            if not len(wide):
                break
            middle = (x[wide] + x[wide + 1]) / 2
            x = np.insert(x, wide + 1, middle)
            tails = np.insert(tails, wide + 1, self.curves(np.exp(middle))[CDF:], axis=1)
        first, last = (
            (tails[0] > _VANISHED).argmax(),
            len(x) - (tails[1, ::-1] > _VANISHED).argmax(),
        )
        return np.asarray(x[max(min(first, last) - 1, 0) : max(first, last) + 1])

    @property
    def bulk(self) -> tuple[float, float]:
        """A value in the thick of the law, and about how widely ln z spreads around it."""
        x = self.landmarks
        _, below, above = self.curves(np.exp(x))
        low, centre, high = np.interp([0.16, 0.5, 0.84], (below - below[0]) / (above[0] or 1), x)
        return math.exp(centre), max((high - low) / 2, 1e-3 * bool(self.masses), 1e-9)

    @property
    def peaks(self) -> Array:
        """Values at which the density may have a narrow peak."""
        return np.array([self.bulk[0]])

    @cached
    def table(self) -> Table:
        return self.tabulated()

    def tabulated(self) -> Table:
        """The table of `log_near`. Panels end at the peaks only if one was stepped over.

        The total does not show that for a rare peak, so the density is compared at each.
        """

        def attempt(peaks: Array | None) -> Table:
            breaks = self.outline.breaks
            return tabulate(self.log_near, breaks, self.masses, self.bulk, self.accuracy, peaks)

        inner = np.setdiff1d(self.peaks, self.outline.breaks)  # first, as a part may refuse
        table = attempt(None)
        complete = is_whole(table) and holds_peaks(table, self.log_near, inner)
        return checked(table if complete else attempt(self.peaks))

    def integral(
        self,
        integrand: Callable[[Array, Array], Array],
        lower: float = 0,
        upper: float = np.inf,
        *,
        breaks: Array = _NOTHING,
    ) -> Array:
        """The integral of integrand(z, pdf(z)) over z, with a point mass as its own pdf.

        Panels also end at the `breaks`.
        """
        table, bounds = self.table, (lower, upper)
        parts = [
            averages.integral_over(
                s.interval, s.height, averages.integration_marks(s), integrand, bounds, breaks
            )
            for s in table.segments
        ]
        points, weights = np.reshape([*table.masses.items()], (-1, 2)).T
        inside = (points >= lower) & (points <= upper)
        with np.errstate(all="ignore"):
            masses = integrand(points[inside], weights[inside]).sum(-1) if table.masses else 0
        return np.asarray(sum(parts) + masses)

    def transform(self, s: Array) -> tuple[Array, Array]:
        """E[exp(-sZ)] and one minus that, each accurate by itself, at a flat finite array."""
        if not np.iscomplexobj(s) and (s >= 0).all():
            value, deficit = np.exp(self._transforms.logs(s))
            return value, deficit

        if not len(s):
            return s.copy(), s.copy()

        def kernels(z: Array, density: Array) -> Array:
            exponent = np.outer(-s, z)
            return np.asarray(density * np.array([np.exp(exponent), -np.expm1(exponent)]))

        try:
            value, deficit = self.integral(kernels)
        except AccuracyError as failure:
            raise AccuracyError(
                "Move s towards the positive axis: this law's transform is an integral, which "
                "does not converge or oscillates too fast at s = "
                f"{s[np.argmax(abs(s - s.real.clip(0)))]}"
            ) from failure
        return value, deficit

    def transform_doubt(self, s: Array) -> Array:
        """How far the transform at s ≥ 0 may be off, as the law is not known down to zero."""
        floor = self.accuracy.floors[0]
        return np.full(len(s), math.exp(floor) if floor > KNOWN_THROUGHOUT else 0.0)

    def log_transform(self, s: Array) -> Array:
        """The logarithm of the transform at s ≥ 0; NaN where that has been lost to underflow."""
        return checked_log(self.transform(s)[0])

    @cached
    def _transforms(self) -> averages.TransformTable:
        table = self.table
        return averages.TransformTable(
            lambda log_s: averages.log_transforms(table, log_s), table.bulk[0], table.accuracy
        )

    def _tail_for(self, power: float) -> Onset:
        """The tail that a moment weighs."""
        if power == 0:
            return NEVER
        return self.decay if power > 0 else self.onset

    def has_moment(self, power: float) -> bool:
        """Whether E[Z^power] is finite."""
        tail = self._tail_for(power)
        if abs(power) < tail.least * (1 - _SAME_POWER):
            return True
        if not tail.known:
            raise AccuracyError(
                "Ask for a quantile, or cap the variable as in Z & 1e6: its tail has not settled "
                f"on a power, so it is not known whether its moment of order {power:g} is finite"
            )
        return False

    def log_moments(self, powers: Array) -> Array:
        """ln E[Z^power] for real powers: infinite if it diverges, and NaN if it is out of reach."""
        finite = np.array([self.has_moment(power) for power in powers.tolist()], bool)
        logs = np.full(len(powers), np.inf)
        if finite.any():
            asked = powers[finite].astype(float)
            orders = np.array([self._tail_for(power).least for power in asked.tolist()], float)
            logs[finite] = averages.log_moments(self.table, asked, orders)
        return logs

    @np.errstate(over="ignore")
    def moments(self, count: int) -> Array:
        """E[Z^k] for k = 0 ... count."""
        logs = self.log_moments(np.arange(1.0, count + 1))
        if np.isnan(logs).any():
            raise AccuracyError(
                "Ask for a quantile, or cap the variable as in Z & 1e6: its moment of order "
                f"{np.isnan(logs).argmax() + 1} is finite, but rests on a part of the tail that "
                "cannot be computed"
            )
        return np.append(1, np.exp(logs))

    @property
    def mean(self) -> float:
        return float(self.moments(1)[1])

    @property
    def variance(self) -> float:
        if not self.has_moment(2):
            return math.inf
        _, mean, square = self.moments(2)
        if square >= _NARROW * mean**2:
            return float(square - mean**2)
        return float(self.integral(lambda z, density: (z - mean) ** 2 * density))

    @property
    def entropy(self) -> float:
        if self.masses:
            raise MEError(
                f"this law has mass at the single value {next(iter(self.masses)):g}, so it has no "
                "differential entropy; add a continuous term to it"
            )
        return float(self.integral(lambda z, density: -density * np.log(density)))


class Smooth(Law):
    """A law on all positive values that gives its own `curves` and has all its moments."""

    def curves(self, z: Array) -> Array:
        raise NotImplementedError

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        """Its own curves hold at any depth. Its floors are for the tables that are made from it."""

    def near(self, anchor: float, offset: Array) -> Array:
        z = anchor + offset if anchor else offset
        if (negative := z < 0).any():
            return np.where(negative, [[0], [0], [1]], self.curves(np.maximum(z, 0)))
        return self.curves(z)

    @property
    def typical(self) -> float:
        return self.mean

    @property
    def variance(self) -> float:
        _, first, second = self.moments(2)
        return float(second - first**2)

    def integral(
        self,
        integrand: Callable[[Array, Array], Array],
        lower: float = 0,
        upper: float = np.inf,
        *,
        breaks: Array = _NOTHING,
    ) -> Array:
        if len(breaks) > 100 and not self.accuracy.zeros:  # a table is cheaper
            return super().integral(integrand, lower, upper, breaks=breaks)

        def height(u: Array) -> Array:
            return np.asarray(np.log(self.curves(np.exp(u))[PDF]) + u)

        line, bounds = Interval(0, math.inf), (lower, upper)
        return averages.integral_over(line, height, self.landmarks, integrand, bounds, breaks)


def checked_log(values: Array) -> Array:
    """The logarithm, or NaN for a value so small that its digits are gone."""
    return np.asarray(np.log(np.where(values > 1e-285, values, np.nan)))


def capped(curves: Array) -> Array:
    """The curves, with any probability that rounding took above one set back, in place."""
    np.minimum(curves[CDF:], 1, out=curves[CDF:])
    return curves
