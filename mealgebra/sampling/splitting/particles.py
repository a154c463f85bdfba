"""Normal points that stay inside a level, by the preconditioned Crank-Nicolson move.

The move x ← √(1 - s²)·x + s·noise keeps the standard normal law, for any step s up to 1 in each
coordinate. So to refuse the moves that leave a level keeps the normal law within that level.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.sampling.splitting.guides import Guide
from mealgebra.sampling.splitting.normal_models import NormalPoints

CHAIN_LENGTH = 5  # moves from one seed, so that a fifth refills a level; each state is used


class Particles(NamedTuple):
    """Each has a column: its coordinates, and its score by each guide."""

    normals: Array
    scores: Array

    def at(self, places: Array) -> "Particles":
        return Particles(self.normals[:, places], self.scores[:, places])


class NestedSet(NamedTuple):
    """The points at which any guide's score is below its threshold, and the steps that suit them.

    A guide that is no longer followed has a threshold of minus infinity.
    """

    thresholds: Array
    steps: Array  # for each coordinate

    def holds(self, particles: Particles) -> Array:
        return np.asarray((particles.scores < self.thresholds[:, None]).any(axis=0))


@np.errstate(all="ignore")
def scored(normals: Array, guides: Sequence[Guide], thresholds: Array) -> Particles:
    """A score that is not followed, or has no value, is infinite."""
    points = NormalPoints(normals)
    scores = np.full((len(guides), points.size), np.inf)
    for place in np.flatnonzero(thresholds > -np.inf).tolist():
        np.fmin(guides[place](points), np.inf, out=scores[place])
    return Particles(normals, scores)


def moved(
    particles: Particles, guides: Sequence[Guide], level: NestedSet, rng: np.random.Generator
) -> tuple[Particles, float]:
    """The particles after one move each, and the share of the moves that were accepted."""
    steps = np.minimum(level.steps, 1)[:, None]
    normals = rng.standard_normal(particles.normals.shape)
    normals *= steps
    normals += np.sqrt(1 - steps**2) * particles.normals
    proposed = scored(normals, guides, level.thresholds)
    refused = ~level.holds(proposed)
    np.copyto(proposed.normals, particles.normals, where=refused)
    np.copyto(proposed.scores, particles.scores, where=refused)
    return proposed, 1 - float(refused.mean())


def evenly_chosen(is_inside: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` of the places that are inside, each with the same chance: systematic resampling."""
    places = np.flatnonzero(is_inside)
    return places[((np.arange(count) + rng.random()) * (len(places) / count)).astype(np.intp)]


def side_by_side(groups: Sequence[Particles]) -> Particles:
    return Particles(np.hstack([x.normals for x in groups]), np.hstack([x.scores for x in groups]))
