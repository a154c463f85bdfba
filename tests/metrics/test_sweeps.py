"""What all metrics share: broadcasting, gains and checks of arguments."""

import functools

import numpy as np
import pytest
from support import R, close, law_b, showpiece

import mealgebra as me

CALLS = {
    "outage": lambda Z, x, **kw: me.outage(Z, rate=x, **kw),
    "interfered": lambda Z, x, **kw: me.outage(Z, x, interference=R(1), **kw),
    "asymptote": me.outage_asymptote,
    "outage_capacity": me.outage_capacity,
    "effective_capacity": me.effective_capacity,
    "arq": me.arq_throughput,
    "harq": me.harq_throughput,
    "harq_loss": functools.partial(me.harq_loss, max_transmissions=2),
    "incremental": functools.partial(me.harq_throughput, combining="ir"),
    "relay": lambda Z, x, **kw: me.bidirectional_relay_throughput(Z, Z, Z, Z, x, 1, **kw),
    "mimo": lambda Z, x, **kw: me.mimo_2x2_outage(x, **kw),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_arguments_broadcast_and_are_checked(call):
    Z = R(1) + R(2)
    table = call(Z, [[0.2], [0.7]], gain_db=[0, 5, 10])
    assert table.shape == (2, 3)
    assert type(call(Z, 0.7, gain_db=5)) is float
    close(call(Z.lower(), 0.7, gain_db=5), table[1, 1])
    assert call(Z, 0.7, gain_db=[]).shape == (0,)
    for bad in (-1, np.nan):
        with pytest.raises(me.MEError, match="must be"):
            call(Z, bad)
    with pytest.raises(
        me.MEError, match=r"shape \(2,\).* shape \(3,\)|shape \(3,\).* shape \(2,\)"
    ):
        call(Z, [0.2, 0.7], gain_db=[0, 5, 10])
    with pytest.raises(me.MEError, match="'bit', 'nat'"):
        call(Z, 0.5, unit="byte")
    with pytest.raises(me.MEError, match="gain_db"):
        call(Z, 0.5, gain_db=np.nan)


@pytest.mark.parametrize("decades", [-40, 40])
def test_a_gain_in_the_expression_is_a_gain_in_the_sweep(decades):
    scaled, gain_db = 10.0**decades * showpiece(), -10 * decades
    close(me.ergodic_capacity(scaled, gain_db=gain_db), 1.89077655026)
    close(me.optimal_rate(scaled, gain_db=gain_db).rate, me.optimal_rate(showpiece()).rate, 1e-9)


def test_a_long_unsorted_sweep_keeps_its_order():
    gains = np.random.default_rng(0).uniform(-40, 80, (20, 30))
    g = 10 ** (gains / 10)
    close(me.ber(R(1), "bpsk", gain_db=gains), 0.5 / (1 + g + np.sqrt(g * (1 + g))))


@pytest.mark.parametrize(
    ("ask", "error", "accepted"),
    [
        (lambda Z: me.outage(Z), me.MEError, "exactly one of threshold, threshold_db and rate"),
        (lambda Z: me.outage(Z, 1, rate=1), me.MEError, "got threshold and rate"),
        (lambda Z: me.outage(Z, -3), me.MEError, "threshold_db"),
        (lambda Z: me.outage(3.0, 1), TypeError, "Channel or an ME"),
        (lambda Z: me.ber(Z, "gmsk"), me.MEError, "'bpsk', 'dbpsk'"),
        (lambda Z: me.ber(Z, "24qam"), me.MEError, "from 4 to"),
        (lambda Z: me.ser(Z, "6psk"), me.MEError, "power of 2"),
        (lambda Z: me.ber(Z, 16), TypeError, "16qam"),
        (lambda Z: me.outage_capacity(Z, 1), me.MEError, "between 0 and 1"),
        (lambda Z: me.harq_loss(Z, 1, max_transmissions=0), me.MEError, "or None"),
        (lambda Z: me.harq_loss(Z, 1, max_transmissions=2.5), me.MEError, "whole"),
        (lambda Z: me.harq_loss(Z, 1, max_transmissions=10**9), me.LimitError, "None"),
        (lambda Z: me.harq_loss(Z, 1, combining="soft"), me.MEError, "'chase', 'ir'"),
        (lambda Z: me.pep([Z], [1, 2]), me.MEError, "one entry for each"),
        (
            lambda Z: me.effective_capacity(law_b() ** 30 | Z, 100, gain_db=80),
            me.AccuracyError,
            "lower theta",
        ),
    ],
)
def test_errors_list_what_is_accepted(ask, error, accepted):
    with pytest.raises(error, match=accepted):
        ask(R(1))


def test_a_sweep_lowers_once(monkeypatch):
    from mealgebra.evaluation import building as evaluation

    lowered, lower = [], evaluation.lower
    monkeypatch.setattr(
        evaluation, "lower", lambda node, rest: lowered.append(node) or lower(node, rest)
    )
    Z = showpiece()
    for gains in (np.linspace(0, 40, 300), 3):
        me.outage(Z, 1, gain_db=gains)
        me.ber(Z, "16qam", gain_db=gains)
    assert 0 < len(lowered) == len(set(lowered)) <= 2
