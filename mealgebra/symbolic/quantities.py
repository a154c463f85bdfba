"""Each quantity of a law, as a SymPy expression that is fit to print."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import sympy

from mealgebra.metrics import error_terms
from mealgebra.symbolic.coefficients import Expr, Field, Poly, Ratio, rational, total
from mealgebra.symbolic.terms import Key, Terms

Z = sympy.Symbol("z")

_LONGEST = 2**63  # NumPy takes no root of a whole number from here on


class Root(sympy.Function):  # type: ignore[misc]
    """The square root of a long whole number, as a mean in dB brings, which lambdify can take."""

    is_positive = True
    _imp_ = staticmethod(lambda number: number**0.5)

    def doit(self, **_: object) -> Expr:
        return sympy.sqrt(self.args[0])

    def _eval_evalf(self, bits: int) -> Expr:
        return sympy.sqrt(self.args[0]._eval_evalf(bits))

    def _sympystr(self, _: object) -> str:
        return f"sqrt({self.args[0]})"

    def _latex(self, _: object) -> str:
        return rf"\sqrt{{{self.args[0]}}}"


def _with_long_roots_marked(formula: Expr) -> Expr:
    roots = (x for x in formula.atoms(sympy.Pow) if x.base.is_Integer and x.exp == sympy.S.Half)
    return formula.xreplace({x: Root(x.base) for x in roots if x.base >= _LONGEST})


def _by_pole(terms: Terms) -> Iterator[tuple[Poly, Expr, dict[int, Ratio]]]:
    """Each rate, with the factor that an event brings, and the coefficient of each power of z."""
    groups: dict[tuple[Poly, Poly], dict[int, Ratio]] = {}
    for key, ratio in terms:
        groups.setdefault((key.rate, key.offset), {})[key.power] = ratio
    for (rate, offset), powers in groups.items():
        terms.field.spend(1500)
        yield rate, sympy.exp(-terms.field.plain(offset)), powers


def function(terms: Terms) -> Expr:
    """A function of z, or a number, with its terms grouped by pole."""
    field, bodies = terms.field, dict[Poly, Expr]()
    for rate, weight, powers in _by_pole(terms):
        body = sympy.Add(*(field.printed(ratio) * Z**n for n, ratio in powers.items()))
        bodies[rate] = bodies.get(rate, 0) + weight * body
    parts = [body * sympy.exp(sympy.Mul(-1, Z, field.plain(a))) for a, body in bodies.items()]
    return _real(field, sympy.Add(*parts)) if field.is_complex else sympy.Add(*parts)


def _real(field: Field, formula: Expr) -> Expr:
    """Conjugate poles become sines and cosines."""
    real = {x: sympy.Dummy(positive=True) for x in formula.free_symbols}
    field.spend(60 * sympy.count_ops(formula))
    parts = [x.as_real_imag()[0] for x in sympy.Add.make_args(formula.xreplace(real))]
    return sympy.Add(*parts).xreplace({dummy: x for x, dummy in real.items()})


def transform(factors: Iterable[tuple[Terms, int]]) -> Expr:
    parts = []
    for terms, power in factors:
        if terms.field.domain == sympy.QQ:
            parts.append(function(terms) ** power)
        else:  # conjugate poles multiply out to rational factors
            ratios = ((weight, terms.field.printed(own[0])) for _, weight, own in _by_pole(terms))
            joined = (
                w * sympy.factor(sympy.expand(n) / sympy.expand(d))
                for w, x in ratios
                for n, d in [sympy.fraction(x)]
            )
            parts.append(sympy.Add(*joined) ** power)
    return sympy.Mul(*parts)


def asymptote(density: Terms, order: int) -> Expr:
    """The term z^order of the cdf."""
    field = density.field

    def terms() -> Iterator[tuple[Key, Ratio]]:
        for key, ratio in density:
            if (more := order - 1 - key.power) >= 0:
                for _ in range(more):
                    ratio *= -key.rate
                share = Fraction(1, order * math.factorial(more))
                yield Key(field.ring.zero, order, key.offset), ratio * share

    return function(Terms(field, terms()))


def capacity(survival: Terms) -> Expr:
    """The integral of sf(z)/(1 + z), in nats: z^n/(1 + z) is a polynomial and ±1/(1 + z)."""
    field, parts, rest = survival.field, [], []
    for rate, weight, powers in _by_pole(survival):
        factor = field.printed(total(field, (x * (-1) ** n for n, x in powers.items())))
        a = field.plain(rate)
        parts.append(weight * factor * sympy.exp(a) * _e1(a))
    for key, ratio in survival:
        for k in range(1, key.power + 1):
            share = ratio * ((-1) ** (key.power - k) * math.factorial(k - 1))
            rest.append((Key(field.ring.zero, 0, key.offset), share.over(key.rate, k)))
    return sympy.Add(*parts, function(Terms(field, rest)))


def _e1(a: Expr) -> Expr:
    """E₁(a), written with Ei, which lambdify knows. Off the real axis the two differ by ±iπ."""
    turn = sympy.I * sympy.pi * sympy.sign(sympy.im(a)) if a.has(sympy.I) else 0
    return -sympy.Ei(-a) - turn


def error_rate(density: Terms, terms: Iterable[error_terms.Term]) -> Expr:
    field, parts = density.field, []
    for term in terms:
        match term:
            case error_terms.Exponential():
                found = function(density.transform(field.number(rational(term.exponent))))
            case error_terms.Orthogonal():
                rivals = (
                    density.transform(field.number(Fraction(k, k + 1))).times(
                        Fraction((-1) ** (k + 1) * math.comb(term.tones - 1, k), k + 1)
                    )
                    for k in range(1, term.tones)
                )
                found = sympy.Add(*map(function, rivals))
            case error_terms.Differential():
                found = _differential(density, _angle(term.psi))
            case _:
                angle = _angle(term.angle)
                on_circle = math.isclose(term.exponent, math.sin(term.angle) ** 2, rel_tol=1e-12)
                exponent = (
                    sympy.sin(angle) ** 2 if on_circle else sympy.Rational(rational(term.exponent))
                )
                found = _craig(density, exponent, angle)
        parts.append(sympy.Rational(rational(term.weight, 1e-13)) * found)
    return _with_long_roots_marked(sympy.Add(*parts))


def _angle(radians: float) -> Expr:
    return sympy.pi * sympy.Rational(rational(radians / math.pi, 1e-13))


def _craig(density: Terms, exponent: Expr, angle: Expr) -> Expr:
    """1/π times the integral of the transform at exponent/sin²θ, from 0 to the angle.

    For an Erlang law of rate a, with β² = exponent/(a + exponent) and α = -β·cot(angle), that is
    angle/π less β/π times (π/2 + atan α) and α, each with a polynomial in 1 - β².
    """
    field, parts = density.field, [angle / sympy.pi]
    for rate, weight, powers in _by_pole(density):
        masses = {n: (x * math.factorial(n)).over(rate, n + 1) for n, x in powers.items()}
        if exponent.is_Rational:
            shifted = rate + field.number(exponent)
            rest = field.printed((field.ratio(1) * rate).over(shifted))
            square = exponent * field.printed(field.ratio(1).over(shifted))
        else:
            square = exponent / (field.plain(rate) + exponent)
            rest = 1 - square
        beta, turning, straight = sympy.sqrt(square), [], []
        alpha = -beta * sympy.cot(angle)
        for k in range(max(powers) + 1):
            field.spend(1000 + 500 * k * (alpha != 0))
            beyond = field.printed(total(field, (x for n, x in masses.items() if n >= k)))
            share = beyond * rest**k * math.comb(2 * k, k)
            turning.append(share / 4**k)
            for i in range(k if alpha != 0 else 0):
                size = math.comb(2 * i, i) * 4 ** (k - i) * (2 * i + 1)
                straight.append(share / size / (1 + alpha**2) ** (i + 1))
        turn = sympy.S.Half + sympy.atan(alpha) / sympy.pi
        parts.append(-weight * beta * turn * sympy.Add(*turning))
        parts.append(-weight * beta * alpha * sympy.Add(*straight) / sympy.pi)
    return sympy.Add(*parts)


def _differential(density: Terms, psi: Expr) -> Expr:
    """The same for sin²ψ/(1 + cos ψ·cos θ), up to π - ψ. A repeated pole is a derivative."""
    field, a, parts = density.field, sympy.Dummy(positive=True), []
    level, tilt = a + sympy.sin(psi) ** 2, a * sympy.cos(psi)
    arc = sympy.atan(sympy.sqrt((level - tilt) / (level + tilt)) * sympy.cot(psi / 2))
    lost = 2 * sympy.sin(psi) ** 2 * arc / sympy.sqrt((level - tilt) * (level + tilt))
    forms = [(sympy.pi - psi - lost) / a / sympy.pi]
    for rate, weight, powers in _by_pole(density):
        while len(forms) <= max(powers):
            field.spend(10_000 * 4 ** len(forms))
            forms.append(-forms[-1].diff(a))
        for n, ratio in powers.items():
            field.spend(2000 * 4**n)
            parts.append(weight * field.printed(ratio) * forms[n].xreplace({a: field.plain(rate)}))
    return sympy.Add(*parts)
