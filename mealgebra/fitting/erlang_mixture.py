"""Maximum-likelihood mixtures of Erlang laws for a histogram."""

import functools
import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.fitting.histogram import Histogram
from mealgebra.triples.erlang import Erlang, HyperErlang


@attrs.frozen(eq=False)
class ErlangMixture:
    weights: Array
    shapes: Array
    means: Array
    log_likelihood: float = -np.inf

    def law(self) -> Erlang | HyperErlang:
        pairs = zip(self.shapes, self.means, strict=True)
        parts = tuple(Erlang(int(shape), float(shape / mean)) for shape, mean in pairs)
        return HyperErlang(parts, tuple(self.weights.tolist())) if len(parts) > 1 else parts[0]


def best_mixture(data: Histogram, starts: list[ErlangMixture], max_order: int) -> ErlangMixture:
    """The likeliest mixture near any of the starts, with whole shapes within the order."""
    room = max_order - len(starts[0].shapes) + 1
    # A start that needs far more order than there is would only be slow to fail.
    starts = starts[:1] + [start for start in starts[1:] if start.shapes.sum() < 2 * max_order]
    free = max((_climb(data, start, room) for start in starts), key=_likelihood)
    # More components can widen shapes that were rounded up, but none can narrow a tail.
    roundings = {tuple(_whole(free.shapes + shift, max_order)) for shift in (0, 0.4)}
    wholes = [attrs.evolve(free, shapes=np.array(shapes)) for shapes in sorted(roundings)]
    if len(free.shapes) > 1:
        wholes.append(attrs.evolve(starts[0], shapes=_whole(starts[0].shapes, max_order)))
    # With its mean held, a shape that is rounded changes little else; the climb repairs that.
    return max((_climb(data, start, None) for start in wholes), key=_likelihood)


def _likelihood(mixture: ErlangMixture) -> float:
    return mixture.log_likelihood


def _whole(shapes: Array, max_order: int) -> Array:
    rounded = np.maximum(np.round(shapes), 1)
    if rounded.sum() > max_order:
        rounded = 1 + np.floor((rounded - 1) * (max_order - len(shapes)) / (rounded - 1).sum())
    return np.asarray(rounded)


def from_slices(data: Histogram, count: int) -> ErlangMixture:
    """A start with one component for each equal slice of the sorted samples."""
    share = data.counts / data.counts.sum()
    upper = np.cumsum(share)
    bounds = np.linspace(0, 1, count + 1)[:, None]
    overlap = np.maximum(np.minimum(upper, bounds[1:]) - np.maximum(upper - share, bounds[:-1]), 0)
    centres = np.where(data.means > 0, data.means, data.edges[1:] / 2)
    means = count * overlap @ centres
    scatter = (centres - means[:, None]) ** 2 + np.diff(data.edges) ** 2 / 12
    shapes = means**2 / (count * (overlap * scatter).sum(1)) / count
    return ErlangMixture(np.full(count, 1 / count), shapes, means)


