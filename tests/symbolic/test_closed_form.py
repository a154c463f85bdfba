"""Formulas against the textbook, and against the library's numbers at other means."""

import functools
import operator
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats
import sympy
from support import N, R, close, law_b, named

import mealgebra as me

S, T, U = sympy.symbols("S T U", positive=True)
z, s = sympy.symbols("z s")

pytestmark = pytest.mark.filterwarnings("ignore::mealgebra.RepeatedBranchWarning")


def at(formula, values=()):
    exact = {symbol: sympy.Rational(str(value)) for symbol, value in dict(values).items()}
    found = complex(formula.xreplace(exact).evalf(20, maxn=2000))
    assert abs(found.imag) <= 1e-15 * abs(found.real)
    return found.real


def same(formula, expected):
    assert sympy.simplify(formula - expected) == 0


def test_the_textbook():
    G, mu = R(), sympy.sqrt(S / (1 + S))
    formula = functools.partial(me.closed_form, means={G: S})
    same(formula(G, "ber"), (1 - mu) / 2)
    same(formula(G**2, "ber"), (1 - mu) ** 2 * (2 + mu) / 4)
    same(formula(G, "ber", modulation="dbpsk"), 1 / (2 + 2 * S))
    assert formula(G, "capacity", unit="nat") == -sympy.exp(1 / S) * sympy.Ei(-1 / S)
    assert str(formula(me.maximum(G.copies(4)), "laplace")) == (
        "24/((S*s + 1)*(S*s + 2)*(S*s + 3)*(S*s + 4))"
    )
    same(formula(me.maximum(G.copies(6)), "cdf"), sympy.expand((1 - sympy.exp(-z / S)) ** 6))
    assert formula(me.maximum(G.copies(6)), "asymptote") == (z / S) ** 6
    a, b, c = G.copies(3)
    assert formula(a + b + c - (a & b & c), "laplace") == 3 / (S * s + 1) ** 2 / (2 * S * s + 3)
    secrecy = me.closed_form((1 + a) / (1 + b) < 2, means={a: S, b: T})
    assert secrecy == 1 - S * sympy.exp(-1 / S) / (S + 2 * T)


def test_symbols_and_not_numbers_decide_what_is_merged():
    a, b = named("AB")
    assert me.closed_form(a + b, "laplace", means={a: S, b: T}) == 1 / (S * s + 1) / (T * s + 1)
    assert me.closed_form(a + b, "laplace", means={a: S}) == 1 / (S * s + 1) / (s + 1)
    c = R(7)
    assert me.closed_form(a + c, "pdf", means={a: S, c: S}) == z * sympy.exp(-z / S) / S**2
    halved = me.closed_form(a + c / 2, "pdf", means={a: S, c: 2.0 * S})
    assert halved == z * sympy.exp(-z / S) / S**2


def test_which_copies_follow_a_branch():
    a = R()
    b = a.copy()
    assert me.closed_form(a + b, "mean", means={a: S}) == S + 1
    assert me.closed_form(a**2 + b**3, "mean", means={a: S, b: T}) == 2 * S + 3 * T
    assert me.closed_form(a + a**2, "mean", means={a: S}) == 3 * S


def test_numbers_stay_rational():
    Z = 0.3 * R(0.1) + me.mixture([N(3, 1e-9), R(1 / 3)], [0.1, 0.9])
    assert me.closed_form(Z, "mean") == sympy.Rational(33, 100) + sympy.Rational(1, 10**10)
    assert not me.closed_form(Z, "ber", modulation="16qam").atoms(sympy.Float)
    assert me.closed_form(me.eigenmode(n_tx=2, n_rx=2), "laplace") == 2 / (s + 1) ** 3 / (s + 2)
    # The lower incomplete gamma functions in its determinant start as a Hilbert matrix.
    hilbert = sympy.Matrix(4, 4, lambda i, j: sympy.Rational(1, i + j + 1)).det()
    assert me.closed_form(me.eigenmode(n_tx=4, n_rx=4), "asymptote") == hilbert * z**16 / 144


def test_a_mean_that_is_the_prime_of_the_test_for_divisibility():
    G, prime = R(), 2**31 - 1
    # The mean of a maximum is the sum of the means, less that of the minimum.
    same(me.closed_form(G | R(prime), "mean", means={G: S}), S + prime - S * prime / (S + prime))


