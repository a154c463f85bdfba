"""The triple (p, Q, r), with density p exp(zQ) r and transform p (sI - Q)⁻¹ r."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.laws.accuracy import FULL_ACCURACY, OSCILLATING_FLOOR, Accuracy, Floors
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.law import Smooth, checked_log
from mealgebra.laws.onsets import Onset
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF, capped
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.linear import eigenvalues, is_upper_triangular, occupancy
from mealgebra.numerics.log_exponential import MAX_LOG_ORDER, log_flow
from mealgebra.numerics.tolerances import FEW_ROUNDINGS
from mealgebra.triples.observer import Observer
from mealgebra.triples.resolvent import Resolvent

DEFAULT_MAX_ORDER = 5000  # Q then takes 200 megabytes

# Past both, a checked table is cheaper. Building one asks for fewer points than this at a time.
_POINTS_WORTH_A_TABLE = 10_000
_ORDER_WORTH_A_TABLE = 200
# Entries with signs cancel, so a table is fitted more loosely to the density.
_SIGNED_TABLE_RTOL = 2e-11
_MOST_LOST_PROBABILITY = 1e-9  # a cdf and a survival function whose sum is further from one warn
_MASS_TO_COME_ROUNDING = FEW_ROUNDINGS  # where c is so near one, a triple is phase-type already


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

    Triples share their arrays, so nothing may write to them.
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
        arrays = self.p, rows, columns, self.Q[rows, columns], self.r
        return b"".join(array.tobytes() for array in arrays)

    @cached
    def accuracy(self) -> Accuracy:
        if not self.signed:
            return FULL_ACCURACY
        oscillates = np.iscomplexobj(eigenvalues(self.Q))
        floors = Floors(upper=OSCILLATING_FLOOR) if oscillates else Floors()
        return Accuracy(rtol=_SIGNED_TABLE_RTOL, floors=floors, zeros=True)

    @cached
    def resolvent(self) -> Resolvent:
        return Resolvent(self.Q, exit_rates=None if self.signed else self.r)

    @cached
    def _observer(self) -> Observer:
        # The cdf is read from the absorbing state, so neither tail is one minus the other.
        outputs = np.zeros((self.order + 1, 3))
        outputs[:-1, PDF] = self.r
        outputs[-1, CDF] = 1
        outputs[:-1, SF] = self.c
        return Observer(self.p, self.Q, self.r, outputs, signed=self.signed)

    def raw_curves(self, z: Array) -> Array:
        """The curves as computed, before rounding errors are clipped or reported."""
        return self._observer(z)

    def curves(self, z: Array) -> Array:
        if self.signed:
            return capped(np.maximum(self._checked_signed_curves(z), 0))
        if len(z) > _POINTS_WORTH_A_TABLE and self.order > _ORDER_WORTH_A_TABLE:
            return self.table.near(0, z)
        return capped(self.raw_curves(z))

    def _checked_signed_curves(self, z: Array) -> Array:
        values = self.raw_curves(z)
        lost = abs(values[CDF] + values[SF] - 1).max(initial=0)
        if not lost < _MOST_LOST_PROBABILITY:  # NaN warns too
            warn(
                f"this triple of order {self.order} has entries that cancel, and its "
                f"probabilities are off by about {lost:.0e}; use a product form, such as "
                "from_factors or lower(form='product')",
                AccuracyWarning,
            )
        return values

    def log_density(self, z: Array) -> Array:
        if self.signed or self.order > MAX_LOG_ORDER:
            return super().log_density(z)
        return log_flow(self.p, self.Q, self.r, z)

    def transform(self, s: Array) -> tuple[Array, Array]:
        """One minus the transform is s·p (sI - Q)⁻¹ c, which needs no subtraction."""
        outputs = np.array([self.r, self.c])
        of_density, of_survival = in_batches(
            lambda part: outputs @ self.resolvent(self.p, part), self.resolvent.batch, s
        )
        return of_density, s * of_survival

    def log_transform(self, s: Array) -> Array:
        if not self._is_forward_chain:
            return checked_log(self.transform(s)[0])
        return in_batches(self._log_transform_by_substitution, self.resolvent.batch, s)

    @property
    def _is_forward_chain(self) -> bool:
        """Whether it is a Markov chain in which each phase leads only to later ones."""
        return not self.signed and is_upper_triangular(self.Q)

    def _ways_out(self, phase: int) -> tuple[Array, Array]:
        """Where a phase of a forward chain leads, and at what rates. The exit is phase `order`."""
        rates = np.append(self.Q[phase, phase + 1 :], self.r[phase])
        (steps,) = rates.nonzero()
        return phase + 1 + steps, rates[steps]

    def _log_transform_by_substitution(self, s: Array) -> Array:
        """From phase i it is L(i) = Σ rate(i, j)·L(j) / (s - Q[i, i]); from the exit it is 1."""
        logs = np.zeros((self.order + 1, len(s)))
        for phase in reversed(range(self.order)):
            targets, rates = self._ways_out(phase)
            onward = np.logaddexp.reduce(np.log(rates[:, None]) + logs[targets])
            logs[phase] = onward - np.log(s - self.Q[phase, phase])
        return np.asarray(np.logaddexp.reduce(np.log(self.p[:, None]) + logs[:-1]))

    def moments(self, count: int) -> Array:
        """E[Z^k] = k!·p (-Q)^-k c."""
        row = self.p
        found = [1.0]
        for k in range(1, count + 1):
            row = k * self.resolvent.at_zero(row)
            found.append(float(row @ self.c))
        return np.array(found)

    @cached
    def onset(self) -> Onset:
        """The cdf is Σ p Q^(n-1) r · z^n / n!, and this is its first term that is not zero.

        Only the shortest paths from p to r add to it. So the search moves on only to new states.
        """
        row = self.p
        seen = row != 0
        log_scale = 0.0  # taken out of the row, which could underflow
        for power in range(1, self.order + 1):
            derivative = row @ self.r
            if derivative != 0:
                return Onset(power, log_scale + math.log(abs(derivative)) - math.lgamma(power + 1))
            (front,) = row.nonzero()
            row = np.where(seen, 0, row[front] @ self.Q[front])
            seen = seen | (row != 0)
            largest = abs(row).max()
            row = row / largest
            log_scale += math.log(largest)
        raise AssertionError("a valid triple has a path from p to r")

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if not self._is_forward_chain:
            return quantile(self, 1 - rng.random(count), upper=True)
        # Run the chain: all the draws that are in a phase stay there a while, and move on.
        current = rng.choice(self.order, count, p=self.p)
        total = np.zeros(count)
        for phase in range(self.order):
            (here,) = (current == phase).nonzero()
            total[here] += rng.exponential(-1 / self.Q[phase, phase], len(here))
            targets, rates = self._ways_out(phase)
            if len(targets) > 1:
                targets = rng.choice(targets, len(here), p=rates / rates.sum())
            current[here] = targets
        return total


def has_negative_rates(Q: Array) -> bool:
    """Whether Q has a negative entry off its diagonal."""
    return bool(np.count_nonzero(Q < 0) > np.count_nonzero(Q.diagonal() < 0))


def has_signs(p: Array, Q: Array, r: Array) -> bool:
    """Whether p, r or Q's off-diagonal has a negative entry."""
    return has_negative_rates(Q) or bool((p < 0).any() or (r < 0).any())


