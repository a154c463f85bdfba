"""Closed forms: the slowest quantity of each model, and the time that it takes to refuse."""

import contextlib

import sympy
from everyday import cold
from speed import duration
from support import N, R

import mealgebra as me

HEADINGS = ["model", "slowest formula", "target"]
QUANTITIES = ["pdf", "cdf", "sf", "asymptote", "laplace", "mean", "ber", "ser", "capacity"]


def slowest(Z, **means):
    return max(cold(lambda own=own: me.closed_form(Z, own, **means)) for own in QUANTITIES)


def refused(Z, **means):
    with contextlib.suppress(me.LimitError):
        me.closed_form(Z, "cdf", **means)
        raise AssertionError("it was not refused")


def rows():
    a, b, c = R(), N(2), N(3)
    means = dict(zip((a, b, c), sympy.symbols("S1:4", positive=True), strict=True))
    yield ["`G1 + (G2 \\| G3)`, three symbols", duration(slowest(a + (b | c), means=means)), "2 s"]
    numeric = {
        "order 40: selection and a sum": (N(4, 1.3) | N(5, 0.7)) + N(11, 3),
        "order 40: unlike Rayleigh, means in dB": sum(R(snr_db=k / 3) for k in range(40)),
        "order 40: selection among five, and a sum": me.maximum(R(k + 0.3) for k in range(5))
        + N(9),
    }
    for name, Z in numeric.items():
        yield [name, duration(slowest(Z)), "5 s"]
    large = me.maximum(N(3, 1 + k) for k in range(12))
    yield ["refusing selection among 12 Nakagami 3", duration(cold(lambda: refused(large))), "2 s"]