def random_expression(seed, means):
    """The same seed gives the same expression, whatever the means."""
    rng = np.random.default_rng(seed)
    leaves = [N(int(rng.choice([1, 1, 2])), mean) for mean in means]
    pool = list(leaves)
    for _ in range(rng.integers(2, 4)):
        a, b, c = pool[-1], *(pool[i] for i in rng.choice(len(pool) - 1, 2, replace=False))
        b = float(rng.choice([1, 1, 2, 0.3])) * b
        forms = [
            a + b,
            a | b,
            a & b,
            a + c - (a & b),
            (a - b) | c,
            me.mixture([a, b], [0.4, 0.6]),
            me.sum_of_strongest([a, b, c], 2),
            me.kth_strongest([a, b, c], 2),
            a + leaves[0] ** 2,
        ]
        pool.append(forms[rng.integers(len(forms))])
    everything = sum(leaves)  # so that each branch is in the expression
    return leaves, pool[-1] + everything - everything


@pytest.mark.parametrize("seed", range(24))
def test_a_formula_holds_at_other_means(seed):
    while (drawn := random_expression(seed, [1, 1, 1]))[1].explain().order > 150:
        seed += 99  # past the limit of size
    leaves, Z = drawn
    used = dict(zip(leaves, (S, T, U), strict=True))
    other, values = (
        random_expression(seed, [0.7, 2.3, 11])[1],
        {S: 0.7, T: 2.3, U: 11, z: 0.9, s: 2},
    )
    numbers = {
        "pdf": other.pdf(0.9),
        "cdf": other.cdf(0.9),
        "sf": other.sf(0.9),
        "laplace": other.laplace(2),
        "mean": other.mean(),
        "asymptote": me.outage_asymptote(other, 0.9),
        "ber": me.ber(other),
        "capacity": me.ergodic_capacity(other),
    }
    for quantity in list(numbers)[seed % 3 :: 3]:
        close(at(me.closed_form(Z, quantity, means=used), values), numbers[quantity])


@pytest.mark.parametrize(
    "modulation", ["bfsk", "ncfsk", "qpsk", "8psk", "4pam", "16qam", "32qam", "8dpsk", "8ncfsk"]
)
def test_every_kind_of_modulation(modulation):
    G = N(3)
    for quantity, metric in (("ber", me.ber), ("ser", me.ser)):
        formula = me.closed_form(G + R(2), quantity, means={G: S}, modulation=modulation)
        close(at(formula, {S: 17}), metric(N(3, 17) + R(2), modulation), 1e-9)


@pytest.mark.parametrize(
    "model",
    [
        law_b,
        lambda **kw: me.from_laplace([1], [1, 3, 1], **kw),
        lambda **kw: me.from_laplace([1, 6], [1, 5, 6], **kw),
        lambda **kw: me.from_phase_type([0.3, 0.7], [[-2, 1], [0.5, -1]], **kw),
        lambda **kw: me.KappaMu(3, 2, m=5, **kw),
        lambda **kw: me.EtaMu(0.3, 2, **kw),
        lambda **kw: me.eigenmode(n_tx=3, n_rx=3, k=2, **kw),
        lambda **kw: me.correlated_mrc(0.6 ** abs(np.arange(5) - np.arange(5)[:, None]), **kw),
    ],
)
def test_other_branches(model):
    G, other = model(), R(2)
    Z, plain = G | other, 3 / G.mean() * G | other
    close(at(me.closed_form(Z, "cdf"), {z: 0.4}), Z.cdf(0.4))
    close(at(me.closed_form(Z, "ber")), me.ber(Z))
    close(at(me.closed_form(Z, "capacity")), me.ergodic_capacity(Z))
    close(at(me.closed_form(Z, "laplace", means={G: S}), {S: 3, s: 2}), plain.laplace(2))
    assert not me.closed_form(Z, "pdf").has(sympy.I)


@pytest.mark.parametrize(
    "other", [R(2), R(snr_db=3.7), law_b()], ids=["plain", "long numbers", "complex poles"]
)
def test_every_quantity_under_lambdify(other):
    G, means = N(2), np.array([0.7, 6.0])
    questions = [
        ("pdf", {}, lambda Z: Z.pdf(1.5)),
        ("cdf", {}, lambda Z: Z.cdf(1.5)),
        ("sf", {}, lambda Z: Z.sf(1.5)),
        ("asymptote", {}, lambda Z: me.outage_asymptote(Z, 1.5)),
        ("laplace", {}, lambda Z: Z.laplace(0.3)),
        ("mean", {}, lambda Z: Z.mean()),
        ("capacity", {}, me.ergodic_capacity),
        ("ber", {}, me.ber),
        *(
            ("ser", {"modulation": name}, functools.partial(me.ser, modulation=name))
            for name in ("8psk", "16qam", "4dpsk", "4ncfsk")
        ),
    ]
    for quantity, settings, number in questions:
        formula = me.closed_form(G + other, quantity, means={G: S}, **settings)
        function = sympy.lambdify((S, z, s), formula)
        expected = [number(N(2, mean) + other) for mean in means]
        close(function(means, 1.5, 0.3), expected, 1e-8)
        close(function(0.7, 1.5, 0.3), expected[0], 1e-8)


