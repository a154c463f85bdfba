"""The library's errors and warnings."""

import inspect
import warnings


class MEError(ValueError):
    """A value that the library cannot accept. Every error of value derives from this one."""


class InvalidLawError(MEError):
    """A triple or a transform that is not the law of a positive random variable."""


class NotPositiveError(MEError):
    """An expression that can be negative, or has mass at zero."""


class SharedBranchError(MEError):
    """Channels that depend on each other, where the calculation needs independence."""


class LimitError(MEError):
    """A model that is past a stated limit of size."""


class NotMatrixExponentialError(MEError):
    """A triple was asked of a law that has none."""


class AccuracyError(MEError):
    """A result that cannot be computed to the accuracy promised or asked for."""


class RepeatedBranchWarning(UserWarning):
    """One variable combined with itself, where independent copies were probably meant."""


class AccuracyWarning(UserWarning):
    """A result that is less accurate than usual. The message says by how much."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside this package, which is the line that the user wrote."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "mealgebra":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
