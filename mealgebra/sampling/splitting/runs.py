"""Independent runs down the levels. Each gives every mean without bias."""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.sampling.splitting.levels import Ladder
from mealgebra.sampling.splitting.particles import (
    CHAIN_LENGTH,
    NestedSet,
    Particles,
    evenly_chosen,
    moved,
    scored,
    side_by_side,
)
from mealgebra.sampling.splitting.wanted import WantedMean, WantedMeans

_RUNS = 40  # at least; two errors then cover 95 % of a normal estimate, to within half a per cent
_FEWEST_CHAINS = 10  # of a run; with fewer, many runs die out on the way
_LEAST_LIVING_SHARE = 0.25  # of the runs; fewer say too little of what a level holds
_MOST_NUMBERS_HELD = 2**22  # the coordinates and scores of one level of the runs that go together


class RunResults(NamedTuple):
    """For each mean, an entry for each run."""

    estimates: dict[WantedMean, Array]
    untrusted: dict[WantedMean, Array]  # the part from where an approximation was not checked
    chances: Array  # not by mean: a row for each level, the whole space first
    particles: int  # at one level of all the runs together

    def last_chance(self, depth: int) -> float:
        """That of the level at this depth, or of the last that enough of the runs got down to."""
        is_reached = (self.chances[: depth + 1] > 0).mean(axis=1) >= _LEAST_LIVING_SHARE
        return float(self.chances[is_reached.sum() - 1].mean())


def run_down(
    wanted: WantedMeans, ladder: Ladder, draws: int, rng: np.random.Generator
) -> RunResults:
    """About `draws` evaluations in all, shared equally by the levels."""
    chains = draws // (CHAIN_LENGTH * (len(ladder.levels) + 1))
    chains_at_once = _MOST_NUMBERS_HELD // (CHAIN_LENGTH * (wanted.dimension + len(ladder.guides)))
    chains_of_a_run = max(min(chains // _RUNS, chains_at_once), _FEWEST_CHAINS)
    runs = max(chains // chains_of_a_run, _RUNS)
    at_once = max(chains_at_once // chains_of_a_run, 1)
    groups = [
        _Runs(wanted, ladder, min(at_once, runs - done), chains_of_a_run, rng).results()
        for done in range(0, runs, at_once)
    ]
    return RunResults(
        {mean: np.concatenate([x.estimates[mean] for x in groups]) for mean in wanted.all},
        {mean: np.concatenate([x.untrusted[mean] for x in groups]) for mean in wanted.all},
        np.hstack([x.chances for x in groups]),
        sum(group.particles for group in groups),
    )


class _Runs:
    """Some runs that go down together. Their particles are ordered by move, run and chain."""

    def __init__(
        self, wanted: WantedMeans, ladder: Ladder, runs: int, chains: int, rng: np.random.Generator
    ) -> None:
        self._wanted, self._ladder, self._rng = wanted, ladder, rng
        self._runs, self._chains = runs, chains
        self._shape = CHAIN_LENGTH, runs, chains

    def results(self) -> RunResults:
        wanted, (guides, levels, depths) = self._wanted, self._ladder
        found = RunResults(
            estimates={mean: np.zeros(self._runs) for mean in wanted.all},
            untrusted={mean: np.zeros(self._runs) for mean in wanted.all},
            chances=np.ones((len(levels) + 1, self._runs)),
            particles=math.prod(self._shape),
        )
        normals = self._rng.standard_normal((wanted.dimension, found.particles))
        particles = scored(normals, guides, np.full(len(guides), np.inf))
        for depth, following in enumerate([*levels, None]):
            chances = found.chances[depth]
            is_inside = following.holds(particles) if following else np.zeros(found.particles, bool)
            means = [mean for mean in wanted.all if depths[mean] >= depth]
            for mean, outcomes in zip(
                means, wanted.outcomes(means, particles.normals), strict=True
            ):
                counted = outcomes if depths[mean] == depth else np.where(is_inside, 0, outcomes)
                found.estimates[mean] += chances * self._mean_of_each(counted)
                if mean.model.trusted:
                    doubtful = np.where(mean.model.is_untrusted(particles.normals), counted, 0)
                    found.untrusted[mean] += chances * self._mean_of_each(doubtful)
            if following:
                found.chances[depth + 1] = chances * self._mean_of_each(is_inside)
                particles = self._refilled(particles, is_inside, following)
        return found

    def _mean_of_each(self, values: Array) -> Array:
        return np.asarray(values.reshape(self._shape).sum(axis=0).mean(axis=1) / CHAIN_LENGTH)

    def _refilled(self, particles: Particles, is_inside: Array, level: NestedSet) -> Particles:
        """Each run goes on from its own particles. One that has none counts as zero from here."""
        # Chain by chain, so that an even choice takes from as many chains as it can.
        places = np.arange(len(is_inside)).reshape(self._shape).transpose(1, 2, 0)
        seeds = []
        for own in places.reshape(self._runs, -1):
            candidates = is_inside[own] if is_inside[own].any() else np.ones(len(own), bool)
            seeds.append(own[evenly_chosen(candidates, self._chains, self._rng)])
        chains = particles.at(np.concatenate(seeds))
        states = []
        for _ in range(CHAIN_LENGTH):
            chains, _ = moved(chains, self._ladder.guides, level, self._rng)
            states.append(chains)
        return side_by_side(states)
