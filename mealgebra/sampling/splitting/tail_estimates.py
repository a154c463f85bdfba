"""Estimates by splitting, with their errors, and the warnings for what they did not reach."""

import math
from collections.abc import Mapping

import numpy as np

from mealgebra.arguments import Array, result
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.graph.walks import leaves
from mealgebra.laws.quantiles import quantile
from mealgebra.sampling.estimates import LEAST_ERROR_ULPS, Estimate, check_mean
from mealgebra.sampling.splitting.levels import is_settled, piloted
from mealgebra.sampling.splitting.runs import RunResults, run_down
from mealgebra.sampling.splitting.wanted import WantedMean, WantedMeans

_UNSEEN_OUTCOMES = 2  # so many of the worst outcome at the last level are allowed for in the error
# An estimate is a product of many factors, so its law is skewed, and one that is too low has too
# low a spread as well. The error is therefore that at so many errors above the estimate.
_ERRORS_ABOVE = 1.0
_PILOT_SLACK = 10  # the factor by which the runs may find a level likelier than the pilot did
_ROUGHEST_ERROR = 0.5  # of the value; past this, the spread of the runs says little


def estimate_by_splitting(
    estimands: Array, draws: int, down_to: float, rng: np.random.Generator
) -> Estimate:
    """An array of `Estimand`s, all from the same levels."""
    values, errors = np.empty(estimands.shape), np.empty(estimands.shape)
    if not estimands.size:
        return Estimate(values, errors)
    wanted = WantedMeans(dict.fromkeys(estimands.flat), down_to)
    _check_depth_of_laws(wanted)
    ladder = piloted(wanted, rng)
    for mean in wanted.all:
        if mean.divisor:  # from the same particles, a part is never more than the whole
            ladder.depths[mean.divisor] = ladder.depths[mean]
    runs = run_down(wanted, ladder, draws, rng)
    last_chances = {mean: runs.last_chance(depth) for mean, depth in ladder.depths.items()}
    for place, estimand in np.ndenumerate(estimands):
        mean = wanted.asked[estimand]
        check_mean(estimand, float(runs.estimates[mean].mean()))
        values[place], errors[place] = _value_and_error(mean, runs, last_chances[mean], down_to)
    _warn_if_untrusted(wanted, runs)
    _warn_if_short(wanted, runs, last_chances)
    _warn_if_rough(values, errors, down_to)
    return Estimate(result(values), result(errors))


def _check_depth_of_laws(wanted: WantedMeans) -> None:
    """A branch's law warns by itself if it is not known as far into its tails as is asked."""
    roots = {mean.model.root for mean in wanted.all}
    for law in {leaf.law.shape_and_scale[0] for root in roots for leaf in leaves(root)}:
        if any(law.accuracy.unknown_mass):
            for upper in (False, True):
                quantile(law, np.array([wanted.down_to]), upper=upper)


def _value_and_error(
    mean: WantedMean, runs: RunResults, last_chance: float, down_to: float
) -> tuple[float, float]:
    """A conditional mean is a ratio, with the error of numerator - value·divisor."""
    numerators = runs.estimates[mean]
    divisors = runs.estimates[mean.divisor] if mean.divisor else np.ones(len(numerators))
    divisor = float(divisors.mean())
    if divisor == 0:
        raise MEError(
            "Lower down_to, or loosen the condition: it never held, in a simulation down to "
            f"{down_to:g}"
        )
    value = float(numerators.mean()) / divisor
    deviations = (numerators - value * divisors) / divisor  # hypot keeps their squares in range
    spread = math.hypot(*deviations) / math.sqrt(len(deviations) * (len(deviations) - 1))
    if value:
        spread *= 1 + _ERRORS_ABOVE * min(spread / abs(value), 1)
    one_unseen = mean.worst * last_chance / runs.particles / divisor
    error = math.hypot(spread, math.sqrt(_UNSEEN_OUTCOMES) * one_unseen)
    return value, max(error, LEAST_ERROR_ULPS * math.ulp(value))


def _warn_if_short(
    wanted: WantedMeans, runs: RunResults, last_chances: Mapping[WantedMean, float]
) -> None:
    reached = []
    for mean, chance in last_chances.items():
        divisor = runs.estimates[mean.divisor].mean() if mean.divisor else 1
        floor = wanted.down_to * divisor
        if not is_settled(mean, runs.estimates[mean].mean(), chance / _PILOT_SLACK, floor):
            reached.append(min(chance / runs.particles / divisor, 1))
    if reached:
        warn(
            f"the simulation got down to about {max(reached):.0e}, and not to "
            f"down_to={wanted.down_to:g}: from there it found no way to rarer outcomes, and there "
            "may be none. A value below that is known only to within its error",
            AccuracyWarning,
        )


def _warn_if_rough(values: Array, errors: Array, down_to: float) -> None:
    is_rough = (abs(values) > down_to) & (errors > _ROUGHEST_ERROR * abs(values))
    if is_rough.any():
        warn(
            f"Raise draws: the value {values[is_rough][0]:.2g} has an error of "
            f"{errors[is_rough][0]:.2g}, and so large an error is itself not sure",
            AccuracyWarning,
        )


def _warn_if_untrusted(wanted: WantedMeans, runs: RunResults) -> None:
    for mean in wanted.asked.values():
        if abs(runs.untrusted[mean].mean()) > abs(runs.estimates[mean].mean()) / 2:
            warn(
                "Use the true law, or fit more samples: most of a simulated value comes from draws "
                "in which an approximate branch is outside the range where it was checked",
                AccuracyWarning,
            )
            return