def with_one_more(data: Histogram, mixture: ErlangMixture) -> ErlangMixture:
    """A start with a new component where the likelihood gains most from one."""
    places = np.where(data.means > 0, data.means, data.edges[1:] / 4)
    places = places[:: 1 + len(places) // 80]
    shapes, means = (grid.ravel() for grid in np.meshgrid([1.0, 2, 4, 16, 64], places))
    # A shape between two whole ones is close to a mixture of those.
    shapes = np.r_[shapes, mixture.shapes + 1, np.maximum(mixture.shapes - 1, 1)]
    means = np.r_[means, mixture.means, mixture.means]
    old = mixture.weights @ _masses(data.edges, mixture.shapes, mixture.means)
    weights = np.geomspace(min(1e-4, 3 / data.counts.sum()), 0.5, 10)[:, None, None]
    mixed = (1 - weights) * old + weights * _masses(data.edges, shapes, means)
    step, which = np.unravel_index(np.argmax(np.log(mixed) @ data.counts), mixed.shape[:2])
    weight = weights.flat[step]
    return ErlangMixture(
        np.append((1 - weight) * mixture.weights, weight),
        np.append(mixture.shapes, shapes[which]),
        np.append(mixture.means, means[which]),
    )


def _masses(edges: Array, shapes: Array, means: Array) -> Array:
    shape, x = np.broadcast_arrays(shapes[:, None], np.outer(shapes / means, edges))
    # Each edge takes its smaller tail, the upper one negated, so that both keep their digits.
    upper, tails = x > shape, np.empty(x.shape)
    tails[~upper] = scipy.special.gammainc(shape[~upper], x[~upper])
    tails[upper] = -scipy.special.gammaincc(shape[upper], x[upper])
    return np.asarray(np.maximum(np.diff(tails) + np.diff(upper), 1e-300))


def _climb(data: Histogram, start: ErlangMixture, max_shape: int | None) -> ErlangMixture:
    """Maximise the likelihood. Shapes move between 1 and `max_shape`, or stay if that is None.

    The deviance is a sum of squares with one term for each bin, and Gauss and Newton's method
    gives the few samples of a tail the same care as the many of the body.
    """
    edges, counts = np.r_[0, data.edges, np.inf], np.r_[0, data.counts, 0]
    total, count = counts.sum(), len(start.shapes)
    shapes = np.clip(start.shapes, 1, max_shape)
    pace = 1 / np.sqrt(shapes)  # a narrow component's mean must move in small steps
    rows = 3 if max_shape and max_shape > 1 else 2
    thrift = 0.3 * np.eye(count, rows * count, 2 * count)  # a shape left undecided sinks to 1

    @functools.lru_cache(1)
    def state(key: bytes) -> tuple[ErlangMixture, Array, Array]:
        log_weights, moves, *log_shapes = np.frombuffer(key).reshape(rows, count)
        moved = np.exp(log_shapes[0]) if log_shapes else shapes
        mixture = ErlangMixture(np.exp(log_weights), moved, start.means * np.exp(pace * moves))
        parts = total * mixture.weights[:, None] * _masses(edges, moved, mixture.means)
        expected = parts.sum(0)
        deviance = 2 * scipy.special.kl_div(counts, expected)
        return mixture, parts, np.sign(expected - counts) * np.sqrt(np.maximum(deviance, 1e-300))

    def jacobian(x: Array) -> Array:
        mixture, parts, residuals = state(x.tobytes())
        size, k = total * mixture.weights[:, None], mixture.shapes[:, None]
        scaled = np.minimum(k / mixture.means[:, None] * edges, 1e300)
        flow = np.exp(scipy.special.xlogy(k, scaled) - scaled - scipy.special.gammaln(k))
        slopes = [parts, -size * pace[:, None] * np.diff(flow)]
        if rows == 3:
            wider = _masses(edges, mixture.shapes * math.exp(1e-6), mixture.means)
            slopes.append((size * wider - parts) / 1e-6)
        expected = parts.sum(0)
        pull = np.where(abs(residuals) > 1e-4, (expected - counts) / residuals, np.sqrt(expected))
        return np.vstack([(np.concatenate(slopes) / expected * pull).T, thrift])

    lowest = np.r_[np.full(count, -30.0), -8 / pace, np.full(count, -0.05)]
    highest = np.r_[
        np.ones(count),
        np.maximum(np.log(2 * data.edges[-1] / start.means), 1e-3) / pace,
        np.full(count, math.log(max_shape or 1)),
    ]
    first = np.clip(np.r_[np.log(start.weights), np.zeros(count), np.log(shapes)], lowest, highest)
    found = scipy.optimize.least_squares(
        lambda x: np.r_[state(x.tobytes())[2], thrift @ x],
        first[: rows * count],
        jacobian,
        bounds=(lowest[: rows * count], highest[: rows * count]),
        ftol=3e-4,
        max_nfev=50,
    )
    mixture = state(found.x.tobytes())[0]
    weights = mixture.weights / mixture.weights.sum()
    log_likelihood = data.counts @ np.log(
        weights @ _masses(data.edges, mixture.shapes, mixture.means)
    )
    return attrs.evolve(mixture, weights=weights, log_likelihood=float(log_likelihood))
