"""Which expressions may take a plain gain: those where it is a gain on some of the branches."""

import pytest
from support import close, named

import mealgebra as me

X, Y, W = named("XYW")


@pytest.mark.parametrize(
    "Z",
    [
        X * Y,
        X / (1 + Y),
        X * Y / (X + Y),
        me.sqrt(X) + Y,
        (X - Y) | 0,
        me.where(Y > 1, X, 0),
        me.where(~(X > Y), X, W),
        me.where((X > Y) & (W > 1), X, 0),
        W * me.amplify_forward(X, Y),
    ],
    ids=str,
)
def test_a_gain_on_branches_is_taken(Z):
    close(me.outage(Z, 1, gain_db=10), Z.cdf(0.1))


@pytest.mark.parametrize(
    "Z",
    [
        X + 1,
        X & 7,
        X / (X + Y),
        X * Y / (X + Y + 1),
        X + X * X,
        me.amplify_forward(X, Y),
        me.where(X > 1, X, 0),
        me.where(X > Y, X, 3),
    ],
    ids=str,
)
def test_any_other_gain_is_refused(Z):
    with pytest.raises(me.MEError, match=r"^Pass a function"):
        me.outage(Z, 1, gain_db=10)
    close(me.outage(Z, 1, gain_db=[0]), Z.cdf(1))
