"""Where the panels of an integral over the pivot end.

1. The branches' curves are read once, on a *probe* of values of u = ln x.
2. The integrand is a product of those curves, so the bends of their logarithms add. Their sum says
   how sharp its peak can be at each u, and so how narrow the panels are there.
3. Panels shrink towards each break of a branch, and a kernel that oscillates cuts them further.

For kernels that do not oscillate, the total probability is the check.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.ranks.pivot_rule import PIVOTS_PER_PANEL, PivotRule
from mealgebra.laws.combined.ranks.pivots import UNDAMPED, Damping, Pivots, law_at_nodes
from mealgebra.laws.combined.ranks.rank_refusals import wrong_total
from mealgebra.laws.combined.ranks.ranked_branches import RankedBranches
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.tolerances import LOG_RANGE, TINY

# The probe reaches so many e-folds below the least scale of a branch, and above the greatest.
_PROBE_BELOW = 115.0
_PROBE_ABOVE = 90.0
_BRANCH_PROBE_STEP = 0.25
# Those steps miss the shape of a branch whose ln x spreads less than this. It gets more points, at
# these multiples of its spread; its lower tail is the longer one.
_NARROW_BRANCH = 0.3
_AROUND_NARROW_BRANCH = np.arange(-40, 12)

# A panel spans so many widths of the sharpest peak that can lie in it. However flat the branches
# are, a kernel exp(-sx) falls within about one e-fold, so no panel is wider than that.
_PEAK_WIDTHS_PER_PANEL = 3.5
_LEAST_PANELS_PER_E_FOLD = 1.15
# An upper tail bends ever more sharply, and is not followed below this probability.
_LEAST_RESOLVED_TAIL = 1e-12
# A bend counts for no more than this. At a kink it has no bound, and a break has its own panels.
_MAX_BEND_IF_SMOOTH = 1e10
_MAX_BEND_IF_KINKED = 1e4
# No panel lies where the log of the chance of a lower pivot is below this: it underflows.
_LOG_NO_LOWER_PIVOT = -750.0
# It stands for the logarithm of zero, where such logarithms are interpolated.
_LOG_IMPOSSIBLE = -1e4
# Past this tail, a branch is lost in the rounding of a transform of size one.
_TAIL_LOST_IN_ROUNDING = 1e-16

# Where panels end around a break, as multiples of it. The kernel falls steeply above one, and only
# a density that is singular there needs more.
_SHRINKING = 0.2 ** np.arange(1, 14)
_ABOVE_A_BREAK = 1 + np.append(0, _SHRINKING[:4])
_AROUND_A_BREAK = 1 + np.concatenate([[0], -_SHRINKING, _SHRINKING])

# The total may miss one by this, or by so many times the error of the branches if that is more.
_PIVOT_TOTAL_ERROR = 2e-11
_TOTAL_OVER_BRANCH_ERROR = 100
NODES_PER_GAP = 6  # a gap is under a tenth of its panel, so it needs far fewer nodes

# For a kernel that oscillates:
_RADIANS_PER_PANEL = 26.0  # the turn that a panel's nodes can follow
_MAX_RADIANS = 2000 * _RADIANS_PER_PANEL
_SLIGHT_TURN = 0.1  # radians, before which every other edge is enough
_NODES_PER_SHORT_GAP = 4  # its panels are narrower, and less is asked of its accuracy
_LEAST_OUTER_GAPS = 6  # in the room of one panel, as a gap has far fewer nodes
# The sums that matter begin at the top over the first of these, and gather around the top over the
# second.
_TOP_OVER_LEAST_SUM = 3
_TOP_OVER_USUAL_SUM = 2
_DROPPED_PIVOT_NATS = 27.0  # low pivots that are rarer by so much (2e-12) are dropped


class BranchProbe(NamedTuple):
    """The branches' curves at x = exp(u), with a row for each branch."""

    u: Array
    pdf: Array
    cdf: Array
    sf: Array


