"""Checks and conversions for what users pass in. Every range check fails for NaN."""

import math
import numbers
import reprlib
from collections.abc import Callable, Collection
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from mealgebra.errors import MEError

Array: TypeAlias = NDArray[Any]
Scalar: TypeAlias = float | np.floating[Any] | np.integer[Any]
Floats: TypeAlias = NDArray[np.float64]
Values: TypeAlias = float | Floats
Unit: TypeAlias = Literal["bit", "nat"]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

# Products of three such scales still fit in a double.
DB_LIMIT = 1000
SMALLEST_SCALE, LARGEST_SCALE = 1e-100, 1e100

_NATS_PER_UNIT = {"bit": math.log(2), "nat": 1.0}
_REAL_KINDS = "iuf"  # NumPy's letters for integers, unsigned integers and floats


def describe(value: object) -> str:
    """A short form of a value, for a message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def is_real(value: object) -> bool:
    """Whether this is one real number: NumPy's, xarray's and SymPy's too, but no truth value."""
    if isinstance(value, int | float | numbers.Real):
        return not isinstance(value, bool)
    if getattr(value, "ndim", None) == 0:
        return np.asarray(value).dtype.kind in _REAL_KINDS
    return _is_symbolic_number(value) and bool(getattr(value, "is_extended_real", False))


def _is_symbolic_number(value: object) -> bool:
    return getattr(value, "is_number", False) is True


def is_scipy_law(value: object) -> bool:
    """Whether this is a SciPy distribution, frozen or of the random-variable interface."""
    return any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__)


def real(name: str, value: Any, advice: str = "") -> float:
    """One real number."""
    if not is_real(value):
        raise TypeError(f"{name} must be one real number, got {describe(value)}{advice}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """One real number above zero."""
    number = real(name, value)
    if not 0 < number <= LARGEST_SCALE:
        raise MEError(f"{name} must be above 0 and at most {LARGEST_SCALE:g}, got {number:g}")
    return number


def whole(name: str, value: Any, *, least: int = 1, advice: str = "") -> int:
    """One whole number; 2.0 counts."""
    is_int = isinstance(value, int) and not isinstance(value, bool)  # it may not fit in a float
    is_whole = is_int or real(name, value).is_integer()
    if not (is_whole and value >= least):
        raise MEError(
            f"{name} must be a whole number of at least {least}, got {describe(value)}{advice}"
        )
    return int(value)


def number_array(
    name: str, value: Any, *, allow_complex: bool = False, if_complex: str = ""
) -> Array:
    """A plain array of doubles, of any shape. Nothing is truncated or parsed from text."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise MEError(f"{name} has masked entries; drop them with .compressed(), or fill them")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise MEError(f"{name} has rows of unequal length: {describe(value)}") from None
    if array.dtype.kind in _REAL_KINDS or _holds_objects(array, is_real):
        return array.astype(float, copy=False)
    is_complex = array.dtype.kind == "c"
    if allow_complex and (is_complex or _holds_objects(array, _is_symbolic_number)):
        return array.astype(complex, copy=False)
    wanted = "numbers" if allow_complex else "real numbers"
    advice = if_complex if is_complex else ""
    raise TypeError(f"{name} must be one or more {wanted}, got {describe(value)}{advice}")


def _holds_objects(array: Array, accept: Callable[[object], bool]) -> bool:
    """Whether it is an array of Python objects, such as fractions, that all pass."""
    return array.dtype.kind == "O" and all(map(accept, array.flat))


def row_count(matrix: Any) -> int:
    """The rows of a matrix in any container, found without making it dense."""
    if getattr(matrix, "shape", None):
        return int(matrix.shape[0])
    return len(matrix) if isinstance(matrix, list) else 1


def checked(name: str, value: Any, accept: Callable[[Array], Any], wanted: str) -> Array:
    """A real array whose every entry passes `accept`; `wanted` says that in words."""
    array = number_array(name, value)
    good = accept(array)
    if not good.all():
        raise MEError(f"{name} must be {wanted}, got {array[~good].flat[0]:g}")
    return array


def non_negative(name: str, value: Any) -> Array:
    """A finite real array with no entry below zero."""
    return checked(name, value, lambda x: (x >= 0) & (x < np.inf), "finite and at least 0")


def from_db(name: str, value: Any) -> Array:
    """Power ratios from decibels."""
    wanted = f"between -{DB_LIMIT} and {DB_LIMIT} dB"
    decibels = checked(name, value, lambda x: abs(x) <= DB_LIMIT, wanted)
    return np.asarray(10 ** (decibels / 10))


def mean_snr(snr: float | None, snr_db: float | None) -> float:
    """The linear mean SNR from whichever of the two was given; 1 if neither was."""
    if snr_db is not None:
        if snr is not None:
            raise MEError(f"give snr or snr_db, not both; got snr={snr} and snr_db={snr_db}")
        return float(from_db("snr_db", _one_mean("snr_db", snr_db)))
    mean = 1.0 if snr is None else _one_mean("snr", snr)
    if not SMALLEST_SCALE <= mean <= LARGEST_SCALE:
        example = f"{mean:g}" if -DB_LIMIT <= mean <= 0 else "..."
        raise MEError(
            f"snr is a linear power ratio and must be positive ({SMALLEST_SCALE:g} to "
            f"{LARGEST_SCALE:g}), got {mean:g}; for decibels write snr_db={example}"
        )
    return mean


def _one_mean(name: str, value: Any) -> float:
    several = isinstance(value, list | tuple | range) or np.ndim(value) > 0
    sweep = ". For a sweep, build the branch once and pass gain_db=[...] to the metric"
    return real(name, value, sweep if several else "")


def one_of(name: str, value: object, accepted: Collection[str]) -> str:
    """One of a few words."""
    if isinstance(value, str) and value in accepted:
        return value
    error = MEError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, accepted))}, got {describe(value)}")


