"""Fits panels to a density outward from a point, for as long as its formula has digits.

The formula is never asked far beyond the last panel. So it is not called where it would overflow
or take minutes, and its rounding noise is met while it is still small. Each step tries one panel:

1. If some node has no density, find the last value that has one. Later panels close in on it, and
   `edges_and_kinks` then says whether the law ends there or the formula fails.
2. If the panel is resolved, or its error is the formula's own noise, keep it and try a wider one.
3. Otherwise halve it. Panels that shrink without end have met a kink.

The side ends when the density has died away (`tail_depth`), or when noise hides its shape.
"""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.tables.reading.edges_and_kinks import (
    DensityBreak,
    LastValue,
    edge_or_overflow,
    kink_from,
)
from mealgebra.laws.tables.reading.given_density import (
    NEAREST_TO_EDGE,
    USELESS_NOISE,
    DensityOnInterval,
)
from mealgebra.laws.tables.reading.sides import (
    NOISE_PROBE_SHARE,
    READING_RTOL,
    TRUSTED_PANEL_ERROR,
    Ending,
    Heading,
    ReadSide,
    SidePanel,
    nodes_between,
)
from mealgebra.laws.tables.reading.tail_depth import TailDepth
from mealgebra.laws.tables.reading.trial_panels import TrialPanel
from mealgebra.numerics.roots import last_and_first
from mealgebra.numerics.roughness import noise_between
from mealgebra.numerics.tolerances import LOG_FLOOR

# A side that needs more panels is refused, as each costs calls now and work in every later table.
_MAX_SIDE_PANELS = 8000
# How far above its start a heavy tail is followed.
_HEAVY_TAIL_REACH = math.log(1e100)
# A panel is widened by up to this factor to reach a stop, so that no sliver is left before it.
_WIDENING_TO_A_STOP = 1.1
# A panel that passed at once is followed by one so many times as wide; more if half of its terms
# would have done.
_WIDENING, _WIDENING_IF_STRAIGHT = 2, 4
# The share of the way to an edge that one panel may go, as the edge itself may be a pole.
_EDGE_APPROACH = 0.9
# A panel of this share of the usual width is tiny. If even that fails, a kink is looked for.
_TINY_WIDTH_SHARE = 1e-3
# It is looked for over so many widths of that panel, so that it lies well inside the range.
_WIDTHS_TO_A_KINK = 4
# Where there is no kink the density is only steep, and the usual width shrinks by this factor.
_STEEP_SHRINK = 10
# A stop within this share of a tiny panel has been reached.
_STOP_REACHED_SHARE = 1e-3
# How much noisier a panel may be than the point where it starts.
_NOISE_GROWTH_IN_A_PANEL = 10
# Noise is remembered for its panel's width in u, and at least for this, which spans several stairs.
_LEAST_NOISE_MEMORY = 1
# A break so near to an end of the interval, relative to its size, is that end.
_SAME_EDGE = 1e-9
# The logarithm of a density that is about to underflow.
_LOG_NEAR_UNDERFLOW = -690.0
# A last value so few nats above that has sunk to it, and has met no edge.
_NATS_ABOVE_UNDERFLOW = 1
# The rounding of heights below this would swamp the rest of their panel.
_SWAMPING_HEIGHT = 2 * LOG_FLOOR


def read_side(
    density: DensityOnInterval, start: float, heading: Heading, stops: Array, *, zeros: bool
) -> ReadSide | DensityBreak:
    """The panels from the coordinate `start` outward, or else the first break that they meet.

    Panels end at the coordinates `stops`, so that no peak is stepped over. With `zeros`, the
    density may touch zero inside a panel.
    """
    fit = _OutwardFit(density, start, heading, stops, zeros=zeros)
    outcome = None
    while outcome is None:
        outcome = fit.step()
    if isinstance(outcome, DensityBreak):
        if not _is_an_end(outcome.z, density):
            return outcome
        outcome = Ending.NOISE
    panels = fit.panels_without_stairs if outcome.is_failure else fit.panels
    return ReadSide(density, start, heading, panels, outcome)


