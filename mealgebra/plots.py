"""Matplotlib plots. Each takes an optional Axes, and returns the Axes that it drew on."""

import functools
import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.event import Event
from mealgebra.algebra.matrix_exponential import ME
from mealgebra.algebra.variable import Variable, checked_variable, plan_in, triple_in
from mealgebra.arguments import Array, Seed
from mealgebra.display.axes import (
    COLOURS,
    add_legend,
    axes_for,
    draw_curve,
    draw_markers,
)
from mealgebra.display.closure_view import MAX_DRAWN_ORDER, draw_closure
from mealgebra.errors import MEError
from mealgebra.graph.notation import text
from mealgebra.graph.writing import visible
from mealgebra.metrics import simulation
from mealgebra.metrics.inputs import plain_values
from mealgebra.metrics.sweep_arguments import EventModel, Model
from mealgebra.numerics.tolerances import SAME_POINT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PlottedModel: TypeAlias = Model | EventModel

_DENSITY_END = 2e-3  # a density is drawn until this probability is left above it
# A cdf or an sf is drawn from this probability up to its top.
_SHOWN_TAIL_END = 1e-6
_CDF_TOP, _SF_TOP = 0.999, 0.99
_RANGE_BELOW_A_MASS = 1e4  # 40 dB are shown, where a mass at zero leaves a tail no lower end
_DISTRIBUTION_POINTS = 601
_POINTS_PER_MARKER = 15
_FEWEST_MARKED_DRAWS = 10  # in a tail; fewer are only noise

_MOST_MARKER_GAPS = 12  # along a metric's curve
_LEAST_MARKED_ERRORS = 3  # a simulated value is marked if it is so many times its error
_LONGEST_LEGEND_ENTRY = 50  # characters

_POLE_DIGITS = 6  # to which poles that are drawn as one agree
_MOST_COUNTED_POLES = 30  # with more, their multiplicities are not written
_WIDEST_LINEAR_POLES = 100  # the fastest over the slowest; beyond it the axis is logarithmic

_CURVE_LABELS = {"pdf": "probability density", "cdf": "P(SNR ≤ x)", "sf": "P(SNR > x)"}
_PROBABILITY_LABELS = {
    "outage": "outage probability",
    "outage_asymptote": "outage probability",
    "probability": "probability",
    "ber": "bit error rate",
    "ser": "symbol error rate",
    "harq_loss": "packet loss probability",
    "secrecy_outage": "secrecy outage probability",
    "block_error_rate": "block error rate",
}
_QUANTITY_LABELS = {
    "ergodic_capacity": "ergodic capacity ({unit} per channel use)",
    "outage_capacity": "outage capacity ({unit} per channel use)",
    "effective_capacity": "effective capacity ({unit} per channel use)",
    "arq_throughput": "throughput ({unit} per channel use)",
    "harq_throughput": "throughput ({unit} per channel use)",
    "optimal_rate": "best throughput ({unit} per channel use)",
    "mutual_information": "mutual information ({unit})",
    "secrecy_capacity": "secrecy capacity ({unit} per channel use)",
    "detection_probability": "probability of detection",
    "harq_transmissions": "mean number of transmissions",
}


class _JudgedCurve(NamedTuple):
    """A curve's values, and a mask of those that cannot be trusted."""

    values: Array
    untrusted: Array


