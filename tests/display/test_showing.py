"""Text, LaTeX, explanations and pictures of formulas and events."""

import numpy as np
import pytest
from random_formulas import branches, event, value
from support import R, close, named, told
from views import drawn

import mealgebra as me


@pytest.mark.filterwarnings("ignore::mealgebra.RepeatedBranchWarning")
@pytest.mark.parametrize("seed", range(40))
def test_the_text_of_a_formula_reads_back_as_the_formula(seed):
    rng = np.random.default_rng(seed)
    pool = branches(rng, 3)
    written, draws = (value if seed % 2 else event)(rng, pool, 2)

    class Numbers(np.ndarray):
        def __or__(self, other):
            return np.maximum(self, other)

        def __and__(self, other):
            return np.minimum(self, other)

    names = {channel.name: own.view(Numbers) for channel, own in pool} | {
        "sqrt": np.sqrt,
        "power": np.power,
        "where": lambda *parts: np.where(*parts).view(Numbers),
        "amplify_forward": lambda hops: hops[0] * hops[1] / (hops[0] + hops[1] + 1),
    }
    close(np.asarray(eval(str(written), names), float), draws.astype(float), 1e-8)


def test_latex_stacks_a_ratio_and_keeps_names_as_text():
    x, y = R(name="x_1$"), R(name="Y")
    assert (x / (y + 1)).latex() == rf"\frac{{{x.latex()}}}{{\text{{Y}} + 1}}"
    assert r"\ge" in (y >= 2).latex()


def test_a_picture_shows_the_denominator_and_the_condition():
    x, y = R(name="<X>"), R(name="Y&")
    assert {"numerator", "denominator", "<X>"} <= set(drawn(x / y))
    assert {"if Y& > 3", "condition", "if true", "if false"} <= set(drawn(me.where(y > 3, x, 0)))
    assert {"and", "not", "event"} <= set(drawn(~((x > 1) & (y > x))))


def test_explain_names_where_the_class_is_left():
    a, b, c, d = named("ABCD", [1, 2, 3, 4])
    assert "(A + B) * C is not matrix-exponential" in told((a + b) * c | d)
    with pytest.raises(me.NotMatrixExponentialError, match=r"approximate.*A \+ 1 is not"):
        ((a + 1) | b).lower()


def test_markers_lie_on_their_curve():
    ax = me.plot_metric(
        me.outage, R() * R(), np.arange(61), threshold=1, simulate=20_000, random_state=0
    )
    gains, marks = ax.lines[-1].get_data()
    close(marks, me.outage(R() * R(), 1, gain_db=gains), 0.9)
    assert 4 < len(gains) < 13  # those with too few events are left out


def test_a_law_with_masses_can_be_plotted():
    for channel in (me.where(R() > 1, R(), 0), me.where(R() > 1, 2, 0), R() & 1e-9):
        x, below = me.plot_distribution(channel, "cdf").lines[0].get_data()
        close(below, channel.cdf(10 ** (x / 10)))
        assert below[0] < below[-1]
