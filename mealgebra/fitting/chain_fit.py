"""Fits one chain of phases, with an exit after each, to a cdf.

Every acyclic phase-type law can be written so, which makes this the smallest form to search. For
given rates the cdf is linear in the exit weights, which non-negative least squares finds. The
rates are then moved by Levenberg and Marquardt's method, with the weights projected out.
"""

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.exponential import Flow
from mealgebra.triples.observer import absorbing
from mealgebra.triples.triple import Triple, chain


@attrs.frozen(eq=False)
class Target:
    """The cdf to be matched at the points z, each to within `allowed`.

    With a `mean`, the two arrays have one more entry, for the chain's mean in units of that.
    """

    z: Array
    cdf: Array
    allowed: Array
    mean: float | None = None

    def with_mean(self, mean: float, allowed: float) -> "Target":
        return Target(self.z, np.append(self.cdf, 1), np.append(self.allowed, allowed), mean)


@attrs.frozen(eq=False)
class ChainFit:
    """With probability weights[k], the sum of the phases 0 ... k."""

    log_rates: Array
    weights: Array
    basis: Array  # a column for each k: the cdf of that sum
    errors: Array  # in units of what is allowed

    @property
    def worst(self) -> float:
        return float(abs(self.errors).max())

    def triple(self) -> Triple:
        used = self.weights.nonzero()[0][-1] + 1
        return chain(np.exp(self.log_rates[:used])[::-1], self.weights[:used][::-1])


def fit_weights(target: Target, log_rates: Array, emphasis: Array | float = 1.0) -> ChainFit:
    """The best weights for these rates."""
    phases = chain(np.exp(log_rates))
    flow = Flow(np.append(phases.p, 0), absorbing(phases.Q, phases.r), conserved=phases.order + 1)
    basis = np.cumsum(flow.states(target.z)[:, :0:-1], axis=1)[:, ::-1]
    if target.mean:
        basis = np.vstack([basis, np.cumsum(np.exp(-log_rates)) / target.mean])
    scale = emphasis / target.allowed
    rows = _with_total(basis * scale[:, None], 1, target)
    norms = np.linalg.norm(rows, axis=0)
    wanted = _with_total(target.cdf * scale, 1, target)
    try:
        weights = scipy.optimize.nnls(rows / norms, wanted, maxiter=30 * len(norms))[0] / norms
    except RuntimeError:  # no convergence: a poor fit, which the search will pass over
        weights = np.ones(len(norms))
    weights /= weights.sum()
    return ChainFit(log_rates, weights, basis, (basis @ weights - target.cdf) / target.allowed)


def refine(target: Target, start: ChainFit, goal: float, steps: int) -> ChainFit:
    """Move the rates until the worst error is below `goal`; returns the best fit met."""
    best = fit = start
    emphasis, damping = np.ones(len(target.cdf)), 1e-2
    for step in range(steps):
        if best.worst < goal:
            break
        if step >= 10 and best.worst < 4 and step % 2 == 0:
            # Lawson's reweighting turns least squares towards the least worst error.
            emphasis = emphasis * (abs(fit.errors) / fit.worst + 0.2) ** 0.5
            emphasis = np.maximum(emphasis / emphasis.max(), 0.03)
            fit = fit_weights(target, fit.log_rates, emphasis)
        elif step >= 10 and best.worst > 4 * 1.15 ** (steps - step):
            break  # too far off to arrive in the steps left
        residual = emphasis * fit.errors
        left, singular, right = np.linalg.svd(_jacobian(target, fit, emphasis), full_matrices=False)
        pull = left.T @ _with_total(residual, 0, target)
        for _ in range(6):
            move = -(singular * pull / (singular**2 + damping * (residual @ residual))) @ right
            moved = fit.log_rates + move / max(1, abs(move).max())
            trial = fit_weights(target, np.sort(moved)[::-1], emphasis)
            if np.linalg.norm(emphasis * trial.errors) < np.linalg.norm(residual):
                fit, damping = trial, damping / 3
                break
            damping *= 5
        damping = min(damping, 1e4)
        best = min(best, fit, key=lambda candidate: candidate.worst)
    return best


def _with_total(rows: Array, total: float, target: Target) -> Array:
    """One more, heavy row, which holds the sum of the weights."""
    heavy = 30 / target.allowed.max()
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), heavy * total)])


def _jacobian(target: Target, fit: ChainFit, emphasis: Array) -> Array:
    # The cdf's slope against log rate j is the content of a side state that decays at that rate,
    # and is fed by every exit from phase j onwards.
    rates, order = np.exp(fit.log_rates), len(fit.log_rates)
    feed = np.tril(np.outer(fit.weights * rates, np.ones(order)))
    matrix = np.block([[chain(rates).Q, feed], [np.zeros((order, order)), -np.diag(rates)]])
    slopes = Flow(np.eye(1, 2 * order)[0], matrix).states(target.z)[:, order:]
    if target.mean:
        slopes = np.vstack([slopes, -np.cumsum(fit.weights[::-1])[::-1] / rates / target.mean])
    scale = (emphasis / target.allowed)[:, None]
    slopes = _with_total(slopes * scale, 0, target)
    absorbed = np.linalg.qr(_with_total(fit.basis[:, fit.weights > 0] * scale, 1, target))[0]
    return np.asarray(slopes - absorbed @ (absorbed.T @ slopes))