def _is_an_end(z: float, density: DensityOnInterval) -> bool:
    return min(z - density.interval.low, density.interval.high - z) < _SAME_EDGE * z


class _OutwardFit:
    """The state of `read_side`. Positions are kept as t = heading·u, which grows outward."""

    def __init__(
        self,
        density: DensityOnInterval,
        start: float,
        heading: Heading,
        stops: Array,
        *,
        zeros: bool,
    ) -> None:
        self._density = density
        self._heading = heading
        self._zeros = zeros
        self._stops = np.sort(heading * stops)
        self._depth = TailDepth(density, heading, zeros=zeros)
        self.panels: list[SidePanel] = []

        self._here = heading * start
        self._next_width = 1.0
        self._usual_width = 1.0
        self._error_before_halving: float | None = None

        if heading is Heading.UP:
            self._limit = min(density.greatest_u, start + _HEAVY_TAIL_REACH)
        else:
            self._limit = -density.least_u
        self._ending_at_limit = Ending.END_OF_DOUBLES
        self._last_value: LastValue | None = None  # set once an edge has been seen ahead

        self._panels_up_to_noise = 0
        self._noisy_until = -math.inf

    def step(self) -> Ending | DensityBreak | None:
        """Try one panel. None means that the side goes on, whether or not the panel was kept."""
        self._check_count()
        if self._here >= self._limit:
            return self._ending_at_limit
        end = self._next_end()
        if self._last_value:
            room = self._t_at(self._last_value.inside) - self._here
            if room < self._tiny_width:
                return edge_or_overflow(self._density.given, self._last_value, self._heading)
            end = min(end, self._here + _EDGE_APPROACH * room)

        t = np.append(nodes_between(self._here, end)[:-1], end)
        trial = TrialPanel(self._heading, t, self._height(t))
        if not np.isfinite(trial.heights).all():
            return self._find_last_value(t, trial.heights)
        too_deep = trial.heights[1:] < _SWAMPING_HEIGHT
        if too_deep.any():
            node_before = max(int(too_deep.argmax()), 1)
            return self._narrow(trial, to_width=t[node_before] - self._here)
        return self._keep_or_halve(trial)

    @property
    def panels_without_stairs(self) -> list[SidePanel]:
        """The panels, less any that follow closely on noise and only look clean."""
        return self.panels[: self._panels_up_to_noise] if self._follows_noise else self.panels

    @property
    def _follows_noise(self) -> bool:
        """Whether a noisy panel lies just behind.

        It need not be the last one: where rounding makes wide stairs, a panel may fit on one stair.
        """
        return self._here < self._noisy_until

    @property
    def _tiny_width(self) -> float:
        return _TINY_WIDTH_SHARE * self._usual_width

    def _height(self, t: Array) -> Array:
        return self._density.height(self._heading * t)

    def _z_at(self, t: float) -> float:
        return self._density.z_at(self._heading * t)

    def _t_at(self, z: float) -> float:
        return self._heading * self._density.u_at(z)

    def _check_count(self) -> None:
        if len(self.panels) >= _MAX_SIDE_PANELS:
            raise AccuracyError(
                "Give a support=(low, high) that leaves out the far tail, or smooth the density: "
                f"it oscillates or is rough, and {_MAX_SIDE_PANELS} panels reach only "
                f"{self._z_at(self._here):.4g}"
            )

    def _next_end(self) -> float:
        passed = self._stops.searchsorted(self._here + _STOP_REACHED_SHARE * self._tiny_width)
        stop = float(self._stops[passed:].min(initial=self._limit))
        if self._here + _WIDENING_TO_A_STOP * self._next_width < stop:
            return self._here + self._next_width
        return stop

    def _keep_or_halve(self, trial: TrialPanel) -> Ending | DensityBreak | None:
        panel = trial.panel
        if panel.error <= READING_RTOL:
            return self._keep(trial, panel)
        if self._zeros and (beside_a_zero := trial.panel_beside_a_zero()):
            return self._keep(trial, beside_a_zero)
        if self._is_noise(trial):
            if panel.error <= USELESS_NOISE:
                return self._keep(trial, panel)
            if self._follows_noise:
                return Ending.NOISE
            # Noise grows gradually, so this is a feature that is narrower than the probes.
        has_slight_kink = trial.width < self._tiny_width and panel.error < TRUSTED_PANEL_ERROR
        if has_slight_kink or trial.is_resolved(self._error_before_halving):
            return self._keep(trial, panel)
        self._error_before_halving = panel.error
        return self._narrow(trial, to_width=trial.width / 2)

    def _is_noise(self, trial: TrialPanel) -> bool:
        """Whether the panel's error is the formula's own noise.

        The Chebyshev terms of noise do not fall. Those of a kink hardly do, but a kink is at one
        point only, and noise is found on both sides of the panel's start.
        """
        if trial.terms_fall:
            return False
        span = NOISE_PROBE_SHARE * min(trial.width, 1)
        return all(
            trial.panel.error
            <= _NOISE_GROWTH_IN_A_PANEL * noise_between(self._height, self._here, end)
            for end in (self._here - span, self._here + span)
        )

    def _keep(self, trial: TrialPanel, panel: SidePanel) -> Ending | None:
        """Add a panel, and widen the next unless this one had to be halved, or the tail is deep."""
        self.panels.append(panel)
        self._here = float(trial.t[-1])
        if panel.error > TRUSTED_PANEL_ERROR:
            self._panels_up_to_noise = len(self.panels)
            self._noisy_until = self._here + max(trial.width, _LEAST_NOISE_MEMORY)
        elif panel.error > READING_RTOL:  # the noise has only eased: a stair would have none
            self._noisy_until = -math.inf

        self._usual_width = min(max(self._usual_width, trial.width), 1)
        if self._error_before_halving is None:
            growth = _WIDENING_IF_STRAIGHT if trial.is_nearly_straight else _WIDENING
            self._next_width = max(self._next_width, trial.width * growth)
        self._error_before_halving = None

        ending = self._depth.ending(self.panels, trial)
        # Beside a zero, the fall of the heights says nothing of the tail.
        if ending is None and panel.level is None:
            self._next_width = min(self._next_width, self._depth.widest_after(trial))
        return ending

    def _narrow(self, failed: TrialPanel, *, to_width: float) -> Ending | DensityBreak | None:
        self._next_width = to_width
        return self._find_kink(failed.width) if failed.width < self._tiny_width else None

    def _find_kink(self, width: float) -> Ending | DensityBreak | None:
        """A tiny panel has failed. Either a break lies just ahead, or the density is only steep."""
        if self._follows_noise or width < NEAREST_TO_EDGE * (1 + abs(self._here)):
            return Ending.NOISE
        ahead = np.minimum(self._here + nodes_between(0, _WIDTHS_TO_A_KINK * width), self._limit)
        heights = self._height(ahead)
        if not np.isfinite(heights).all():
            return self._find_last_value(ahead, heights)
        kink = kink_from(self._density.given, self._z_at(self._here - width), self._z_at(ahead[-1]))
        if kink is None:
            self._usual_width /= _STEEP_SHRINK
        return kink

    def _find_last_value(self, t: Array, heights: Array) -> Ending | None:
        """Some nodes have no density. Either it dies away before them, or it has an edge."""
        first_without = int(np.isfinite(heights).argmin())
        if first_without == 0:
            return Ending.NOISE
        log_density = self._density.given.log_at

        def has_density(z: float) -> bool:
            return _LOG_NEAR_UNDERFLOW < log_density(z) < math.inf

        inside, outside = self._z_at(t[first_without - 1]), self._z_at(t[first_without])
        if has_density(inside):
            inside, outside = last_and_first(has_density, inside, outside)
        if log_density(inside) < _LOG_NEAR_UNDERFLOW + _NATS_ABOVE_UNDERFLOW:
            self._limit = self._t_at(inside)
            self._ending_at_limit = Ending.DIED_AWAY
            self._last_value = None
        else:
            self._last_value = LastValue(inside, outside)
        return None
