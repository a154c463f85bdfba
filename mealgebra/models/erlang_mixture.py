"""Maximum-likelihood mixtures of Erlang laws for a histogram."""

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.models.histogram import Histogram


@attrs.frozen(eq=False)
class ErlangMixture:
    weights: Array
    shapes: Array
    means: Array
    log_likelihood: float = -np.inf


def best_mixture(data: Histogram, starts: list[ErlangMixture], max_order: int) -> ErlangMixture:
    """The likeliest mixture near any of the starts, with whole shapes within the order."""
    room = max_order - len(starts[0].shapes) + 1
    # A start that needs far more order than there is would only be slow to fail.
    starts = starts[:1] + [start for start in starts[1:] if start.shapes.sum() < 2 * max_order]
    free = max((_climb(data, start, room) for start in starts), key=lambda m: m.log_likelihood)
    shapes = np.maximum(np.round(free.shapes), 1)
    if shapes.sum() > max_order:
        spare = max_order - len(shapes)
        shapes = 1 + np.floor((shapes - 1) * spare / (shapes - 1).sum())
    # With its mean held, a shape that is rounded changes little else; the climb repairs that.
    return _climb(data, attrs.evolve(free, shapes=shapes), None)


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
    shapes, means = (grid.ravel() for grid in np.meshgrid([1.0, 4, 16, 64], places))
    old = mixture.weights @ _bin_masses(data, mixture.shapes, mixture.means)
    weights = np.geomspace(1e-4, 0.5, 8)[:, None, None]
    mixed = (1 - weights) * old + weights * _bin_masses(data, shapes, means)
    step, which = np.unravel_index(np.argmax(np.log(mixed) @ data.counts), mixed.shape[:2])
    weight = weights.flat[step]
    return ErlangMixture(
        np.append((1 - weight) * mixture.weights, weight),
        np.append(mixture.shapes, shapes[which]),
        np.append(mixture.means, means[which]),
    )


def _bin_masses(data: Histogram, shapes: Array, means: Array) -> Array:
    shape, x = np.broadcast_arrays(shapes[:, None], np.outer(shapes / means, data.edges))
    # Each edge takes its smaller tail, the upper one negated, so that both keep their digits.
    upper, tails = x > shape, np.empty(x.shape)
    tails[~upper] = scipy.special.gammainc(shape[~upper], x[~upper])
    tails[upper] = -scipy.special.gammaincc(shape[upper], x[upper])
    return np.asarray(np.maximum(np.diff(tails) + np.diff(upper), 1e-300))


def _climb(data: Histogram, start: ErlangMixture, max_shape: int | None) -> ErlangMixture:
    """Maximise the likelihood. Shapes move between 1 and `max_shape`, or stay if that is None."""
    share, count, step = data.counts / data.counts.sum(), len(start.shapes), 1e-6
    shapes = np.clip(start.shapes, 1, max_shape)
    thrift = 0.2 / data.counts.sum()  # where the samples do not decide a shape, it sinks to 1
    pace = 1 / np.sqrt(shapes)  # a narrow component's mean must move in small steps

    def unpack(x: Array) -> tuple[Array, Array, Array]:
        logits, log_shapes, moves = x.reshape(3, count)
        return scipy.special.softmax(logits), np.exp(log_shapes), start.means * np.exp(pace * moves)

    def cost(x: Array) -> tuple[float, Array]:
        weights, shapes, means = unpack(x)
        masses = _bin_masses(data, shapes, means)
        pull = share / (weights @ masses)
        wider = _bin_masses(data, shapes * np.exp(step), means) if max_shape else masses
        later = _bin_masses(data, shapes, means * np.exp(pace * step))
        slopes = [masses @ pull - 1, (wider - masses) @ pull / step, (later - masses) @ pull / step]
        gradient = -(weights * slopes)
        gradient[1] += thrift
        return thrift * np.log(shapes).sum() - share @ np.log(weights @ masses), gradient.ravel()

    logs = np.log(shapes)
    shape_bounds = [(0, np.log(max_shape)) if max_shape else (x, x) for x in logs]
    highest = np.log(2 * data.edges[-1] / start.means) / pace
    found = scipy.optimize.minimize(
        cost,
        np.r_[np.log(start.weights), logs, np.zeros(count)],
        jac=True,
        method="L-BFGS-B",
        bounds=[(-30, 30)] * count
        + shape_bounds
        + [(-8 / p, h) for p, h in zip(pace, highest, strict=True)],
        options={"maxfun": 120, "ftol": 1e-3 / data.counts.sum(), "gtol": 1e-8, "maxcor": 30},
    )
    weights, moved, means = unpack(found.x)
    log_likelihood = data.counts @ np.log(weights @ _bin_masses(data, moved, means))
    return ErlangMixture(weights, moved if max_shape else shapes, means, float(log_likelihood))
