"""Follows a density outward from a point, panel by panel, for as long as its formula has digits.

The formula is never asked far beyond the last panel. So it is not called where it would overflow
or take minutes, and its rounding noise is met while it is still small.
"""

import math
import time

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.tables.reading.stretch import (
    NEAREST,
    OSCILLATING_FLOOR,
    Break,
    Ending,
    Piece,
    Stretch,
    Trail,
)
from mealgebra.numerics.panels import NODES, TERMS, chebyshev_sizes
from mealgebra.numerics.roughness import kink_between, last_and_first, noise_between
from mealgebra.numerics.tolerances import LOG_FLOOR

RTOL = 3e-12  # what a panel of a formula without noise is resolved to
USELESS = 1e-4  # with more noise than this, a formula says nothing of its shape
MAX_LOSS = 1e-9  # the probability that may lie beyond where a formula fails
NEGLIGIBLE_HEIGHT = -100.0  # a sudden zero below this is likelier an underflow than an edge
_NOISE_GROWTH = 10  # how much noisier a panel may be than the point where it starts
_HARMLESS = 3e-10  # an error that is accepted if halving does not lower it
_SLIGHT = 1e-8  # the error of a tiny panel whose kink is too slight to be a break
_TINY = 1e-3  # a panel that fails at this share of the usual width is beside a kink
_PROBE_SPAN = 1e-2  # of a panel; wide enough to hold many stairs of any useful noise
_SAME_EDGE = 1e-9  # a break so near to an end of the stretch is that end
_PLATEAU = 30  # the last terms of noise are at most so many times smaller than earlier ones
_EVEN = 0.05  # the least share of a panel's top that each half must reach, beside a zero
_APPROACH = 0.9  # the share of the way to an edge that one panel may go
# Where the shape of an edge is read, relative to it: for a slope, for a power, and beyond it.
_BACK, _NEAR_EDGE, _PAST_EDGE = 1e-4, (-1e-9, -1e-12), 1e-6
_LEVEL = 0.05  # a logarithm that changes less than this so near to an edge is no power
_BLURS = np.logspace(-4, -10, 7)  # distances from an edge at which noise is looked for
_DIP = 3.0  # a kink that is so many nats below its surroundings is a zero
_FARTHEST = math.log(1e100)  # how far above its start a heavy tail is followed
_UNDERFLOW = -690.0  # the logarithm of a density that is about to underflow
# Series take ever longer far above the bulk. So that tail is followed to one depth after another.
# A formula in mpmath is left at the first. As a last resort, so is any other at a depth where one
# value is slow, and the caller must then warn.
_DEPTHS = (-115.0, -250.0, LOG_FLOOR)
_SLOW = 0.02  # seconds of work for one value
_MANY_PANELS = 500  # a tail that takes more than this oscillates
_TURN = 16  # panels; more than one turn of an oscillation takes
_TOO_DEEP = 2 * LOG_FLOOR
_OVERSHOOT = 5.0  # how far past a depth a panel aims, so that one panel is enough
_MAX_PANELS = 8000
_EPS = float(np.finfo(float).eps)


