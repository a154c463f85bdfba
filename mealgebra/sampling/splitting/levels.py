"""A pilot run fixes the levels. Runs that chose their own would be biased.

At each level:

1. A mean is *settled* if it is a fair share of the worst that the level could add to it, or if the
   level is as rare as was asked. The last level that a mean needs is the one that settles it.
2. Each guide of an unsettled mean ranks the particles. The next level is the fifth of them with the
   best rank by any guide. So guides of any scale get equal shares, and ways to fail are not lost
   because they are slow to show.
3. Chains refill that level, and their steps are tuned on the way.
"""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.sampling.splitting.guides import Guide
from mealgebra.sampling.splitting.particles import (
    CHAIN_LENGTH,
    NestedSet,
    Particles,
    evenly_chosen,
    moved,
    scored,
    side_by_side,
)
from mealgebra.sampling.splitting.scouting import scouted
from mealgebra.sampling.splitting.wanted import WantedMean, WantedMeans

LEVEL_SHARE = 0.2  # of the level before, which is where splitting is known to be most efficient
_PILOT_CHAINS = 600  # so each threshold is off by about 10 % of its share, which costs little
_FEWEST_SURVIVORS = 15  # with fewer of the pilot's particles, a run would often have none
_ACCEPTED_SHARE = 0.35  # of the moves; from 0.3 to 0.4 the error hardly changes
_LONGEST_STEP = 2.0  # times the spread; a step is cut to 1, which is a fresh draw
_TUNING_RATE = 3  # ln(step) moves by this times the error in that share


class Ladder(NamedTuple):
    """The levels below the whole space, and for each mean how many of them it needs."""

    guides: list[Guide]
    levels: list[NestedSet]
    depths: dict[WantedMean, int]


def is_settled(mean: WantedMean, estimate: float, chance: float, floor: float) -> bool:
    """Whether no deeper level is needed, below one of this chance. `floor` is the depth asked."""
    if LEVEL_SHARE * chance <= floor:
        return True
    return mean.may_stop_early and abs(estimate) >= LEVEL_SHARE * chance * mean.worst


def piloted(wanted: WantedMeans, rng: np.random.Generator) -> Ladder:
    return _Pilot(wanted, rng).ladder()


class _Pilot:
    def __init__(self, wanted: WantedMeans, rng: np.random.Generator) -> None:
        self._wanted, self._rng = wanted, rng
        self._chance = 1.0  # of the present level
        self._left_behind = dict.fromkeys(wanted.all, 0.0)  # what the levels above add to each mean
        self._estimates: dict[WantedMean, float] = {}
        self._step = 1.0  # as a multiple of the spread of each coordinate

    def ladder(self) -> Ladder:
        normals = self._rng.standard_normal((self._wanted.dimension, _PILOT_CHAINS * CHAIN_LENGTH))
        unsettled = self._unsettled(self._wanted.all, normals)
        scouts = scouted(self._wanted, list(unsettled), self._rng) if unsettled else {}
        guides_of = {mean: [*mean.guides, *scouts.get(mean, [])] for mean in unsettled}
        guides = list(dict.fromkeys(guide for own in guides_of.values() for guide in own))

        ladder = Ladder(guides, levels=[], depths=dict.fromkeys(self._wanted.all, 0))
        thresholds = np.full(len(guides), np.inf)
        particles = scored(normals, guides, thresholds)
        while unsettled:
            followed = {guide for mean in unsettled for guide in guides_of[mean]}
            thresholds = np.where([guide in followed for guide in guides], thresholds, -np.inf)
            thresholds = _next_thresholds(particles.scores, thresholds)
            level = NestedSet(thresholds, steps=np.ones(len(normals)))
            is_inside = level.holds(particles)
            if is_inside.sum() < _FEWEST_SURVIVORS:
                break
            for mean, outcomes in unsettled.items():
                self._left_behind[mean] += self._chance * np.where(is_inside, 0, outcomes).mean()
                ladder.depths[mean] += 1
            self._chance *= is_inside.mean()
            level, particles = self._refilled(particles, is_inside, guides, level)
            ladder.levels.append(level)
            unsettled = self._unsettled(list(unsettled), particles.normals)
        return ladder

    def _unsettled(self, means: list[WantedMean], normals: Array) -> dict[WantedMean, Array]:
        """Those of these means that need a deeper level, with their outcomes at these points."""
        outcomes = dict(zip(means, self._wanted.outcomes(means, normals), strict=True))
        for mean in means:
            self._estimates[mean] = self._left_behind[mean] + self._chance * outcomes[mean].mean()
        return {mean: outcomes[mean] for mean in means if not self._is_settled(mean)}

    def _is_settled(self, mean: WantedMean) -> bool:
        floor = self._wanted.down_to
        if mean.divisor:
            if not self._is_settled(mean.divisor):
                return False
            floor *= max(self._estimates[mean.divisor], floor)
        return is_settled(mean, self._estimates[mean], self._chance, floor)

    def _refilled(
        self, particles: Particles, is_inside: Array, guides: list[Guide], level: NestedSet
    ) -> tuple[NestedSet, Particles]:
        """The level with its steps tuned, and new particles from those that are inside."""
        # A coordinate that is held tight needs short steps. A spread above 1 only shows two ways.
        spreads = np.minimum(particles.normals[:, is_inside].std(axis=1), 1)
        chains = particles.at(evenly_chosen(is_inside, _PILOT_CHAINS, self._rng))
        states = []
        for _ in range(CHAIN_LENGTH):
            level = level._replace(steps=self._step * spreads)
            chains, accepted = moved(chains, guides, level, self._rng)
            states.append(chains)
            self._step = min(
                self._step * math.exp(_TUNING_RATE * (accepted - _ACCEPTED_SHARE)), _LONGEST_STEP
            )
        return level, side_by_side(states)


def _next_thresholds(scores: Array, thresholds: Array) -> Array:
    """Each guide's next threshold. None rises, so the levels are nested.

    Equal scores share the worst of their ranks, so that a mass is never taken for progress.
    """
    count = scores.shape[1]
    followed = np.flatnonzero(thresholds > -np.inf)
    ordered = np.sort(scores[followed], axis=1)
    best_ranks = np.full(count, np.inf)
    for place, own in zip(followed, ordered, strict=True):
        ranks = own.searchsorted(scores[place], side="right")
        is_own = scores[place] < thresholds[place]
        best_ranks = np.minimum(best_ranks, np.where(is_own, ranks, np.inf))
    first_left_out = min(int(np.quantile(np.minimum(best_ranks, count), LEVEL_SHARE)), count - 1)
    lowered = thresholds.copy()
    lowered[followed] = np.minimum(ordered[:, first_left_out], thresholds[followed])
    return lowered