def plot_distribution(
    Z: Distribution,
    kind: Literal["pdf", "cdf", "sf"] = "pdf",
    *,
    simulate: int = 0,
    random_state: Seed = None,
    label: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The density on linear axes, or a tail on a log axis against dB.

    With `simulate`, that many random values are overlaid as markers.

    Parameters
    ----------
    Z
        A channel or an `ME`.
    kind
        "pdf", "cdf" or "sf".
    simulate
        A number of draws; 0 for no markers.
    random_state
        A seed or a NumPy generator.
    label
        Its entry in the legend.
    ax
        The matplotlib axes to draw on; new ones by default.

    Raises
    ------
    ImportError
        Without the `viz` extra.
    """
    arguments.one_of("kind", kind, _CURVE_LABELS)
    count = arguments.whole("simulate", simulate, least=0)
    name = _label(checked_variable("Z", Z)) if label is None else visible(label)
    with trust.collected():  # the quantiles only set the width of the picture
        if kind == "pdf":
            z = np.linspace(0, Z.isf(_DENSITY_END), _DISTRIBUTION_POINTS)
        else:
            z = np.geomspace(*_range_of_tail(Z, kind), _DISTRIBUTION_POINTS)
    curve = _judged(getattr(Z, kind), z)
    ax = axes_for(ax)
    colour = draw_curve(
        ax, z if kind == "pdf" else _decibels(z), curve.values, curve.untrusted, name
    )
    if count:
        x, y = _simulated_distribution(Z.rvs(count, random_state), z[::_POINTS_PER_MARKER], kind)
        draw_markers(ax, x, y, colour, f"simulated ({count:,})")
    ax.set(xlabel="SNR (linear)" if kind == "pdf" else "x (dB)", ylabel=_CURVE_LABELS[kind])
    ax.set_yscale("linear" if kind == "pdf" else "log")
    return add_legend(ax)


def _range_of_tail(Z: Distribution, kind: str) -> tuple[float, float]:
    if kind == "cdf":
        low, high = Z.ppf([_SHOWN_TAIL_END, _CDF_TOP])
    else:
        low, high = Z.isf([_SF_TOP, _SHOWN_TAIL_END])
    if 0 < low < high:
        return low, high
    # A mass holds one of these quantiles, and it may be at zero. The range is widened by a factor
    # of 2, so that the step shows; for a variable that is always zero, any range will do.
    if high == 0:
        high = Z.isf(0)
    high = 2 * high if high > 0 else 2
    return (low / 2 if low > 0 else high / _RANGE_BELOW_A_MASS), high


def _simulated_distribution(draws: Array, z: Array, kind: str) -> tuple[Array, Array]:
    """The places and the heights of markers: of a histogram with the edges z, or of a tail at z."""
    # A mass at one of the points counts as below it, however it was rounded.
    below = np.searchsorted(np.sort(draws), z * (1 + SAME_POINT), side="right") / len(draws)
    if kind == "pdf":
        middles = (z[:-1] + z[1:]) / 2
        density = np.diff(below) / np.diff(z)
        return middles[density > 0], density[density > 0]
    tail = below if kind == "cdf" else 1 - below
    seen = tail > _FEWEST_MARKED_DRAWS / len(draws)
    return _decibels(z[seen]), tail[seen]


def _decibels(z: Array) -> Array:
    return np.asarray(10 * np.log10(z))


def plot_metric(
    metric: Callable[..., Any],
    channels: _PlottedModel | Iterable[_PlottedModel] | Mapping[str, _PlottedModel],
    gain_db: ArrayLike,
    *,
    simulate: int = 0,
    down_to: float | None = None,
    random_state: Seed = None,
    ax: "Axes | None" = None,
    **settings: Any,
) -> "Axes":
    """One curve of `metric` against the gain for each channel; a mapping's keys are the labels.

    A channel may be a function of the linear gain. With `simulate`, that many draws give markers
    on each curve, where they are enough to be within a third. With `down_to` as well, the markers
    go down to that probability.

    Further keywords go to the metric, as in `plot_metric(ber, [A, B], gains, modulation="qpsk")`.
    Where the metric would warn of an approximate branch, the curve is faint, as the legend says.

    Parameters
    ----------
    metric
        A function such as `outage`.
    channels
        One model, several, or a mapping from labels to models.
    gain_db
        The x-axis, in dB.
    simulate
        A number of draws; 0 for no markers.
    down_to
        The least probability that the simulation is to see, as in `simulate`.
    random_state
        A seed or a NumPy generator.
    ax
        The matplotlib axes to draw on; new ones by default.
    **settings
        Further keywords of the metric.

    Raises
    ------
    ImportError
        Without the `viz` extra.
    """
    labelled = _labelled(channels)
    gains = arguments.number_array("gain_db", gain_db)
    curves = [(name, _judged(metric, Z, gain_db=gains, **settings)) for name, Z in labelled]
    count, rng = arguments.whole("simulate", simulate, least=0), arguments.generator(random_state)
    if down_to is not None and not count:
        raise MEError("down_to is for the simulated markers, so pass simulate=1_000_000 as well")
    markers = []
    if count:
        simulated = {**settings, "draws": count, "down_to": down_to, "random_state": rng}
        markers = [_simulated_metric(metric, Z, gains, simulated) for _, Z in labelled]

    # All is computed by now, so a refusal leaves no half-drawn figure.
    ax = axes_for(ax)
    colours = [draw_curve(ax, gains, curve.values, curve.untrusted, name) for name, curve in curves]
    for i, (x, y) in enumerate(markers):
        draw_markers(ax, x, y, colours[i], f"simulated ({count:,} draws)" if i == 0 else "")
    _label_metric_axes(ax, metric, settings)
    return add_legend(ax)


def _labelled(channels: Any) -> list[tuple[str, Any]]:
    if isinstance(channels, Mapping):
        return [(visible(str(name)), Z) for name, Z in channels.items()]
    if isinstance(channels, Variable) or callable(channels):
        return [(_label(channels), channels)]
    return [(_label(Z), Z) for Z in channels]


def _simulated_metric(
    metric: Callable[..., Any],
    Z: _PlottedModel,
    gains: Array,
    settings: dict[str, Any],
) -> tuple[Array, Array]:
    """The places and the heights of one curve's markers, at some of its gains."""
    step = max(1, math.ceil((gains.size - 1) / _MOST_MARKER_GAPS))
    marked = np.atleast_1d(gains)[::step]
    thinned = dict(settings)
    for name, value in settings.items():
        if isinstance(value, Variable):
            continue
        if np.shape(value) == (gains.size,):  # it has an entry for each gain
            thinned[name] = np.asarray(value)[::step]
    found = simulation.simulate(metric, Z, gain_db=marked, **thinned)
    seen = found.value > _LEAST_MARKED_ERRORS * found.error
    return marked[seen], found.value[seen]


def _label_metric_axes(ax: "Axes", metric: Callable[..., Any], settings: dict[str, Any]) -> None:
    if isinstance(metric, functools.partial):
        settings = metric.keywords | settings
        metric = metric.func
    name = getattr(inspect.unwrap(metric), "__name__", "metric")
    quantity = (_PROBABILITY_LABELS | _QUANTITY_LABELS).get(name, name.replace("_", " "))
    unit = settings.get("unit", "bit")
    ax.set(xlabel="SNR gain (dB)", ylabel=quantity.format(unit="units" if callable(unit) else unit))
    ax.margins(x=0)
    if name in _PROBABILITY_LABELS:
        ax.set_yscale("log")


def plot_poles(Z: Distribution, *, ax: "Axes | None" = None) -> "Axes":
    """The eigenvalues of the lowered Q in the complex plane, with their multiplicities.

    Parameters
    ----------
    Z
        A channel or an `ME`.
    ax
        The matplotlib axes to draw on; new ones by default.

    Raises
    ------
    NotMatrixExponentialError
        If Z has no triple.
    """
    checked_variable("Z", Z)
    triple = Z.lower() if isinstance(Z, Channel) else Z
    assert isinstance(triple, ME)
    poles = triple.poles()
    ax = axes_for(ax)
    counts = Counter(complex(f"{pole:.{_POLE_DIGITS}g}") for pole in poles)
    points = np.array(list(counts))
    ax.plot(points.real, points.imag, "x", color=COLOURS[0], markersize=9, markeredgewidth=2)
    for pole, count in counts.items():
        if count > 1 and len(counts) <= _MOST_COUNTED_POLES:
            place = pole.real, pole.imag
            ax.annotate(f"×{count}", place, xytext=(0, 9), textcoords="offset points", ha="center")
    decays = -points.real
    if decays.max() > _WIDEST_LINEAR_POLES * decays.min():
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(decays.min())))
    for draw_axis in (ax.axhline, ax.axvline):
        draw_axis(0, color="0.4", linewidth=0.8, zorder=1)
    ax.margins(0.1)
    ax.set(xlabel="real part (1 / linear SNR)", ylabel="imaginary part (1 / linear SNR)")
    return ax


