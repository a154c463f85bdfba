"""Searches for the likeliest ways in which a rare outcome comes about.

A way is a local maximum of ln|f(x)| - |x|²/2, the logarithm of what the point x adds to E[f].

1. Scan rays from the origin: along every axis, along random mixes of a few axes, and of many.
2. Take the best points of each of those families, so that one kind of way cannot hide another.
3. Improve each by a random local search, which also lets go of the coordinates that do not matter.
4. Keep those that could matter, and of those that point alike only the best.
5. Where a way needs several coordinates that set in all at once, as k blockages of n do, there are
   too many such ways to find each. So lead to any k of the coordinates that were seen in one.

It only suggests where the levels should lead, and decides no value.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import TINY
from mealgebra.sampling.splitting.balancing import balanced
from mealgebra.sampling.splitting.guides import (
    AlongDirections,
    Guide,
    TowardsCorners,
)
from mealgebra.sampling.splitting.particles import scored
from mealgebra.sampling.splitting.wanted import WantedMean, WantedMeans

_AXES_MIXED = (2, 3, 4)  # in the families of rays with few
_RAYS_IN_A_FAMILY = 400
_SHARE_POINTING_DOWN = 0.75  # of the coordinates in a mix; most links fail by fading
_RADII = 8  # points on a ray
_NEAREST_RADIUS = 1.5  # what is nearer needs no search
_RADIUS_TO_SPARE = 1.0  # beyond the normal deviate of the depth that is asked
_STARTS_IN_A_FAMILY = 12  # but every axis may be a start, as it needs no local search
_ROUNDS, _TRIALS = 24, 8  # of the local search, and the trials from each point in a round
_LEAST_SHARE = 0.01  # a way that is surely less likely than this share of another is left out
_ALIKE_COSINE = 0.8  # at the depths that are asked, most of what lies along one leads to the other
_MOST_SCOUTED = 5  # means of one curve; its other points fail in the ways of their neighbours
_WEAKEST_COORDINATE = 0.5  # less is the noise of the search
_MOST_SUDDEN = 16  # coordinates of a way that are tried for setting in at once: its strongest


class _Spots(NamedTuple):
    """Points, as columns, and ln|f(x)| - |x|²/2 at each."""

    normals: Array
    heights: Array


class _Scan(NamedTuple):
    """The best step along each ray, and the height there, with a row for each mean."""

    rays: Array
    steps: Array
    heights: Array

    def spots(self, row: int) -> _Spots:
        is_hit = self.heights[row] > -np.inf
        return _Spots((self.rays * self.steps[row])[:, is_hit], self.heights[row, is_hit])


def scouted(
    wanted: WantedMeans, rare: Sequence[WantedMean], rng: np.random.Generator
) -> dict[WantedMean, list[Guide]]:
    """Guides for each of a few of the `rare` means, spread from the likeliest to the rarest."""
    reach = _RADIUS_TO_SPARE - scipy.special.ndtri(wanted.down_to)
    scans = [_scan(wanted, rare, rays, reach) for rays in _families(wanted.dimension, rng)]
    tops = np.max([scan.heights.max(axis=1) for scan in scans], axis=0)
    seen = [place for place in np.argsort(tops) if tops[place] > -np.inf]
    ranks = np.linspace(0, len(seen) - 1, min(len(seen), _MOST_SCOUTED)).round().astype(int)
    guides: dict[WantedMean, list[Guide]] = {}
    for place in (seen[rank] for rank in ranks):
        mean = rare[place]
        on_axes, *mixed = (scan.spots(place) for scan in scans)
        improved = _improved(wanted, mean, _joined([_best(x) for x in mixed]), rng)
        # A condition may itself be as rare as the depth that is asked.
        floor = wanted.down_to**2 if mean.divisor else wanted.down_to
        ways = _weighty(_joined([on_axes, improved]), floor * mean.worst)
        if ways.size:
            guides[mean] = [AlongDirections(_distinct(ways)), *_corners(wanted, mean, ways)]
            guides[mean] += [x for guide in mean.guides for x in balanced(guide, ways)]
    return guides


def _families(dimension: int, rng: np.random.Generator) -> Iterator[Array]:
    """Rays, as columns whose entries are 0 or ±1. The first family is the axes."""
    axes = np.eye(dimension)
    yield np.hstack([-axes, axes])
    shape = dimension, _RAYS_IN_A_FAMILY
    for count in _AXES_MIXED:
        is_moved = rng.random(shape).argsort(axis=0) < count
        yield np.where(is_moved, np.where(rng.random(shape) < _SHARE_POINTING_DOWN, -1.0, 1.0), 0)
    # A ray of many has its own share of the axes, and nearly all of them point one way.
    is_moved = rng.random(shape) < rng.uniform(0.2, 1.2, _RAYS_IN_A_FAMILY)
    share_down = rng.choice([0, _SHARE_POINTING_DOWN, 1, 1], _RAYS_IN_A_FAMILY)
    yield np.where(is_moved, np.where(rng.random(shape) < share_down, -1.0, 1.0), 0)


def _scan(wanted: WantedMeans, means: Sequence[WantedMean], rays: Array, reach: float) -> _Scan:
    lengths = np.maximum(np.linalg.norm(rays, axis=0), 1)
    # Every coordinate of a long ray goes as far as a lone one, since most may not matter.
    steps = np.geomspace(_NEAREST_RADIUS / lengths, reach, _RADII)
    heights = [
        _heights(np.array(list(wanted.outcomes(means, rays * step))), (lengths * step) ** 2)
        for step in steps
    ]
    best = np.argmax(heights, axis=0)
    return _Scan(rays, steps[best, np.arange(rays.shape[1])], np.max(heights, axis=0))


def _heights(outcomes: Array, squared_distances: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(abs(outcomes), dtype=float) - squared_distances / 2)


def _best(spots: _Spots) -> _Spots:
    order = np.argsort(-spots.heights)[:_STARTS_IN_A_FAMILY]
    return _Spots(spots.normals[:, order], spots.heights[order])


def _joined(groups: Sequence[_Spots]) -> _Spots:
    return _Spots(np.hstack([x.normals for x in groups]), np.hstack([x.heights for x in groups]))


def _improved(
    wanted: WantedMeans, mean: WantedMean, spots: _Spots, rng: np.random.Generator
) -> _Spots:
    """Each trial shrinks a random share of the coordinates, and may stretch the others a little."""
    normals, heights = spots
    each = np.arange(len(heights))
    for _ in range(_ROUNDS if len(each) else 0):
        trial_shape = _TRIALS, len(each)
        is_shrunk = rng.random((len(normals), *trial_shape)) < rng.random(trial_shape) ** 2
        shrunk = np.maximum(rng.uniform(-1, 1, trial_shape), 0)  # half of the trials let go wholly
        stretched = rng.uniform(0.9, 1.1, trial_shape)
        trials = normals[:, None, :] * np.where(is_shrunk, shrunk, stretched)
        (outcomes,) = wanted.outcomes([mean], trials.reshape(len(normals), -1))
        tried = _heights(outcomes.reshape(trial_shape), (trials**2).sum(axis=0))
        best = tried.argmax(axis=0)
        is_better = tried[best, each] > heights
        normals = np.where(is_better, trials[:, best, each], normals)
        heights = np.where(is_better, tried[best, each], heights)
    return _Spots(normals, heights)


def _weighty(spots: _Spots, floor: float) -> Array:
    """The ways that could matter to a mean of at least `floor`, the likeliest first, as columns.

    A way adds at most about exp(height) to the mean. It adds at least about the outcome there times
    the probability of the corner in which each of its coordinates lies still farther out.
    """
    normals = np.where(abs(spots.normals) > _WEAKEST_COORDINATE, spots.normals, 0)
    log_outcomes = spots.heights + (spots.normals**2).sum(axis=0) / 2
    log_corners = np.where(spots.normals != 0, scipy.special.log_ndtr(-abs(spots.normals)), 0)
    least = (log_outcomes + log_corners.sum(axis=0)).max()
    matters = spots.heights > math.log(_LEAST_SHARE) + max(least, math.log(max(floor, TINY)))
    order = np.argsort(-spots.heights)
    return np.asarray(normals[:, order[(matters & normals.any(axis=0))[order]]])


def _distinct(ways: Array) -> Array:
    """Their directions, as rows, with only the first of those that point alike."""
    kept = np.empty((0, len(ways)))
    for direction in (ways / np.linalg.norm(ways, axis=0)).T:
        if not (kept @ direction > _ALIKE_COSINE).any():
            kept = np.vstack([kept, direction])
    return kept


def _corners(wanted: WantedMeans, mean: WantedMean, ways: Array) -> list[Guide]:
    """A guide for each number of sudden coordinates that a way needs together."""
    ends: dict[int, dict[tuple[int, bool], float]] = defaultdict(dict)
    for way in ways[:, np.count_nonzero(ways, axis=0) > 1].T:
        sudden = _sudden(wanted, mean, way)
        for coordinate in sudden if len(sudden) > 1 else ():
            own, side = ends[len(sudden)], (coordinate, way[coordinate] > 0)
            own[side] = min(own.get(side, math.inf), way[coordinate], key=abs)
    return [
        TowardsCorners(np.array([place for place, _ in own]), np.array([*own.values()]), count)
        for count, own in ends.items()
    ]


def _sudden(wanted: WantedMeans, mean: WantedMean, way: Array) -> list[int]:
    """The coordinates that the way needs, though the mean's own guides are level half way to it."""
    strongest = np.argsort(-abs(way))[: min(np.count_nonzero(way), _MOST_SUDDEN)]
    is_varied = np.arange(len(way))[:, None] == strongest
    without, half_way = (np.where(is_varied, share, 1) * way[:, None] for share in (0, 0.5))
    (outcomes,) = wanted.outcomes([mean], np.hstack([way[:, None], without]))
    is_needed = abs(outcomes[1:]) < abs(outcomes[0]) / 2
    followed = np.full(len(mean.guides), np.inf)
    first, second = np.hsplit(
        scored(np.hstack([without, half_way]), mean.guides, followed).scores, 2
    )
    return list(strongest[is_needed & (first == second).all(axis=0)])