def test_an_event_under_lambdify():
    a, b = R(), R()
    function = sympy.lambdify(S, me.closed_form((1 + a) / (1 + b) < 2, means={a: S}))
    means = np.array([0.7, 6.0])
    close(function(means), 1 - means * np.exp(-1 / means) / (means + 2))


def test_the_root_of_a_long_number_stays_exact():
    mean = sympy.Rational("2.3442288153199")
    formula, expected = (
        me.closed_form(R(float(mean)), "ber"),
        (1 - sympy.sqrt(mean / (1 + mean))) / 2,
    )
    assert formula.doit() == expected
    assert sympy.sympify(str(formula)) == expected
    assert r"\sqrt" in sympy.latex(formula)
    assert abs(formula.evalf(60) - expected.evalf(60)) < 1e-59


def cancellation(a, b, c):
    return (a < 1 + b + c) | (b / (1 + c) < 0.5) | (c < 1)


EVENTS = {
    "cancellation": cancellation,
    "uplink": lambda a, b, c: ~((a / (b + 1) > 1) & (b > 1)) & (c >= 2),
    "downlink": lambda a, b, c: (0.9 * a / (0.1 * a + 1) < 3) | ((b | c) < 1),
    "region": lambda a, b, c: (a + b < 3) | (a < 1) | (b + c < a),
    "switch": lambda a, b, c: a + me.where(b > 3, c, 0) < 2,
}


@pytest.mark.parametrize("name", EVENTS)
def test_linear_events(name):
    a, b, c = N(2), R(), R()
    formula = me.closed_form(EVENTS[name](a, b, c), means={a: S, b: T, c: U})
    close(at(formula, {S: 70, T: 23, U: 11}), me.probability(EVENTS[name](N(2, 70), R(23), R(11))))


def test_a_decoding_set():
    source = R()
    formula = me.closed_form(R(2) + me.where(source > 3, R(4), 0), "ber", means={source: S})
    close(at(formula, {S: 10}), me.ber(R(2) + me.where(R(10) > 3, R(4), 0)))


@pytest.mark.parametrize(
    ("ask", "error", "cause"),
    [
        (lambda a, b: me.closed_form(a * b + R(), "cdf"), me.NotMatrixExponentialError, r"A \* B"),
        (lambda a, b: me.closed_form(a + me.Rician(2, name="K"), "mean"), me.MEError, "K is not"),
        (lambda a, b: me.closed_form(a + N(1.5, name="K") < b), me.MEError, "K is not"),
        (lambda a, b: me.closed_form(a * b > 1), me.MEError, r"A \* B > 1 is not linear"),
        (lambda a, b: me.closed_form(a - b, "cdf"), me.NotPositiveError, "negative"),
        (lambda a, b: me.closed_form(a), TypeError, "quantity"),
        (lambda a, b: me.closed_form(a > 1, "cdf"), me.MEError, "quantity"),
        (lambda a, b: me.closed_form(a, "cdf", modulation="qpsk"), TypeError, "modulation"),
        (lambda a, b: me.closed_form(a, "cdf", means={b: S}), me.MEError, "B, which is not in"),
        (lambda a, b: me.closed_form(a, "cdf", means={a + b: S}), TypeError, "single branch"),
        (lambda a, b: me.closed_form(a, "cdf", means={a: "exit()"}), TypeError, "SymPy"),
        (lambda a, b: me.closed_form(a, "cdf", means={a: -S}), me.MEError, "positive"),
        (lambda a, b: me.closed_form(a, "cdf", means={a: z}), me.MEError, "rename"),
        (
            lambda a, b: me.closed_form(
                (a & b) + R(0.5), "cdf", means={a: 1 / (1 + S), b: 1 / (1 - S)}
            ),
            me.MEError,
            "poles",
        ),
        (
            lambda a, b: me.closed_form(
                functools.reduce(operator.or_, (N(3, k + 1) for k in range(12))), "cdf"
            ),
            me.LimitError,
            "too large",
        ),
    ],
)
def test_refusals(ask, error, cause):
    with pytest.raises(error, match=cause):
        ask(*named("AB"))


def test_an_approximation_says_so():
    with pytest.warns(me.AccuracyWarning, match="approximation"):
        me.closed_form(me.approximate(scipy.stats.gamma(1.5)), "mean")


def test_sympy_is_imported_on_first_use_and_asked_for_by_name():
    script = (
        "import sys, mealgebra as me; assert 'sympy' not in sys.modules\n"
        "sys.modules['sympy'] = None; me.closed_form(me.Rayleigh(), 'cdf')"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert "ImportError: closed_form needs SymPy: pip install 'mealgebra[symbolic]'" in run.stderr
