"""Matplotlib plots. Each takes an optional Axes, and returns the Axes that it drew on."""

import functools
import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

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
from mealgebra.graph.notation import text
from mealgebra.graph.writing import visible
from mealgebra.metrics import simulation
from mealgebra.metrics.sweeps import EventModel, Model
from mealgebra.numerics.tolerances import SAME_POINT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Curve: TypeAlias = Model | EventModel

_MARKER_GAPS = 12  # at most, along a curve
_CURVES = {"pdf": "probability density", "cdf": "P(SNR ≤ x)", "sf": "P(SNR > x)"}
_PROBABILITIES = {
    "outage": "outage probability",
    "outage_asymptote": "outage probability",
    "probability": "probability",
    "ber": "bit error rate",
    "ser": "symbol error rate",
    "harq_loss": "packet loss probability",
    "secrecy_outage": "secrecy outage probability",
    "block_error_rate": "block error rate",
}
_QUANTITIES = {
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
    arguments.one_of("kind", kind, _CURVES)
    count = arguments.whole("simulate", simulate, least=0)
    name = _label(checked_variable("Z", Z)) if label is None else visible(label)
    with trust.collected():  # these only set the width of the picture
        if kind == "pdf":
            x = z = np.linspace(0, Z.isf(2e-3), 601)
        else:
            low, high = np.asarray(Z.ppf([1e-6, 0.999]) if kind == "cdf" else Z.isf([0.99, 1e-6]))
            if not 0 < low < high:  # a mass holds one of these quantiles
                high = 2 * (high or Z.isf(0) or 1)
                low = low / 2 or high / 1e4
            z = np.geomspace(low, high, 601)
            x = 10 * np.log10(z)
    curve = _judged(getattr(Z, kind), z)
    ax = axes_for(ax)
    colour = draw_curve(ax, x, *curve, name)
    if count:
        draws = np.sort(Z.rvs(count, random_state))
        below = np.searchsorted(draws, z[::15] * (1 + SAME_POINT), side="right") / count
        shown = x[::15], below if kind == "cdf" else 1 - below
        if kind == "pdf":
            shown = (z[:-1:15] + z[15::15]) / 2, np.diff(below) / np.diff(z[::15])
        seen = shown[1] > (0 if kind == "pdf" else 10 / count)  # fewer events are only noise
        draw_markers(ax, shown[0][seen], shown[1][seen], colour, f"simulated ({count:,})")
    ax.set(xlabel="SNR (linear)" if kind == "pdf" else "x (dB)", ylabel=_CURVES[kind])
    ax.set_yscale("linear" if kind == "pdf" else "log")
    return add_legend(ax)


def plot_metric(
    metric: Callable[..., Any],
    channels: _Curve | Iterable[_Curve] | Mapping[str, _Curve],
    gain_db: ArrayLike,
    *,
    simulate: int = 0,
    random_state: Seed = None,
    ax: "Axes | None" = None,
    **settings: Any,
) -> "Axes":
    """One curve of `metric` against the gain for each channel; a mapping's keys are the labels.

    A channel may be a function of the linear gain. With `simulate`, that many draws give markers
    on each curve, where they are enough to be within a third.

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
    if isinstance(channels, Mapping):
        curves = [(visible(str(name)), Z) for name, Z in channels.items()]
    else:
        single = isinstance(channels, Variable) or callable(channels)
        listed: list[Any] = [channels] if single else list(channels)  # type: ignore[arg-type]
        curves = [(_label(Z), Z) for Z in listed]
    gains = arguments.number_array("gain_db", gain_db)
    results = [(name, _judged(metric, Z, gain_db=gains, **settings)) for name, Z in curves]
    count, rng = arguments.whole("simulate", simulate, least=0), arguments.generator(random_state)
    marked, estimates = gains, []
    if count:
        marked, thinned = _thinned(gains, settings)
        simulated = functools.partial(simulation.simulate, draws=count, random_state=rng)
        estimates = [simulated(metric, Z, gain_db=marked, **thinned) for _, Z in curves]
    ax = axes_for(ax)
    colours = [draw_curve(ax, gains, *curve, name) for name, curve in results]
    for i, (colour, found) in enumerate(zip(colours, estimates, strict=False)):
        seen = found.value > 3 * found.error
        draw_markers(
            ax, marked[seen], found.value[seen], colour, "" if i else f"simulated ({count:,} draws)"
        )
    if isinstance(metric, functools.partial):
        settings, metric = metric.keywords | settings, metric.func
    title = getattr(inspect.unwrap(metric), "__name__", "metric")
    quantity = (_PROBABILITIES | _QUANTITIES).get(title, title.replace("_", " "))
    unit = settings.get("unit", "bit")
    ax.set(xlabel="SNR gain (dB)", ylabel=quantity.format(unit="units" if callable(unit) else unit))
    ax.margins(x=0)
    if title in _PROBABILITIES:
        ax.set_yscale("log")
    return add_legend(ax)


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
    poles = (Z.lower() if isinstance(Z, Channel) else Z).poles()  # type: ignore[attr-defined]
    ax = axes_for(ax)
    counts = Counter(complex(f"{pole:.6g}") for pole in poles)
    points = np.array(list(counts))
    ax.plot(points.real, points.imag, "x", color=COLOURS[0], markersize=9, markeredgewidth=2)
    for pole, count in counts.items():
        if count > 1 and len(counts) <= 30:
            place = pole.real, pole.imag
            ax.annotate(f"×{count}", place, (0, 9), textcoords="offset points", ha="center")
    decays = -points.real
    if decays.max() > 100 * decays.min():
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


def _thinned(gains: Array, settings: dict[str, Any]) -> tuple[Array, dict[str, Any]]:
    """The gains that get a marker, and the settings, of which some have an entry for each gain."""
    step = max(1, math.ceil((gains.size - 1) / _MARKER_GAPS))
    arrays = {name: np.asarray(x) for name, x in settings.items() if not isinstance(x, Variable)}
    cut = {name: x[::step] for name, x in arrays.items() if x.shape == (gains.size,)}
    return np.atleast_1d(gains)[::step], settings | cut


def _judged(function: Callable[..., Any], *args: Any, **settings: Any) -> tuple[Array, Array]:
    """A curve's values, and which of them cannot be trusted."""
    with trust.collected() as masks:
        found = function(*args, **settings)
    values = np.asarray(getattr(found, "throughput", found))
    return values, trust.untrusted_points(masks, values.shape)


def _label(Z: object) -> str:
    if callable(Z):
        return visible(getattr(Z, "__name__", "<lambda>")).replace("<lambda>", "model")
    variable = Z if isinstance(Z, Event) else checked_variable("each of channels", Z)
    name = f"ME of order {Z.order}" if isinstance(Z, ME) else text(variable._node, limit=50)
    return f"{name} (approximate)" if variable._doubts else name
