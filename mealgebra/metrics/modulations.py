"""Each modulation's error rates on a Gaussian channel, as a sum of terms."""

import math
import re

import numpy as np

from mealgebra.arguments import Array, describe
from mealgebra.errors import MEError
from mealgebra.metrics.error_terms import Craig, Differential, Exponential, Orthogonal, Term
from mealgebra.numerics.caching import memoised

MAX_MODULATION_LEVELS = 256  # points on the circle, or levels on one axis

_ACCEPTED_MODULATIONS = (
    "'bpsk', 'dbpsk', 'bfsk', 'ncfsk', 'qpsk', 'ook', 'msk', M-PSK, M-DPSK, M-PAM or non-coherent "
    f"M-FSK with M a power of 2 up to {MAX_MODULATION_LEVELS} ('8psk', '8dpsk', '4pam', '4ncfsk'), "
    f"or M-QAM with M a power of 2 from 4 to {MAX_MODULATION_LEVELS**2} ('16qam', '32qam')"
)

BPSK = Craig(weight=1, exponent=1)
_BINARY_MODULATIONS: dict[str, Term] = {
    "bpsk": BPSK,
    "bfsk": Craig(weight=1, exponent=0.5),
    "dbpsk": Exponential(weight=0.5, exponent=1),
    "ncfsk": Exponential(weight=0.5, exponent=0.5),
}
_MODULATION_SYNONYMS = {
    "2psk": "bpsk",
    "2fsk": "bfsk",
    "2ncfsk": "ncfsk",
    "dpsk": "dbpsk",
    "2dpsk": "dbpsk",
    "qpsk": "4qam",
    "4psk": "4qam",
    "dqpsk": "4dpsk",
    # Other signals, at the same distance:
    "msk": "bpsk",
    "ook": "bfsk",
}


def error_terms(modulation: str, *, per_bit: bool) -> tuple[Term, ...]:
    """The bit or the symbol error rate at SNR z per symbol. Bits are Gray-coded."""
    name = _standard_name(modulation)
    if name in _BINARY_MODULATIONS:
        return (_BINARY_MODULATIONS[name],)
    parts = re.fullmatch(r"(?P<size>[1-9][0-9]{0,4})(?P<family>psk|dpsk|ncfsk|pam|qam)", name)
    if parts is None or not _has_size(parts["family"], int(parts["size"])):
        raise MEError(f"modulation must be {_ACCEPTED_MODULATIONS}; got {modulation!r}")
    family, size = parts["family"], int(parts["size"])
    if family == "ncfsk":
        # Each bit differs from the sent one in size/2 of the size - 1 wrong symbols.
        return (Orthogonal(weight=size / 2 / (size - 1) if per_bit else 1, tones=size),)
    if family in ("psk", "dpsk"):
        return _circle_terms(size, differential=family == "dpsk", per_bit=per_bit)
    bits = size.bit_length() - 1
    rows = 2 ** (bits // 2) if family == "qam" else 1
    columns = size // rows
    return _grid_bit_terms(columns, rows) if per_bit else _grid_symbol_terms(columns, rows)


def _standard_name(modulation: object) -> str:
    if not isinstance(modulation, str):
        got = describe(modulation)
        raise TypeError(f"modulation must be a name: {_ACCEPTED_MODULATIONS}; got {got}")
    name = re.sub(r"[-_ ]", "", modulation.lower())
    name = re.sub(r"^([a-z]+)([0-9]+)$", r"\2\1", name)  # "qam16" is "16qam"
    return _MODULATION_SYNONYMS.get(name, name)


def _has_size(family: str, size: int) -> bool:
    is_power_of_two = size.bit_count() == 1
    if family == "qam":
        return is_power_of_two and 4 <= size <= MAX_MODULATION_LEVELS**2
    return is_power_of_two and 2 <= size <= MAX_MODULATION_LEVELS


def _grid_exponent(columns: int, rows: int) -> float:
    """The square of half the spacing of a grid whose mean energy is 1."""
    return 3 / (columns**2 + rows**2 - 2)


@memoised
def _grid_symbol_terms(columns: int, rows: int) -> tuple[Term, ...]:
    """The two axes fail with the chances 2a·Q and 2b·Q, so a symbol with 2(a + b)·Q - 4ab·Q²."""
    exponent = _grid_exponent(columns, rows)
    a, b = 1 - 1 / columns, 1 - 1 / rows
    either = Craig(weight=2 * (a + b), exponent=exponent)
    if rows == 1:
        return (either,)
    return either, Craig(weight=-4 * a * b, exponent=exponent, angle=math.pi / 4)


@memoised
def _grid_bit_terms(columns: int, rows: int) -> tuple[Term, ...]:
    """A term for the j-th boundary from the sent level, which is 2j - 1 half spacings away.

    Its weight is the mean change in the number of wrong bits, when noise crosses that boundary.
    """
    changes = np.zeros(columns - 1)
    for levels in (columns, rows):
        distances = _gray_distances(levels)
        for j in range(1, levels):
            beyond, before = distances.diagonal(j), distances.diagonal(j - 1)[:-1]
            changes[j - 1] += (beyond - before).sum() / levels
    weights = 2 * changes / math.log2(columns * rows)  # noise may go to either side
    exponent = _grid_exponent(columns, rows)
    return tuple(
        Craig(weight=weight, exponent=exponent * (2 * j - 1) ** 2)
        for j, weight in enumerate(weights.tolist(), start=1)
        if weight != 0
    )


@memoised
def _circle_terms(size: int, *, differential: bool, per_bit: bool) -> tuple[Term, ...]:
    """A term for each boundary ψ of a sector: the chance that the phase is off by more than ψ.

    A symbol is wrong past the first. For bits, each weighs the change in the share that is wrong.
    """
    weights = [1.0]
    if per_bit:
        sent, distances = np.arange(size), _gray_distances(size)
        wrong_bits = [distances[sent, (sent + j) % size].mean() for j in range(size // 2 + 1)]
        weights = (np.diff(wrong_bits) / math.log2(size)).tolist()

    def term(weight: float, psi: float) -> Term:
        if differential:
            return Differential(weight=weight, psi=psi)
        return Craig(weight=weight, exponent=math.sin(psi) ** 2, angle=math.pi - psi)

    return tuple(
        term(weight, (2 * j + 1) * math.pi / size)
        for j, weight in enumerate(weights)
        if weight != 0
    )


def _gray_distances(size: int) -> Array:
    """The number of bits in which the Gray codes of two symbols differ."""
    symbols = np.arange(size)
    codes = symbols ^ (symbols >> 1)
    return np.asarray(np.bitwise_count(codes[:, None] ^ codes).astype(int))
