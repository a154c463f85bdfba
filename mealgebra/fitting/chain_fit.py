"""Fits one chain of phases, with an exit after each, to a cdf.

Every acyclic phase-type law can be written so, which makes this the smallest form to search. With
Fₖ the cdf of the sum of the phases 0 ... k, the chain's cdf is Σ wₖ·Fₖ. It is fitted by variable
projection:

1. For given rates the cdf is linear in the weights w, which non-negative least squares finds.
2. The rates are moved by Levenberg and Marquardt's method, with the weights projected out.
3. Once the fit is near, Lawson's reweighting turns least squares towards the least worst error.

Errors are in units of what is allowed at each point, so a fit passes if the worst is at most one.
"""

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.observer import absorbing
from mealgebra.triples.triple import Triple, chain

# The weights are held to a sum of one by a further row, so many times as heavy as the lightest.
_WEIGHT_OF_TOTAL = 30
_NNLS_STEPS_PER_PHASE = 30

# The damping, in units of the squared residual: at first, and at most.
_FIRST_DAMPING = 1e-2
_MAX_DAMPING = 1e4
# It falls by the first factor after a move that helps, and rises by the second after any other.
_DAMPING_FALL, _DAMPING_RISE = 3, 5
_MOVES_PER_STEP = 6

# After so many steps of plain least squares, a fit with a smaller worst error than this is near.
_PLAIN_STEPS = 10
_NEAR_ERROR = 4
# One that is not near is given up, unless it would get there if each step gained this factor.
_HOPED_GAIN_PER_STEP = 1.15
# Lawson's factor is √(error / worst + this), so that a point whose error crosses zero still counts.
_LAWSON_OFFSET = 0.2
_LEAST_EMPHASIS = 0.03


@attrs.frozen(eq=False)
class ChainTarget:
    """The cdf to be matched at the points z, each to within `allowed`; and perhaps the mean too."""

    z: Array
    cdf: Array
    allowed: Array
    mean: float | None = attrs.field(default=None, kw_only=True)
    mean_rtol: float = attrs.field(default=0.0, kw_only=True)

    @property
    def wanted(self) -> Array:
        """A row for each point, and then one for any mean, in units of that mean."""
        return np.append(self.cdf, 1) if self.mean else self.cdf

    @property
    def tolerances(self) -> Array:
        """For the same rows."""
        return np.append(self.allowed, self.mean_rtol) if self.mean else self.allowed


@attrs.frozen(eq=False)
class ChainFit:
    """With probability weights[k], the sum of the phases 0 ... k.

    Column k of `basis` is what that sum gives in the rows of the target.
    """

    log_rates: Array
    weights: Array
    basis: Array
    errors: Array

    @property
    def worst(self) -> float:
        return float(abs(self.errors).max())

    @property
    def error_norm(self) -> float:
        return float(np.linalg.norm(self.errors))

    def triple(self) -> Triple:
        """The same law as the reversed chain, which is entered at any phase and left at its end."""
        used = np.flatnonzero(self.weights)[-1] + 1
        return chain(np.exp(self.log_rates[:used])[::-1], self.weights[:used][::-1])


def fit_weights(target: ChainTarget, log_rates: Array, emphasis: Array | float = 1.0) -> ChainFit:
    """The best weights for these rates, if each row's error counts `emphasis` times."""
    basis = _basis(target, log_rates)
    scale = emphasis / target.tolerances
    matrix = _with_row_of_total(target, basis * scale[:, None], entry=1)
    wanted = _with_row_of_total(target, target.wanted * scale, entry=1)
    norms = np.linalg.norm(matrix, axis=0)
    try:
        max_steps = _NNLS_STEPS_PER_PHASE * len(log_rates)
        solution, _ = scipy.optimize.nnls(matrix / norms, wanted, maxiter=max_steps)
        weights = solution / norms
    except RuntimeError:  # no convergence: a poor fit, which the search will pass over
        weights = np.ones(len(log_rates))
    weights /= weights.sum()
    errors = (basis @ weights - target.wanted) / target.tolerances
    return ChainFit(log_rates, weights, basis, errors)


