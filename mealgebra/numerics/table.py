"""A checked stand-in for positive functions that are slow to evaluate."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches

_TERMS = 18
_ANGLES = np.pi * (np.arange(_TERMS) + 0.5) / _TERMS
_TO_TERMS = np.cos(np.outer(_ANGLES, np.arange(_TERMS))) * np.r_[1, [2] * (_TERMS - 1)] / _TERMS
_TOLERANCE = 2e-12
_NEGLIGIBLE = 1e-290
_MAX_HALVINGS = 14
_MAX_PANELS = 256


class Table:
    """Piecewise Chebyshev interpolation of log f against log x, good to about 1e-12 relative.

    `function` maps n points to an array of shape (m, n). Where the interpolation does not pass
    its check, as around a zero, and outside the edges, the function itself is called.
    """

    def __init__(self, function: Callable[[Array], Array], log_edges: Array) -> None:
        self._function = function
        half = np.diff(log_edges) / 2
        middle = log_edges[:-1] + half
        panels = []
        for halvings in range(_MAX_HALVINGS + 1):
            points = np.exp(middle[:, None] + half[:, None] * np.cos(_ANGLES))
            values = function(points.ravel()).reshape(-1, *points.shape)
            logs = np.log(np.maximum(values, 1e-308))
            level = logs.mean(-1, keepdims=True)
            terms = (logs - level) @ _TO_TERMS
            terms[..., :1] += level
            terms[values.max(-1) < _NEGLIGIBLE] = np.r_[-800.0, np.zeros(_TERMS - 1)]
            good = (abs(terms[..., -2:]) < _TOLERANCE).all((0, 2))
            keep = good | (halvings == _MAX_HALVINGS or (~good).sum() > _MAX_PANELS)
            panels.append((middle[keep], half[keep], good[keep], terms[:, keep].swapaxes(0, 1)))
            if keep.all():
                break
            middle, half = middle[~keep], half[~keep] / 2
            middle, half = np.concatenate([middle - half, middle + half]), np.tile(half, 2)
        joined = [np.concatenate(parts) for parts in zip(*panels, strict=True)]
        order = np.argsort(joined[0])
        self._middle, self._half, self._good, terms = (part[order] for part in joined)
        self._terms = np.ascontiguousarray(terms.transpose(2, 1, 0))

    def __call__(self, x: Array) -> Array:
        return in_batches(self._look_up, 8192, x)

    def _look_up(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            log_x = np.log(x)
            panel = np.maximum(np.searchsorted(self._middle - self._half, log_x) - 1, 0)
            twice = 2 * (log_x - self._middle[panel]) / self._half[panel]
            newer = older = np.zeros(())
            for terms in self._terms[:0:-1]:
                newer, older = terms.take(panel, axis=1) + twice * newer - older, newer
            values = np.exp(self._terms[0].take(panel, axis=1) + twice / 2 * newer - older)
        missed = ~(self._good[panel] & (abs(twice) <= 2.000001))
        if missed.any():
            values[:, missed] = self._function(x[missed])
        return np.asarray(values)
