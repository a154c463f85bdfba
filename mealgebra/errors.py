"""The library's errors and warnings."""

import contextlib
import contextvars
import inspect
import warnings
from collections.abc import Iterator
from types import FrameType

_LONGEST_REFUSAL = 400  # characters, which is four or five lines of a terminal


class MEError(ValueError):
    """A value that the library cannot accept. Every error of value derives from this one."""


class _Refusal(MEError):
    """The way out comes first, so that a cause with very long names in it can be cut short."""

    def __init__(self, message: str = "") -> None:
        if len(message) > _LONGEST_REFUSAL:
            message = message[: _LONGEST_REFUSAL - 1] + "…"
        super().__init__(message)


class InvalidLawError(MEError):
    """A triple or a transform that is not the law of a positive random variable."""


class NotPositiveError(_Refusal):
    """An expression that can be negative, or has mass at zero."""


class SharedBranchError(_Refusal):
    """Channels that depend on each other, where the calculation needs independence."""


class LimitError(_Refusal):
    """A model that is past a stated limit of size."""


class NotMatrixExponentialError(_Refusal):
    """A triple was asked of a law that has none."""


class AccuracyError(_Refusal):
    """A result that cannot be computed to the accuracy promised or asked for."""


class RepeatedBranchWarning(UserWarning):
    """One variable combined with itself, where independent copies were probably meant."""


class AmbiguityWarning(UserWarning):
    """An expression that on paper would mean something else, as `d ** 4` does for a distance."""


class AccuracyWarning(UserWarning):
    """A result that is less accurate than usual. The message says by how much."""


_silent = contextvars.ContextVar("silent", default=False)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """For the trial values of a search, which the user never sees. Other threads still warn."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside this package, which is the line that the user wrote."""
    if _silent.get():
        return
    frame = inspect.currentframe()
    level = 1
    while frame and _is_in_this_package(frame):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def _is_in_this_package(frame: FrameType) -> bool:
    module: str = frame.f_globals.get("__name__", "")
    return module == "mealgebra" or module.startswith("mealgebra.")