class Walk:
    """From the coordinate `start`, upward if `sign` is 1 and downward if it is -1.

    Panels end at the `stops`, so that no peak is stepped over. With `zeros`, the density may touch
    zero inside a panel. Positions are kept as t = sign·u, which grows along the walk.
    """

    def __init__(
        self,
        stretch: Stretch,
        start: float,
        sign: int,
        stops: Array,
        *,
        zeros: bool,
        multiprecision: bool,
    ) -> None:
        self._multiprecision = multiprecision
        self._stretch, self._sign, self._zeros = stretch, sign, zeros
        self._stops = np.sort(sign * stops)
        self._pieces: list[Piece] = []
        self._here, self._width, self._usual_width = sign * start, 1.0, 1.0
        self._up_to_noise, self._noisy_until = 0, -math.inf
        self._failed_by = math.inf  # the error of the last panel, if that failed
        lowest, highest = stretch.limits
        self._limit = min(highest, start + _FARTHEST) if sign > 0 else -lowest
        self._at_limit = Ending.LIMIT
        self._edge: tuple[float, float] | None = None  # the last value with a density, and the next

    def run(self) -> Trail | Break:
        """Each panel is kept, or else halved. Panels that shrink without end have met a break."""
        while len(self._pieces) < _MAX_PANELS:
            if self._here >= self._limit:
                return Trail(self._pieces, self._at_limit)
            if outcome := self._step():
                if isinstance(outcome, Break):
                    return outcome
                if self._was_noisy and not outcome.is_natural:
                    del self._pieces[self._up_to_noise :]  # they lie on stairs of rounding
                return Trail(self._pieces, outcome)
        raise AccuracyError(
            "Give a support=(low, high) that leaves out the far tail, or smooth the density: it "
            f"oscillates or is rough, and {_MAX_PANELS} panels reach only "
            f"{self._value(self._here):.4g}"
        )

    def _step(self) -> Ending | Break | None:
        """Try one panel. None means that the walk goes on, whether or not it was kept."""
        tiny = _TINY * self._usual_width
        end = min(self._limit, self._next_stop(tiny))
        if self._here + 1.1 * self._width < end:  # no sliver is left before the end
            end = self._here + self._width
        if self._edge:
            room = self._position(self._edge[0]) - self._here
            if room < tiny:
                return self._meet_edge(*self._edge)
            end = min(end, self._here + _APPROACH * room)  # the edge itself may be a pole
        width = end - self._here
        t = np.append(self._here + width / 2 * (1 + NODES[:-1]), end)
        heights = self._height(t)
        if not np.isfinite(heights).all():
            return self._find_edge(t, heights)
        if (too_deep := heights[1:] < _TOO_DEEP).any():  # their rounding would swamp the rest
            self._width = t[max(int(too_deep.argmax()), 1)] - self._here
            return self._find_kink(width) if width < tiny else None
        piece, noisy = self._piece(t, heights)
        if noisy and piece.error > USELESS:
            if self._was_noisy:
                return Ending.NOISE
            noisy = False  # noise grows gradually, so this is a feature narrower than the probes
        if (
            noisy
            or self._is_resolved(piece, t, heights)
            or (width < tiny and piece.error < _SLIGHT)
        ):
            return self._keep(piece, t, heights)
        self._width, self._failed_by = width / 2, piece.error
        return self._find_kink(width) if width < tiny else None

    @property
    def _was_noisy(self) -> bool:
        """Whether noise lies just behind. Narrow panels on one stair of rounding look clean."""
        return self._here < self._noisy_until

    def _height(self, t: Array) -> Array:
        return self._stretch.height(self._sign * t)

    def _value(self, t: float) -> float:
        return self._stretch.value_at(self._sign * t)

    def _position(self, z: float) -> float:
        return self._sign * self._stretch.place(z)

    def _log_density(self, z: float) -> float:
        return float(self._stretch.log_density(np.array([z]))[0])

    def _next_stop(self, tiny: float) -> float:
        place = self._stops.searchsorted(self._here + _TINY * tiny)
        return float(self._stops[place]) if place < len(self._stops) else math.inf

    def _piece(self, t: Array, heights: Array) -> tuple[Piece, bool]:
        """The panel of these heights, and whether its error is the formula's own noise."""
        low, high = sorted(self._sign * t[[0, -1]])
        values = heights if self._sign > 0 else heights[::-1]
        sizes = chebyshev_sizes(values)
        error = float(sizes[-3:].max())
        if error <= RTOL:
            return Piece(low, high, values, error), False
        if self._zeros:
            plain = np.exp(values - values.max())
            plain_error = float(chebyshev_sizes(plain)[-3:].max())
            # Both halves must be high, or the lower would lose its relative accuracy.
            even = min(plain[: TERMS // 2].max(), plain[TERMS // 2 :].max()) > _EVEN
            if even and plain_error <= RTOL:
                return Piece(low, high, plain, plain_error, values.max()), False
        # The terms of noise do not fall. Those of a kink hardly do, but it is at one point only.
        span = _PROBE_SPAN * min(high - low, 1)
        noisy = error > sizes[-9:-6].max() / _PLATEAU and all(
            error <= _NOISE_GROWTH * noise_between(self._height, self._here, self._here + step)
            for step in (-span, span)
        )
        return Piece(low, high, values, error), noisy

    def _is_resolved(self, piece: Piece, t: Array, heights: Array) -> bool:
        """Whether its error is down to rounding, or is harmless and no longer falls by halving."""
        slope = np.ptp(heights) / (t[-1] - t[0])
        rounding = 2 * _EPS * (abs(heights).max() + slope * (1 + abs(t[0])))
        if piece.error <= RTOL + min(rounding, _HARMLESS):
            return True
        return self._failed_by / 3 < piece.error < _HARMLESS

    def _keep(self, piece: Piece, t: Array, heights: Array) -> Ending | None:
        """Add a panel, and widen the next unless this one had to be halved, or the tail is deep."""
        self._pieces.append(piece)
        width, self._here = t[-1] - t[0], float(t[-1])
        if piece.error > _SLIGHT:
            self._up_to_noise, self._noisy_until = len(self._pieces), self._here + max(width, 1)
        self._usual_width = min(max(self._usual_width, width), 1)
        if self._failed_by == math.inf:
            nearly_straight = chebyshev_sizes(heights)[TERMS // 2 :].max() <= RTOL
            self._width = max(self._width, width * (4 if nearly_straight else 2))
        self._failed_by = math.inf
        if self._has_faded():
            return Ending.FADED
        depths = _DEPTHS if self._sign > 0 else _DEPTHS[-1:]
        is_deep = heights[-1] < min(heights[0], depths[0])
        if is_deep and (heights[-1] < LOG_FLOOR or self._multiprecision):
            return Ending.DIED
        if is_deep and self._is_slow():
            return Ending.TOO_SLOW
        if math.isnan(piece.level):
            depth = next((depth for depth in depths if depth < heights[-1]), LOG_FLOOR)
            self._width = min(self._width, _distance_to(depth, t, heights))
        return None

    def _has_faded(self) -> bool:
        """Whether an upper tail oscillates, has been low for a whole turn, and is falling."""
        if self._sign < 0 or not (self._zeros or len(self._pieces) > _MANY_PANELS):
            return False
        turn = self._pieces[-_TURN:]
        is_low = all(piece.heights.max() < OSCILLATING_FLOOR for piece in turn)
        return is_low and bool((np.diff(turn[-1].heights) < 0).all())

    def _is_slow(self) -> bool:
        """Whether the formula is slow here. It is timed twice, as one call may be held up."""
        for _ in range(2):
            began = time.thread_time()
            self._height(np.array([self._here]))
            if time.thread_time() - began < _SLOW:
                return False
        return True

    def _find_edge(self, t: Array, heights: Array) -> Ending | None:
        """Some nodes have no density. Either it dies away before them, or it has an edge."""
        first = int(np.isfinite(heights).argmin())
        if not first:
            return Ending.NOISE

        def has_digits(z: float) -> bool:
            return _UNDERFLOW < self._log_density(z) < math.inf

        inside, outside = self._value(t[first - 1]), self._value(t[first])
        if has_digits(inside):
            inside, outside = last_and_first(has_digits, inside, outside)
        if self._log_density(inside) < _UNDERFLOW + 1:
            self._limit, self._at_limit, self._edge = self._position(inside), Ending.DIED, None
        else:
            self._edge = inside, outside
        return None

    def _meet_edge(self, inside: float, outside: float) -> Ending | Break:
        """What to make of the last value with a density, by how the density meets it.

        1. As a power, rising or falling: the law has an edge.
        2. Level, and zero beyond: a jump, unless it is so low that it is likelier an underflow.
        3. Level, and no number beyond: the formula has failed, unless much probability would lie
           past it. The law may then end there, which only its total can tell.
        """
        back, near, nearer, beyond = self._stretch.log_density(
            inside * (1 + self._sign * np.array([-_BACK, *_NEAR_EDGE, _PAST_EDGE]))
        )
        if not abs(near - nearer) < _LEVEL:
            return self._break(Break(_plainest(outside, self._blur(outside))))
        height, edge = near + math.log(inside), _plainest(outside, 0)
        if not np.isnan(beyond):
            return Ending.BROKE if height < NEGLIGIBLE_HEIGHT else self._break(Break(edge))
        fall = (back - near) / _BACK - self._sign
        tail = math.exp(height) / fall if fall > 0 else math.inf
        return Ending.BROKE if tail < MAX_LOSS else self._break(Break(edge, cut_off=tail))

    def _blur(self, edge: float) -> float:
        """The distance from an edge within which the formula is only noise."""
        for distance in edge * _BLURS:
            z = edge - self._sign * distance
            span = _PROBE_SPAN * distance
            if noise_between(self._stretch.log_density, z, z - self._sign * span) > USELESS:
                return float(distance)
        return 0.0

    def _find_kink(self, width: float) -> Ending | Break | None:
        """A tiny panel has failed. Either a break lies just ahead, or the density is only steep."""
        if self._was_noisy or width < NEAREST * (1 + abs(self._here)):
            return Ending.NOISE
        ahead = np.minimum(self._here + 2 * width * (1 + NODES), self._limit)
        if not np.isfinite(heights := self._height(ahead)).all():
            return self._find_edge(ahead, heights)
        start, end = self._value(self._here - width), self._value(ahead[-1])
        found = kink_between(self._stretch.log_density, start, end)
        if found is None:
            self._usual_width /= 10
            return None
        z, doubt = found
        sides = self._stretch.log_density(z * (1 + np.array([-_PAST_EDGE, _PAST_EDGE])))
        is_zero = bool(sides.max() < self._log_density(start) - _DIP)
        return self._break(Break(_plainest(z, doubt), is_zero))

    def _break(self, found: Break) -> Ending | Break:
        interval = self._stretch.interval
        if min(found.z - interval.low, interval.high - found.z) < _SAME_EDGE * found.z:
            return Ending.NOISE
        return found


def _distance_to(depth: float, t: Array, heights: Array) -> float:
    """How far on a falling height is just below this depth, if its fall keeps growing as it has.

    A fall of s·exp(k·t) loses s·(exp(k·t) - 1)/k, which is exact for an exponential tail.
    """
    first, *_, last = -np.diff(heights) / np.diff(t)
    if not last > 0:
        return math.inf
    straight = (heights[-1] - depth + _OVERSHOOT) / last
    growth = math.log(last / first) / (t[-1] - t[0]) if first > 0 else 1
    return float(math.log1p(growth * straight) / growth if growth > 0 else straight)


def _plainest(z: float, doubt: float) -> float:
    """A number of few digits within the doubt, if that is too near to be chance; or else z."""
    doubt = max(doubt, 4 * math.ulp(z))
    for digits in range(int(math.log10(z / doubt)) - 2):
        if abs((rounded := float(f"{z:.{digits}e}")) - z) <= doubt:
            return rounded
    return z
