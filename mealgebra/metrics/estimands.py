"""Each metric that can be simulated, as the mean of a function of an expression."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.expectation import checked_range
from mealgebra.algebra.variable import Variable, check_sweep, checked_variable, node_in
from mealgebra.algebra.vectorising import vectorised
from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Where
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.metrics.capacity import ergodic_capacity
from mealgebra.metrics.decisions import block_error_at, block_error_rate, block_settings
from mealgebra.metrics.error_rates import ber, ser
from mealgebra.metrics.error_terms import error_rate_at
from mealgebra.metrics.events import checked_event, is_event, probability
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.modulations import error_terms
from mealgebra.metrics.outage import OUTAGE_SETTINGS, outage, outage_levels
from mealgebra.metrics.secrecy import secrecy_levels, secrecy_outage, secrecy_ratio
from mealgebra.metrics.sweep_arguments import Arguments, Sweep
from mealgebra.numerics.caching import memoised
from mealgebra.sampling.draws import sample
from mealgebra.sampling.estimates import Aim, Estimand

# An event and its condition are drawn as one expression, with this value where the condition fails.
_CONDITION_FAILED = 2
_CHANCE_EXTREMES = (0.0, 1.0)
_TRIAL_DRAWS = 11  # on which the ways to call a user's function are tried


class _Roots:
    """The expressions to draw. Gains that share their variables get one, which is drawn once."""

    def __init__(self) -> None:
        self.event = memoised(_event_to_draw)
        self.secrecy = memoised(_secrecy_to_draw)
        self._sinr = memoised(_sinr_to_draw)

    def snr(self, given: Arguments) -> Node:
        interference = given.get("interference")
        if interference is not None:
            checked_variable("interference", interference)
        return self._sinr(checked_variable("Z", given["Z"]), interference)


def estimands_of(metric: Callable[..., Any], given: Arguments) -> Array:
    """An `Estimand` for each point of the result of this call."""
    if metric is Distribution.expect:
        return _expectations(given)
    model_name, *_ = given
    sweep, roots = Sweep(given, scaled=[model_name]), _Roots()
    estimands = np.empty(sweep.shape, object)
    for points, at_gain in sweep.calls():
        estimands[points] = _ESTIMANDS_AT_A_GAIN[metric](roots, at_gain)
    return estimands


def _event_to_draw(event: Node, condition: Node | None) -> Node:
    root = (
        event if condition is None else Where((condition, event, Constant(value=_CONDITION_FAILED)))
    )
    check_untied(postorder(root))
    return root


def _sinr_to_draw(signal: Variable, interference: Variable | None) -> Node:
    snr = sinr(signal, interference)
    # An SINR is a quotient, unless both parts come from one bivariate law: then it is one branch.
    if interference is not None and not snr._node.operands:
        raise MEError("Call outage itself: the marginals of a BivariateME cannot be drawn together")
    return _drawable(snr)


def _secrecy_to_draw(rate: float, signal: Node, leak: Node) -> Node:
    _drawable(Variable(leak))  # a negative one could hide in the ratio
    return _drawable(secrecy_ratio(rate, signal, leak))


def _drawable(snr: Variable) -> Node:
    if not snr._node.positive:
        snr._check_plan()
    check_untied(postorder(snr._node))
    return snr._node


def _at_most(root: Node, level: float) -> Estimand:
    return Estimand(root, lambda z: z <= level, Aim(low=True), _CHANCE_EXTREMES, rounds_down=True)


def _outages(roots: _Roots, given: Arguments) -> list[Estimand]:
    if is_event(given["Z"]) and all(given[name] is None for name in OUTAGE_SETTINGS):
        return _chances(roots, {"event": given["Z"], "given": None})
    root = roots.snr(given)
    return [_at_most(root, level) for level in outage_levels(given).flat]


def _secrecy_outages(roots: _Roots, given: Arguments) -> list[Estimand]:
    signal, leak = node_in("main", given["main"]), node_in("eavesdropper", given["eavesdropper"])
    nats, levels = secrecy_levels(given["rate"], given.get("gain_db", 0), given["unit"])
    each = zip(np.ravel(nats).tolist(), np.ravel(levels), strict=True)
    return [_at_most(roots.secrecy(rate, signal, leak), level) for rate, level in each]


def _chances(roots: _Roots, given: Arguments) -> list[Estimand]:
    def happened(values: Array) -> Array:
        return np.asarray(values == 1)

    def holds(values: Array) -> Array:
        return np.asarray(values != _CONDITION_FAILED)

    event = checked_event("model", given["event"])._node
    if given["given"] is None:
        return [
            Estimand(roots.event(event, None), happened, Aim(events=(event,)), _CHANCE_EXTREMES)
        ]
    condition = checked_event("given", given["given"])._node
    aim = Aim(events=(condition, event))
    return [Estimand(roots.event(event, condition), happened, aim, _CHANCE_EXTREMES, holds)]


def _falling(root: Node, gain: float, chance_at: Callable[[Array], Array]) -> Estimand:
    """A chance of failure that falls as the SNR rises."""
    worst = chance_at(np.zeros(1)).item()
    return Estimand(root, lambda z: chance_at(gain * z), Aim(low=True), extremes=(0.0, worst))


def _error_rates(roots: _Roots, given: Arguments, *, per_bit: bool) -> list[Estimand]:
    root = roots.snr(given)
    terms = error_terms(given["modulation"], per_bit=per_bit)
    return [_falling(root, _gain_in(given), functools.partial(error_rate_at, terms))]


def _block_error_rates(roots: _Roots, given: Arguments) -> list[Estimand]:
    root = roots.snr(given)
    settings = block_settings(
        given["rate"], given["blocklength"], given.get("gain_db", 0), given["unit"]
    )
    return [
        _falling(root, gain, functools.partial(block_error_at, rate=rate, uses=uses))
        for rate, uses, gain in zip(*map(np.ravel, settings), strict=True)
    ]


def _capacities(roots: _Roots, given: Arguments) -> list[Estimand]:
    root = roots.snr(given)
    if given["power"] != "constant":
        raise MEError(
            f"Call ergodic_capacity itself: power={given['power']!r} needs the whole law, so "
            "only 'constant' is simulated"
        )
    gain = _gain_in(given)
    nats = arguments.nats_per(given["unit"])
    return [Estimand(root, lambda z: np.log1p(gain * z) / nats, Aim(high=True))]


def _expectations(given: Arguments) -> Array:
    """Its function is no function of the gain, and may return an array. So it is no `Sweep`."""
    Z = checked_variable("model", given["self"])
    root, gains = _drawable(Z), gain_of(given["gain_db"])
    check_sweep(Z, gains)
    lower, upper = checked_range(given["lb"], given["ub"])
    trials = sample(root, _TRIAL_DRAWS, np.random.default_rng(0)) * gains.max(initial=0)
    trials = np.clip(trials, lower, upper)
    function = vectorised(given["func"] or (lambda z: z), trials)

    def estimand(gain: float, entry: tuple[int, ...]) -> Estimand:
        def in_range(z: Array) -> Array:
            return np.asarray((gain * z >= lower) & (gain * z <= upper))

        def outcome(z: Array) -> Array:
            outcomes, is_counted = np.zeros(len(z)), in_range(z)
            outcomes[is_counted] = function(gain * z[is_counted])[entry]
            return outcomes

        holds = in_range if given["conditional"] else None
        window = Bounds(max(lower, 0) / gain, max(upper, 0) / gain)
        return Estimand(root, outcome, Aim(low=True, high=True, window=window), holds=holds)

    with np.errstate(all="ignore"):
        value_shape = function(trials).shape[:-1]
    estimands = [estimand(gain, entry) for gain in gains.flat for entry in np.ndindex(value_shape)]
    return np.array(estimands, object).reshape(gains.shape + value_shape)


def _gain_in(given: Arguments) -> float:
    """The gain that is still to be applied; 1 if the model is a function and holds it already."""
    return float(gain_of(given.get("gain_db", 0)))


# From the arguments at one gain: an estimand for each point, or one for all.
_ESTIMANDS_AT_A_GAIN: dict[
    Callable[..., Any], Callable[[_Roots, Arguments], Sequence[Estimand]]
] = {
    outage: _outages,
    probability: _chances,
    ber: functools.partial(_error_rates, per_bit=True),
    ser: functools.partial(_error_rates, per_bit=False),
    ergodic_capacity: _capacities,
    block_error_rate: _block_error_rates,
    secrecy_outage: _secrecy_outages,
}
SIMULATED_METRICS = (*_ESTIMANDS_AT_A_GAIN, Distribution.expect)
