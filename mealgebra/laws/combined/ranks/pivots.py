"""Means over the k strongest (or weakest) of independent laws, by conditioning on the k-th.

Given that value x, the pivot, the other branches are independent. With Φ(x) the integral of a
kernel times a branch's density beyond x, the mean of the product of the kernel over the k is

    Σi ∫ kernel(x) fi(x) · [u^(k-1)] Π over j ≠ i of (Fj(x) + u Φj(x)) dx,

and one pass over the branches builds that coefficient. Fj is the chance that branch j is left out:
its cdf for the strongest, and its sf for the weakest. `pivot_rule` has the nodes, and the ties.

A mean may be wanted with its *excess*: how much it grows if a second kernel is added to the first.
That is carried through the same pass, so that no subtraction goes into it.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.pivot_rule import PivotRule
from mealgebra.laws.law import Law
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, JUST_BELOW, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.tolerances import LOG_RANGE

# Parameters go in batches, so that a pass holds about so many coefficients and inner integrals.
_COEFFICIENTS_AT_ONCE = 2**15
_GAP_INTEGRALS_AT_ONCE = 2**21
_LEAST_PARAMETERS_AT_ONCE = 4
# For rows as long as this, a loop over them is many times quicker than NumPy's running sum.
_LONG_ROW = 200
# A branch is scaled by its cdf at the centre, but by no less than this, which leaves it finite.
_LEAST_BRANCH_SCALE = 1e-200
# Once the values that matter are scaled to about one, those with a lower logarithm are dropped.
_LOG_NEGLIGIBLE_ONCE_SCALED = -300.0

# The first axis of the coefficients: whether the pivot is among the branches so far.
_WITHOUT_PIVOT, _WITH_PIVOT = range(2)

# Takes a column of values and a row of parameters.
Kernel = Callable[[Array, Array], Array]
# A quantity as [value] for one kernel, or as [value, excess] for two.
_ByKernel = Sequence[Array]


class Damping(NamedTuple):
    """A weight exp(-rate·x) on each branch that counts.

    If a `centre` is given, all is scaled by its size around that x, so that a far tail neither
    overflows nor underflows.
    """

    rate: float = 0.0
    centre: float = 0.0


UNDAMPED = Damping()


class BranchAtNodes(NamedTuple):
    """What the formula needs of one branch."""

    density: Array  # at each x
    left_out: Array  # at each x
    log_density_in_gaps: Array  # at each y
    cdf_at_centre: float


@np.errstate(divide="ignore")
def law_at_nodes(law: Law, rule: PivotRule, centre: float, *, strongest: bool) -> BranchAtNodes:
    """At a tie, the variable is the uniform number that breaks it, whose density is the mass."""
    curves = law.curves(np.append(rule.x, centre))
    density, below, above = curves[PDF, :-1], curves[CDF, :-1], curves[SF, :-1]
    log_density_in_gaps = law.log_near(0, rule.y.ravel()).reshape(rule.y.shape)
    for tie in rule.ties:
        mass = sum(weight for point, weight in law.masses.items() if not apart(point, tie.value))
        strictly_below, strictly_above = tails_beside(law.near, tie.value)
        density[tie.nodes] = mass
        below[tie.nodes] = strictly_below + mass * tie.draws
        above[tie.nodes] = strictly_above + mass * (1 - tie.draws)
        log_density_in_gaps[tie.gaps] = np.log(mass)
    left_out = below if strongest else above
    return BranchAtNodes(density, left_out, log_density_in_gaps, cdf_at_centre=curves[CDF, -1])


def tails_beside(near: Callable[[float, Array], Array], value: float) -> tuple[Array, Array]:
    """P(Z < value) and P(Z > value), from the `near` of a law or a table."""
    return near(value, JUST_BELOW)[CDF], near(value, np.zeros(1))[SF]


@attrs.frozen(eq=False)
class Pivots:
    """The branches on the nodes of a rule. A mean must be multiplied by exp(`log_scale`)."""

    rule: PivotRule
    counts: Sequence[int]  # of the copies of each branch
    k: int
    strongest: bool
    density: Array  # f, by branch and x, with a last axis for the parameters to fill
    left_out: Array  # F, in the same shape
    gap_masses: Array  # f(y) times the weight of y, by gap, branch and node in the gap
    log_scale: float

    @classmethod
    @np.errstate(divide="ignore")
    def of(
        cls,
        rule: PivotRule,
        branches: Sequence[BranchAtNodes],
        counts: Sequence[int],
        *,
        k: int,
        strongest: bool,
        damping: Damping,
    ) -> Self:
        """Damp and scale the branches' values, and stack them."""
        rate, centre = damping
        if centre:
            cdfs = [branch.cdf_at_centre for branch in branches]
            log_sizes = np.log(np.maximum(cdfs, _LEAST_BRANCH_SCALE))
            log_negligible = _LOG_NEGLIGIBLE_ONCE_SCALED
        else:
            log_sizes = np.zeros(len(branches))
            log_negligible = -LOG_RANGE

        def scaled(logs: Array) -> Array:
            return np.exp(np.where(logs > log_negligible, logs, -np.inf))

        log_density = np.log([branch.density for branch in branches]) - log_sizes[:, None]
        log_left_out = np.log([branch.left_out for branch in branches]) - log_sizes[:, None]
        log_in_gaps = np.stack([branch.log_density_in_gaps for branch in branches], axis=1)
        log_in_gaps -= log_sizes[:, None]
        y, y_weights = rule.y[:, None], rule.y_weights[:, None]
        return cls(
            rule,
            counts,
            k,
            strongest,
            density=scaled(log_density - rate * (rule.x - centre))[..., None],
            left_out=scaled(log_left_out)[..., None],
            gap_masses=scaled(log_in_gaps - rate * (y - centre)) * y_weights,
            log_scale=float(np.dot(counts, log_sizes)) - k * rate * centre,
        )

    def within(self, low: float, high: float) -> Self:
        """The same with the pivot, and the branches that count, kept to a stretch of the rule."""
        nodes, gaps = self.rule.stretch(low, high)
        return attrs.evolve(
            self,
            rule=self.rule.kept_to(nodes, gaps),
            density=self.density[:, nodes],
            left_out=self.left_out[:, nodes],
            gap_masses=self.gap_masses[gaps],
        )

    def total(self) -> float:
        """The mean of the kernel 1."""
        return float(self.mean(unit_kernel, np.zeros(1))[0])

    def mean(self, kernel: Kernel, parameters: Array) -> Array:
        """E[Π kernel] for each parameter."""
        (means,) = self._in_batches([kernel], parameters)
        return np.asarray(means)

    def mean_and_excess(self, kernel: Kernel, added: Kernel, parameters: Array) -> Array:
        """The two rows E[Π kernel] and E[Π (kernel + added) - Π kernel]."""
        return self._in_batches([kernel, added], parameters)

    def _in_batches(self, kernels: Sequence[Kernel], parameters: Array) -> Array:
        gap_count, branch_count, _ = self.gap_masses.shape
        size = min(
            _COEFFICIENTS_AT_ONCE // (self.k * len(self.rule.x)),
            _GAP_INTEGRALS_AT_ONCE // (gap_count * branch_count),
        )
        size = max(size, _LEAST_PARAMETERS_AT_ONCE)
        return in_batches(lambda some: self._integral(kernels, some), size, parameters)

    def _integral(self, kernels: Sequence[Kernel], parameters: Array) -> Array:
        """The formula. The branch with the most copies goes first, as its copies take one step."""
        inner = [self._inner_integrals(kernel, parameters) for kernel in kernels]
        first = int(np.argmax(self.counts))
        coefficients = self._all_copies(first, [phi[:, first] for phi in inner])
        for j, count in enumerate(self.counts):
            if j != first:
                own = [phi[:, j] for phi in inner]
                for _ in range(count):
                    coefficients = self._with_one_copy(coefficients, j, own)
        others = [table[_WITH_PIVOT, self.k - 1] for table in coefficients]
        at_pivot = [kernel(self.rule.x[:, None], parameters) for kernel in kernels]
        return np.asarray(self.rule.x_weights @ np.array(_times(others, at_pivot)))

    def _inner_integrals(self, kernel: Kernel, parameters: Array) -> Array:
        """Φ, by x, branch and parameter."""
        values = np.ascontiguousarray(kernel(self.rule.y[..., None], parameters))
        by_gap = (self.gap_masses @ _as_real(values)).view(values.dtype)
        if self.strongest:
            _accumulate(by_gap[::-1])
            return np.asarray(by_gap[self.rule.gap_after])
        _accumulate(by_gap)
        return np.asarray(by_gap[self.rule.gap_after - 1])

    def _all_copies(self, j: int, phi: _ByKernel) -> _ByKernel:
        """The coefficients for the c copies of branch j alone, by the binomial theorem.

        That of u^n is C(c, n) Φ^n F^(c-n), or with the pivot C(c, n) Φ^n (c-n) f F^(c-n-1).
        Their axes are: without the pivot or with it; n; x; the parameter.
        """
        count, density, left_out = self.counts[j], self.density[j], self.left_out[j]
        coefficients = [np.zeros((2, self.k, *own.shape), own.dtype) for own in phi]
        phi_power: _ByKernel = [np.ones_like(phi[0]), *map(np.zeros_like, phi[1:])]
        for n in range(min(self.k, count + 1)):
            if n:
                phi_power = _times(phi_power, phi)
            ways, rest = float(math.comb(count, n)), count - n
            for table, power in zip(coefficients, phi_power, strict=True):
                table[_WITHOUT_PIVOT, n] = power * (ways * left_out**rest)
                if rest:
                    one_is_pivot = density * left_out ** (rest - 1)
                    table[_WITH_PIVOT, n] = power * (ways * rest * one_is_pivot)
        return coefficients

    def _with_one_copy(self, coefficients: _ByKernel, j: int, phi: _ByKernel) -> _ByKernel:
        """The coefficients with a copy of branch j, which is left out, is the pivot, or counts."""
        found = []
        for table in coefficients:
            before = _as_real(table)
            after = before * self.left_out[j]
            after[_WITH_PIVOT] += before[_WITHOUT_PIVOT] * self.density[j]
            found.append(after.view(table.dtype))
        counting = _times([table[:, :-1] for table in coefficients], phi)
        for table, with_factor_u in zip(found, counting, strict=True):
            table[:, 1:] += with_factor_u
        return found


def unit_kernel(y: Array, parameters: Array) -> Array:
    return np.ones_like(y * parameters)


def _times(first: _ByKernel, second: _ByKernel) -> _ByKernel:
    """The product. Its excess is (a + a')(b + b') - ab, written without the subtraction."""
    if len(first) == 1:
        return [first[0] * second[0]]
    a, a_excess = first
    b, b_excess = second
    return [a * b, a_excess * (b + b_excess) + a * b_excess]


def _as_real(values: Array) -> Array:
    """A complex array as its pairs of floats, which a real factor multiplies in half the steps."""
    return values.view(float)


def _accumulate(rows: Array) -> None:
    """Replace each row with the sum of the rows up to it."""
    if rows[0].size < _LONG_ROW:
        np.cumsum(rows, axis=0, out=rows)
    else:
        for earlier, later in itertools.pairwise(rows):
            later += earlier