def nats_per(unit: Unit) -> float:
    """How many nats one `unit` of information holds."""
    return _NATS_PER_UNIT[one_of("unit", unit, _NATS_PER_UNIT)]


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    """The arrays in their common shape."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} of shape {a.shape}" for name, a in arrays.items() if a.ndim)
        raise MEError(
            f"{shapes} do not broadcast; for a table, make one a column with [:, None]"
        ) from None


def result(values: Any) -> Values:
    """A float for a scalar question, an array for an array."""
    array = np.asarray(values)
    return float(array) if array.ndim == 0 else array


def sample_shape(size: int | tuple[int, ...] | None) -> tuple[int, ...]:
    """The shape of a sample, from SciPy's `size`."""
    if size is None:
        return ()
    lengths = size if isinstance(size, tuple | list) else [size]
    return tuple(whole("size", length, least=0) for length in lengths)


def generator(random_state: Seed) -> np.random.Generator:
    """A random generator, from SciPy's `random_state`."""
    if isinstance(random_state, np.random.RandomState):
        seed = random_state.randint(2**31 - 1, size=4)  # about as many bits as the new state has
        return np.random.default_rng(seed)
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(whole("random_state", random_state, least=0))


LARGEST_TOL = 0.1  # the most that a user may ask to have repaired
# However coarse the type of the numbers, a larger miss is accepted only if `tol` says so.
_LARGEST_UNASKED_MISS = LARGEST_TOL / 10
# A larger miss is more likely a mistake than the rounding of printed digits.
_LARGEST_PRINTED_MISS = LARGEST_TOL / 5
_ROUNDING_OF_A_DOUBLE = float(np.finfo(float).eps)


@attrs.frozen
class Precision:
    """How exact a user's numbers are.

    `rounding` comes from the type that they were stored in, and `tol` from the user.
    """

    rounding: float = _ROUNDING_OF_A_DOUBLE
    tol: float = 0.0

    @classmethod
    def of(cls, tol: float | None, *values: Any) -> "Precision":
        """The precision of the coarsest of these arrays, which have been checked."""
        if tol is not None and not 0 <= real("tol", tol) <= LARGEST_TOL:
            raise MEError(f"tol is a relative error and must be from 0 to {LARGEST_TOL}, got {tol}")
        rounding = max([_ROUNDING_OF_A_DOUBLE, *map(_rounding_of, values)])
        return cls(rounding=rounding, tol=float(tol or 0))

    def allowance(self, least: float = 0.0, roundings: float = 4) -> float:
        """The relative miss that is accepted in a result that so many roundings can move."""
        return max(least, self.tol, min(roundings * self.rounding, _LARGEST_UNASKED_MISS))


def _rounding_of(values: Any) -> float:
    """The spacing at 1 of the type that these numbers are stored in; 0 if that is exact."""
    declared = getattr(values, "dtype", None) or np.asarray(values).dtype
    stored = np.dtype(getattr(declared, "type", declared))  # pandas wraps NumPy's types
    return float(np.finfo(stored).eps) if np.issubdtype(stored, np.inexact) else 0.0


def tol_advice(miss: float) -> str:
    """The way out for a miss that is small enough to come from printed digits."""
    if not 0 < miss < _LARGEST_PRINTED_MISS:
        return ""
    enough = min(10.0 ** math.ceil(math.log10(2 * miss)), LARGEST_TOL)
    return f". If these are rounded digits, tol={enough:g} accepts and repairs them"