@attrs.frozen(eq=False, slots=False)
class PivotPanels(Caching):
    branches: RankedBranches

    @cached
    def log_scales(self) -> Array:
        """The logarithms of each branch's bulk, and of its breaks."""
        centres = [centre for centre in self.branches.centres if centre > 0]
        return np.log([*centres, *self.branches.breaks] or [1.0])

    @cached
    def probe(self) -> BranchProbe:
        centres, spreads = np.transpose([law.bulk for law in self.branches.laws])
        first = max(self.log_scales.min() - _PROBE_BELOW, -LOG_RANGE)
        last = min(self.log_scales.max() + _PROBE_ABOVE, LOG_RANGE)
        narrow = spreads < _NARROW_BRANCH
        closer = np.log(centres[narrow, None]) + np.outer(spreads[narrow], _AROUND_NARROW_BRANCH)
        u = np.concatenate([np.arange(first, last, _BRANCH_PROBE_STEP), closer.ravel()])
        # Points that nearly coincide are merged, as differences will be taken between them.
        step = min(spreads.min(), _BRANCH_PROBE_STEP)
        u = np.unique(np.round(u / step)) * step
        pdf, cdf, sf = np.stack([law.curves(np.exp(u)) for law in self.branches.laws], axis=1)
        return BranchProbe(u, pdf, cdf, sf)

    @cached
    def heaviest_tail(self) -> Array:
        """On the probe, the largest sf of any branch."""
        return np.asarray(self.probe.sf.max(axis=0))

    @cached
    def highest_value(self) -> float:
        """A value past which no branch matters to the transform."""
        u = self.probe.u
        first_lost = int(np.count_nonzero(self.heaviest_tail > _TAIL_LOST_IN_ROUNDING))
        return float(np.exp(u[min(first_lost, len(u) - 1)]))

    @cached
    @np.errstate(all="ignore")
    def _log_chance_below(self) -> Array:
        """On the probe, about the log of the chance that a branch which counts is below each x.

        For the strongest, all but k - 1 branches must be below x. For the weakest, any one will do.
        """
        log_cdfs = np.repeat(np.log(self.probe.cdf), self.branches.counts, axis=0)
        rarest_first = np.sort(log_cdfs, axis=0)
        if self.branches.strongest:
            return np.asarray(rarest_first[self.branches.k - 1 :].sum(axis=0))
        return np.asarray(rarest_first[-1])

    def lowest_pivot(self, x: float, *, nats: float) -> float:
        """The value below which the pivot lies exp(nats) times more rarely than below x."""
        u, log_chances = self.probe.u, self._log_chance_below
        least = np.interp(math.log(x), u, np.maximum(log_chances, _LOG_IMPOSSIBLE)) - nats
        if not self.branches.smooth and log_chances[0] > least:  # it may be zero itself
            return 0.0
        first_likelier = int(np.argmax(log_chances > least))
        return math.exp(u[max(first_likelier - 1, 0)])

    @np.errstate(all="ignore")
    def _sharpness(self) -> Array:
        """On the probe, about one over the width in u of the narrowest peak of the integrand.

        A branch adds the bend of the log of its density of u, and the local power of its cdf.
        """
        u, pdf, cdf, sf = self.probe
        heights = np.log(pdf) + u
        powers = np.exp(heights - np.log(cdf))
        bends = abs(np.gradient(np.gradient(heights, u, axis=1), u, axis=1))
        bends = np.where((sf > _LEAST_RESOLVED_TAIL) & np.isfinite(bends), bends, 0)
        most = _MAX_BEND_IF_SMOOTH if self.branches.smooth else _MAX_BEND_IF_KINKED
        each = np.nan_to_num(powers + bends, posinf=0).clip(0, most)
        return np.asarray(np.sqrt(np.dot(self.branches.counts, each)))

    @cached
    def _edges(self) -> Array:
        """Panels as narrow as the product of the branches' curves is sharp."""
        alive = (self._log_chance_below > _LOG_NO_LOWER_PIVOT) & (self.heaviest_tail > TINY)
        first, stop = alive.argmax(), len(alive) - alive[::-1].argmax()
        span = slice(max(first - 1, 0), stop + 1)
        u = self.probe.u[span]
        per_e_fold = self._sharpness()[span] / _PEAK_WIDTHS_PER_PANEL
        per_e_fold = np.maximum(per_e_fold, _LEAST_PANELS_PER_E_FOLD)
        per_step = np.diff(u) * np.maximum(per_e_fold[1:], per_e_fold[:-1])
        panels_so_far = np.append(0, np.cumsum(per_step))
        evenly = np.linspace(0, panels_so_far[-1], int(panels_so_far[-1]) + 2)
        return np.exp(np.interp(evenly, panels_so_far, u))

    @cached
    def for_smooth_kernels(self) -> Pivots:
        """Over all values. If the total is not one, the panels are halved, twice at most."""
        rtol = Accuracy.worst(law.accuracy for law in self.branches.laws).rtol
        allowed = max(_PIVOT_TOTAL_ERROR, _TOTAL_OVER_BRANCH_ERROR * rtol)
        edges = self._edges
        for multiples in (_ABOVE_A_BREAK, _AROUND_A_BREAK, _AROUND_A_BREAK):
            edges = np.union1d(edges, np.outer(self.branches.breaks, multiples))
            pivots = self._on_panels(edges, nodes_per_gap=NODES_PER_GAP)
            total = pivots.total()
            if abs(total - 1) < allowed:
                return pivots
            edges = np.union1d(edges, np.sqrt(edges[1:] * edges[:-1]))
        raise wrong_total(total, fault="too rough")

    def for_waves(
        self,
        *,
        top: float,
        pivot_top: float,
        frequency: float,
        jump: float = math.inf,
        damping_rate: float = 0,
    ) -> Pivots:
        """For a kernel that turns by `frequency` radians per unit, and may have a `jump`.

        The branches are cut off at `top`, and the pivot at `pivot_top`.
        """
        k = self.branches.k
        lowest = self.lowest_pivot(top / _TOP_OVER_LEAST_SUM / k, nats=_DROPPED_PIVOT_NATS)
        bottom = min(lowest, pivot_top / 2)  # so that the pivot always has some panels
        if top * frequency > _MAX_RADIANS:
            raise AccuracyError(
                "Move s towards the positive axis: the transform oscillates too fast here"
            )
        turning = self._edges * frequency > _SLIGHT_TURN
        every_other = np.arange(len(self._edges)) % 2 == 0
        edges = np.union1d(self._edges[turning | every_other], [jump])
        edges = np.union1d(edges, np.outer(self.branches.breaks, _AROUND_A_BREAK))
        # As the pivot moves, the kernels of all k branches turn. In an outer gap only one does.
        width = _RADIANS_PER_PANEL / frequency
        inner = _subdivided(edges, bottom, pivot_top, widest=width / k)
        outer = _subdivided(
            edges, pivot_top, top, widest=width / PIVOTS_PER_PANEL, least_pieces=_LEAST_OUTER_GAPS
        )
        usual_pivot = top / _TOP_OVER_USUAL_SUM / k
        damping = Damping(damping_rate, centre=usual_pivot if damping_rate > 0 else 0)
        return self._on_panels(
            inner, outer_edges=outer, nodes_per_gap=_NODES_PER_SHORT_GAP, damping=damping
        )

    def _on_panels(
        self,
        edges: Array,
        *,
        nodes_per_gap: int,
        outer_edges: Array | None = None,
        damping: Damping = UNDAMPED,
    ) -> Pivots:
        branches = self.branches
        rule = PivotRule.on_panels(
            edges,
            nodes_per_gap=nodes_per_gap,
            outer_edges=outer_edges,
            mass_points=branches.mass_points,
            branch_count=sum(branches.counts),
        )
        strongest = branches.strongest
        each = [
            law_at_nodes(law, rule, damping.centre, strongest=strongest) for law in branches.laws
        ]
        return Pivots.of(
            rule, each, branches.counts, k=branches.k, strongest=strongest, damping=damping
        )


def _subdivided(
    edges: Array, low: float, high: float, *, widest: float, least_pieces: int = 1
) -> Array:
    """Those of the edges between two ends, with each panel cut into equal pieces."""
    kept = np.concatenate([[low], edges[(edges > low) & (edges < high)], [high]])
    pieces = np.maximum(np.ceil(np.diff(kept) / widest), least_pieces)
    pieces_so_far = np.append(0, np.cumsum(pieces))
    return np.asarray(np.interp(np.arange(pieces.sum() + 1), pieces_so_far, kept))