def normalised(p: Array, Q: Array, r: Array) -> Triple:
    """The triple of a valid (p, Q, r), with mass one. Without signs it becomes phase-type."""
    c = occupancy(Q, r)
    p = p / (p @ c)
    if has_signs(p, Q, r):
        return Triple(p, Q, r, c, signed=True)
    if abs(c - 1).max() > _MASS_TO_COME_ROUNDING:
        p, Q, r = _in_units_of(c, p, Q, r)
    return Triple(p / p.sum(), Q, r, np.ones(len(p)), signed=False)


def _in_units_of(c: Array, p: Array, Q: Array, r: Array) -> tuple[Array, Array, Array]:
    """(pC, C⁻¹QC, C⁻¹r) for C = diag(c), in which every state has a mass of one to come.

    A state that never reaches the exit has c = 0. It is cut off, and given an exit of its own.
    """
    dead = c == 0
    divisor = np.where(dead, 1, c)
    rescaled = Q * c
    rescaled /= divisor[:, None]
    np.fill_diagonal(rescaled, Q.diagonal())
    return p * c, rescaled, np.where(dead, -Q.diagonal(), r / divisor)


def chain(rates: Array, entry: Array | None = None) -> Triple:
    """Exponential phases in a row, entered at the first or with the weights `entry`."""
    order = len(rates)
    Q = np.zeros((order, order))
    np.fill_diagonal(Q, -rates)
    np.fill_diagonal(Q[:, 1:], rates[:-1])
    r = np.zeros(order)
    r[-1] = rates[-1]
    if entry is None:
        p = np.zeros(order)
        p[0] = 1
        return Triple(p, Q, r, np.ones(order), signed=False)
    return Triple(entry / entry.sum(), Q, r, np.ones(order), signed=bool((entry < 0).any()))
