"""The triple (p, Q, r), with density p exp(zQ) r."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.laws.accuracy import FULL_ACCURACY, Accuracy
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.law import Smooth, capped, checked_log
from mealgebra.laws.onsets import Onset
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.linear import eigenvalues, is_upper_triangular, occupancy
from mealgebra.numerics.log_exponential import MAX_LOG_ORDER, log_flow
from mealgebra.numerics.tolerances import LOG_FLOOR
from mealgebra.triples.observer import Observer
from mealgebra.triples.resolvent import Resolvent

DEFAULT_MAX_ORDER = 5000
# Past both, a checked table is cheaper. Building one asks for fewer points than this at a time.
_TABLE_POINTS, _TABLE_ORDER = 10_000, 200


class Rational(BranchLaw):
    """A branch's law that has a triple."""

    @property
    def order(self) -> int:
        raise NotImplementedError

    def triple(self) -> "Triple":
        raise NotImplementedError


@attrs.frozen(eq=False, slots=False)
class Triple(Smooth, Rational):
    """A valid triple, with c = -Q⁻¹r, which turns a state vector into the mass still to come.

    A triple that is not `signed` is phase-type: p is a probability vector, c is all ones, and r
    and Q's off-diagonal are not negative. A signed one has structural zeros: the derivatives of
    its density that vanish at zero do so because no path of that length leads from p to r.
    """

    p: Array
    Q: Array
    r: Array
    c: Array
    signed: bool

    @property
    def order(self) -> int:
        return len(self.p)

    def scaled(self, gain: float) -> "Triple":
        if gain == 1:
            return self
        return Triple(self.p, self.Q / gain, self.r / gain, self.c, self.signed)

    def triple(self) -> "Triple":
        return self

    @cached
    def fingerprint(self) -> bytes:
        """Equal for triples with equal entries."""
        rows, columns = self.Q.nonzero()
        return b"".join(a.tobytes() for a in (self.p, rows, columns, self.Q[rows, columns], self.r))

    @cached
    def accuracy(self) -> Accuracy:
        # A density that oscillates costs panels for each turn, so it is not followed as far.
        if not self.signed:
            return FULL_ACCURACY
        return Accuracy(
            2e-11,
            (LOG_FLOOR, -130.0 if np.iscomplexobj(eigenvalues(self.Q)) else LOG_FLOOR),
            zeros=True,
        )

    @cached
    def resolvent(self) -> Resolvent:
        return Resolvent(self.Q, None if self.signed else self.r)

    @cached
    def _observer(self) -> Observer:
        outputs = np.zeros((self.order + 1, 3))
        outputs[:-1, PDF], outputs[-1, CDF], outputs[:-1, SF] = self.r, 1, self.c
        return Observer(self.p, self.Q, self.r, outputs, signed=self.signed)

    def raw_curves(self, z: Array) -> Array:
        """The curves as computed, before rounding errors are clipped or reported."""
        return self._observer(z)

    def curves(self, z: Array) -> Array:
        if len(z) > _TABLE_POINTS and self.order > _TABLE_ORDER and not self.signed:
            return self.table.near(0, z)
        values = self.raw_curves(z)
        if self.signed:
            lost = abs(values[CDF] + values[SF] - 1).max(initial=0)
            if not lost < 1e-9:
                warn(
                    f"this triple of order {self.order} has entries that cancel, and its "
                    f"probabilities are off by about {lost:.0e}; use a product form, such as "
                    "from_factors or lower(form='product')",
                    AccuracyWarning,
                )
            np.maximum(values, 0, out=values)
        return capped(values)

    def log_density(self, z: Array) -> Array:
        if self.signed or self.order > MAX_LOG_ORDER:
            return super().log_density(z)
        return log_flow(self.p, self.Q, self.r, z)

    def transform(self, s: Array) -> tuple[Array, Array]:
        outputs = np.array([self.r, self.c])
        value, tail = in_batches(
            lambda part: outputs @ self.resolvent(self.p, part), self.resolvent.batch, s
        )
        return value, s * tail

    def log_transform(self, s: Array) -> Array:
        if self.signed or not is_upper_triangular(self.Q):
            return checked_log(self.transform(s)[0])
        return in_batches(self._log_transform_by_substitution, self.resolvent.batch, s)

    def _log_transform_by_substitution(self, s: Array) -> Array:
        onward = np.zeros((self.order + 1, len(s)))  # from each state, and from the exit
        for i in reversed(range(self.order)):
            rates = np.append(self.Q[i, i + 1 :], self.r[i])
            targets = rates.nonzero()[0]
            ways = np.log(rates[targets, None]) + onward[i + 1 + targets]
            onward[i] = np.logaddexp.reduce(ways) - np.log(s - self.Q[i, i])
        return np.asarray(np.logaddexp.reduce(np.log(self.p[:, None]) + onward[:-1]))

    def moments(self, count: int) -> Array:
        row, found = self.p, [1.0]
        for k in range(1, count + 1):
            row = k * self.resolvent(row, np.zeros(1))[:, 0]
            found.append(float(row @ self.c))
        return np.array(found)

    @cached
    def onset(self) -> Onset:
        # Only shortest paths from p to r reach the first term, and they never stand still.
        row, seen, log_scale = self.p, self.p != 0, 0.0
        for power in range(1, self.order + 1):
            if (leading := row @ self.r) != 0:
                return Onset(power, log_scale + math.log(abs(leading)) - math.lgamma(power + 1))
            front = row.nonzero()[0]
            row = np.where(seen, 0, row[front] @ self.Q[front])
            seen = seen | (row != 0)
            largest = abs(row).max()
            row, log_scale = row / largest, log_scale + math.log(largest)
        raise AssertionError("a valid triple has a path from p to r")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self.signed or not is_upper_triangular(self.Q):
            return quantile(self, 1 - rng.random(count), upper=True)
        phase, total = rng.choice(self.order, count, p=self.p), np.zeros(count)
        for i in range(self.order):
            here = (phase == i).nonzero()[0]
            rates = np.append(self.Q[i, i + 1 :], self.r[i])
            targets = rates.nonzero()[0]
            total[here] += rng.exponential(-1 / self.Q[i, i], len(here))
            if len(targets) > 1:
                targets = rng.choice(targets, len(here), p=rates[targets] / rates.sum())
            phase[here] = i + 1 + targets
        return total