def plot_closure(Z: Distribution, *, ax: "Axes | None" = None) -> "Axes":
    """The product form's Q, with each block labelled by the sub-expressions that run in it.

    Parameters
    ----------
    Z
        A channel or an `ME`.
    ax
        The matplotlib axes to draw on; new ones by default.

    Raises
    ------
    NotMatrixExponentialError
        If Z has no triple.
    """
    plan = plan_in("Z", Z)
    plan.check_order(plan.tree, MAX_DRAWN_ORDER, "A larger Q cannot be read as a picture")
    return draw_closure(plan, triple_in("Z", Z, "The view").Q, axes_for(ax, size=(8.5, 5.2)))


def _judged(function: Callable[..., Any], *args: Any, **settings: Any) -> _JudgedCurve:
    with trust.collected() as masks:
        values = np.asarray(plain_values(function(*args, **settings)))
    return _JudgedCurve(values, untrusted=trust.untrusted_points(masks, values.shape))


def _label(Z: object) -> str:
    if callable(Z):
        return visible(getattr(Z, "__name__", "<lambda>")).replace("<lambda>", "model")
    variable = Z if isinstance(Z, Event) else checked_variable("each of channels", Z)
    if isinstance(Z, ME):
        name = f"ME of order {Z.order}"
    else:
        name = text(variable._node, limit=_LONGEST_LEGEND_ENTRY)
    return f"{name} (approximate)" if variable._doubts else name
