"""How the cdf of a sum of ranks leaves zero, from the onsets of its branches."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mealgebra.laws.combined.ranks.pivot_panels import NODES_PER_GAP
from mealgebra.laws.combined.ranks.pivot_rule import PivotRule
from mealgebra.laws.combined.ranks.pivots import BranchAtNodes, Damping, Pivots
from mealgebra.laws.onsets import ALWAYS, NEVER, Onset

# The damped sum has a gamma law, and a branch is usually near 1. The branches are followed up to
# this value, plus so many of the sum's deviations, plus so many e-folds of its exponential tail.
_ABOVE_THE_USUAL_BRANCH = 2
_DEVIATIONS_FOLLOWED = 12
_UPPER_TAIL_NATS = 60
# The pivot's cdf is taken to fall as a power from so many e-folds below 1/k. It is followed down
# until it has fallen by so much (4e-18).
_E_FOLDS_TO_THE_LOWER_TAIL = 2
_LOWER_TAIL_NATS = 40
# In ln x a panel spans so many relative deviations of that sum, and no more than the widest.
_DEVIATIONS_PER_PANEL = 3
_WIDEST_LOG_PANEL = 0.7


def onset_of_all_but_strongest(onsets: Sequence[Onset], counts: Sequence[int]) -> Onset:
    """Any one branch may stay large while the sum of the others is small, or all may be zero."""
    every = _each_copy(onsets, counts)
    all_small = functools.reduce(Onset.__mul__, every)
    found = all_small if all_small.power == 0 else NEVER
    position = 0
    for onset, count in zip(onsets, counts, strict=True):
        others = functools.reduce(Onset.summed, every[:position] + every[position + 1 :])
        found += (others * onset.complement).times(math.log(count))
        position += count
    return found


def onset_of_strongest(onsets: Sequence[Onset], counts: Sequence[int], k: int) -> Onset:
    """All branches are small, as for their maximum, and those that can be zero are.

    So the onset is that of the maximum, times a factor that depends only on the powers.
    """
    every = _each_copy(onsets, counts)
    never_zero = [j for j, onset in enumerate(onsets) if onset.power != 0]
    if sum(counts[j] for j in never_zero) <= k:  # they all count
        return functools.reduce(Onset.summed, every)
    maximum = functools.reduce(Onset.__mul__, every, ALWAYS)
    if not maximum.known:
        return maximum
    if maximum.power == math.inf:
        return NEVER
    powers = [onsets[j].power for j in never_zero]
    copies = [counts[j] for j in never_zero]
    return maximum.times(_log_coefficient(powers, copies, k, total_power=maximum.power))


def _each_copy(onsets: Sequence[Onset], counts: Sequence[int]) -> list[Onset]:
    return [onset for onset, count in zip(onsets, counts, strict=True) for _ in range(count)]


def _log_coefficient(
    powers: Sequence[float], counts: Sequence[int], k: int, *, total_power: float
) -> float:
    """ln c, where the k strongest of branches with the cdfs x^power have the cdf c·z^P.

    P is the total power. The transform of that cdf is c·Γ(P + 1)/s^P, so one value of it gives c.
    At s = P/k the damped sum has the mean k, which puts the pivot near 1.
    """
    s = total_power / k
    rule = _rule_for_powers(powers, counts, k, total_power)
    branches = [_power_at_nodes(power, rule) for power in powers]
    damping = Damping(rate=s, centre=1)
    pivots = Pivots.of(rule, branches, counts, k=k, strongest=True, damping=damping)
    with np.errstate(all="ignore"):
        scaled_transform = pivots.total()
    if not 0 < scaled_transform < math.inf:
        return math.nan
    log_transform = math.log(scaled_transform) + pivots.log_scale
    return log_transform + total_power * math.log(s) - math.lgamma(total_power + 1)


def _rule_for_powers(
    powers: Sequence[float], counts: Sequence[int], k: int, total_power: float
) -> PivotRule:
    """Even panels in ln x, for a damped sum of mean k and deviation k/√P."""
    root = math.sqrt(total_power)
    exponential_tail = _UPPER_TAIL_NATS * k / total_power
    top = math.log(_ABOVE_THE_USUAL_BRANCH + exponential_tail + _DEVIATIONS_FOLLOWED * k / root)
    # The pivot is low only if all but k - 1 branches are.
    least_pivot_power = min(powers) * (sum(counts) - k + 1)
    bottom = -_LOWER_TAIL_NATS / least_pivot_power - _E_FOLDS_TO_THE_LOWER_TAIL - math.log(k)
    step = min(_WIDEST_LOG_PANEL, _DEVIATIONS_PER_PANEL / root)
    edges = np.exp(np.append(np.arange(bottom, top, step), top))
    return PivotRule.on_panels(edges, nodes_per_gap=NODES_PER_GAP)


@np.errstate(divide="ignore")
def _power_at_nodes(power: float, rule: PivotRule) -> BranchAtNodes:
    """The measure whose cdf is x^power, for a centre at 1."""
    return BranchAtNodes(
        density=power * rule.x ** (power - 1),
        left_out=rule.x**power,
        log_density_in_gaps=np.log(power * rule.y ** (power - 1)),
        cdf_at_centre=1,
    )