def has_signs(p: Array, Q: Array, r: Array) -> bool:
    """Whether p, r or Q's off-diagonal has a negative entry."""
    negatives = np.count_nonzero(Q < 0) - np.count_nonzero(Q.diagonal() < 0)
    return bool(negatives or (p < 0).any() or (r < 0).any())


def normalised(p: Array, Q: Array, r: Array) -> Triple:
    """The triple of a valid (p, Q, r), rescaled to phase-type if it has no signs."""
    c = occupancy(Q, r)
    p = p / (p @ c)
    if has_signs(p, Q, r):
        return Triple(p, Q, r, c, signed=True)
    if abs(c - 1).max() > 1e-15:
        # A state that never reaches the exit is cut off, and given an exit of its own.
        dead, divisor = c == 0, np.where(c == 0, 1, c)
        p, r, diagonal = p * c, np.where(dead, -Q.diagonal(), r / divisor), Q.diagonal()
        Q = Q * c
        Q /= divisor[:, None]
        np.fill_diagonal(Q, diagonal)
    return Triple(p / p.sum(), Q, r, np.ones(len(p)), signed=False)


def chain(rates: Array, entry: Array | None = None) -> Triple:
    """Exponential phases in a row, entered at the first or with the weights `entry`."""
    order = len(rates)
    Q, (p, r) = np.zeros((order, order)), np.zeros((2, order))
    Q.flat[:: order + 1], Q.flat[1 :: order + 1] = -rates, rates[:-1]
    p[0], r[-1] = 1, rates[-1]
    if entry is None:
        return Triple(p, Q, r, np.ones(order), signed=False)
    return Triple(entry / entry.sum(), Q, r, np.ones(order), signed=bool((entry < 0).any()))