def fit_rates(target: ChainTarget, start: ChainFit, *, goal: float, steps: int) -> ChainFit:
    """Move the rates until the worst error is below `goal`; returns the best fit met."""
    best = fit = start
    emphasis = np.ones(len(start.errors))
    damping = _FIRST_DAMPING
    for step in range(steps):
        if best.worst < goal:
            break
        if step >= _PLAIN_STEPS:
            if best.worst > _NEAR_ERROR * _HOPED_GAIN_PER_STEP ** (steps - step):
                break
            if best.worst < _NEAR_ERROR and step % 2 == 0:
                emphasis = _lawson_emphasis(emphasis, fit)
                fit = fit_weights(target, fit.log_rates, emphasis)
        fit, damping = _marquardt_step(target, fit, emphasis, damping)
        if fit.worst < best.worst:
            best = fit
    return best


def _lawson_emphasis(emphasis: Array, fit: ChainFit) -> Array:
    """More on the rows whose errors are largest."""
    raised = emphasis * np.sqrt(abs(fit.errors) / fit.worst + _LAWSON_OFFSET)
    return np.asarray(np.maximum(raised / raised.max(), _LEAST_EMPHASIS))


def _marquardt_step(
    target: ChainTarget, fit: ChainFit, emphasis: Array, damping: float
) -> tuple[ChainFit, float]:
    """A better fit, or else the same one; and the damping for the next step.

    With the Jacobian U·S·Vᵀ and the residual r, the move is -V·S·(S² + damping·|r|²)⁻¹·Uᵀ·r.
    """
    residual = emphasis * fit.errors
    left, singular, right = np.linalg.svd(_jacobian(target, fit, emphasis), full_matrices=False)
    projected = left.T @ _with_row_of_total(target, residual, entry=0)
    for _ in range(_MOVES_PER_STEP):
        move = -(singular * projected / (singular**2 + damping * (residual @ residual))) @ right
        moved = fit.log_rates + move / max(1, abs(move).max())  # no rate by more than a factor e
        fastest_first = np.sort(moved)[::-1]
        trial = fit_weights(target, fastest_first, emphasis)
        if np.linalg.norm(emphasis * trial.errors) < np.linalg.norm(residual):
            return trial, min(damping / _DAMPING_FALL, _MAX_DAMPING)
        damping *= _DAMPING_RISE
    return fit, min(damping, _MAX_DAMPING)


def _with_row_of_total(target: ChainTarget, rows: Array, *, entry: float) -> Array:
    """With the heavy row that stands for Σ w = 1.

    Its `entry` is 1 in the matrix and on the right-hand side, and 0 in a residual or a derivative.
    """
    heavy = _WEIGHT_OF_TOTAL / target.tolerances.max()
    return np.concatenate([rows, np.full((1, *rows.shape[1:]), heavy * entry)])


def _basis(target: ChainTarget, log_rates: Array) -> Array:
    """Fₖ(z) is the probability that the chain has got past phase k by the time z."""
    phases = chain(np.exp(log_rates))
    flow = Flow(np.append(phases.p, 0), absorbing(phases.Q, phases.r), conserved=phases.order + 1)
    cdfs = _sums_from_each(flow.states(target.z)[:, 1:])
    if not target.mean:
        return cdfs
    return np.vstack([cdfs, np.cumsum(np.exp(-log_rates)) / target.mean])


def _jacobian(target: ChainTarget, fit: ChainFit, emphasis: Array) -> Array:
    """The errors' slopes against the ln(rates), less what a change of the weights can undo."""
    scale = (emphasis / target.tolerances)[:, None]
    slopes = _with_row_of_total(target, _rate_slopes(target, fit) * scale, entry=0)
    used = _with_row_of_total(target, fit.basis[:, fit.weights > 0] * scale, entry=1)
    orthonormal, _ = np.linalg.qr(used)
    return np.asarray(slopes - orthonormal @ (orthonormal.T @ slopes))


def _rate_slopes(target: ChainTarget, fit: ChainFit) -> Array:
    """The slopes of the target's rows against the ln(rates), with the weights held.

    That of the cdf, against rate j, is the content of a further state which decays at that rate,
    and is fed by every exit from phase j onwards.
    """
    rates = np.exp(fit.log_rates)
    order = len(rates)
    feed = np.tril(np.outer(fit.weights * rates, np.ones(order)))
    matrix = np.block([[chain(rates).Q, feed], [np.zeros((order, order)), -np.diag(rates)]])
    start = np.zeros(2 * order)
    start[0] = 1
    slopes = Flow(start, matrix).states(target.z)[:, order:]
    if not target.mean:
        return slopes
    chances_of_visit = _sums_from_each(fit.weights)
    return np.vstack([slopes, -chances_of_visit / rates / target.mean])


def _sums_from_each(values: Array) -> Array:
    """Each entry plus all later ones, along the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]
