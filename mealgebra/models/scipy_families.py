"""What kind of law a SciPy object is, and what to call it.

SciPy has frozen laws, such as `lognorm(0.9)`, whose formulas are in their `dist`; and random
variables, such as `Normal()`. Their classes are told by name, as most of them are private.
"""

from typing import Any

from mealgebra.arguments import describe, is_real

# So that a message which holds a name stays short.
LONGEST_LAW_NAME = 80


def formulas_of(distribution: Any) -> Any:
    """What holds the formulas of a frozen law; any other law holds its own."""
    return getattr(distribution, "dist", distribution)


def is_discrete(distribution: Any) -> bool:
    classes = type(formulas_of(distribution)).__mro__
    return any(kind.__name__ in {"rv_discrete", "DiscreteDistribution"} for kind in classes)


def has_formula(distribution: Any, method: str) -> bool:
    """False if it only inherits this private method from `rv_continuous`, which improvises it."""
    for kind in type(formulas_of(distribution)).__mro__:
        if method in vars(kind):
            return kind.__name__ != "rv_continuous"
    return True


def family_of(distribution: Any) -> str:
    """The name of its family in lower case, also once it has been shifted or scaled."""
    # Its class tells: SciPy shares parameters among laws, so asking for `scale` can raise KeyError.
    while type(distribution).__name__ == "ShiftedScaledDistribution":
        distribution = distribution._dist
    family, _, _ = name_of(distribution).partition("(")
    return family.lower()


def name_of(distribution: Any) -> str:
    """With its parameters, as in "lognorm(0.9, scale=2)"."""
    if type(formulas_of(distribution)).__name__ == "rv_histogram":
        return "histogram"
    if not hasattr(distribution, "dist"):
        words = str(getattr(distribution, "name", distribution)).split()
        return " ".join(words)[:LONGEST_LAW_NAME]
    values = [_short(value) for value in distribution.args]
    values += [f"{key}={_short(value)}" for key, value in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(values)})"


def _short(value: Any) -> str:
    return f"{float(value):.4g}" if is_real(value) else describe(value)
