"""Checks the samples that a user has measured."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.errors import MEError

_MIN_SAMPLES = 10


def checked_samples(samples: Any) -> Array:
    """A flat array of linear SNRs."""
    if hasattr(samples, "isna"):  # pandas marks missing values in ways of its own
        samples = samples.astype(object).to_numpy(na_value=np.nan).tolist()
    elif isinstance(samples, Iterator):
        samples = list(samples)
    if isinstance(samples, list | tuple):
        samples = [np.nan if sample is None else sample for sample in samples]
    if arguments.is_scipy_law(samples):
        raise TypeError("For a SciPy law write from_distribution(law): samples must be numbers")
    advice = "; for complex gains h write fit(abs(h)**2)"
    values = arguments.number_array("samples", samples, if_complex=advice)
    if np.squeeze(values).ndim > 1:
        raise MEError(f"Give one column, or pool with .ravel(): samples has shape {values.shape}")
    values = values.ravel()
    faults = (
        ("Drop them, as with samples[~np.isnan(samples)]", "NaN", np.isnan(values)),
        ("Convert with 10 ** (samples / 10)", "negative, so they look like dB", values < 0),
        ("Drop them, as with samples[np.isfinite(samples)]", "infinite", np.isinf(values)),
    )
    for way_out, fault, where in faults:
        if where.any():
            raise MEError(f"{way_out}: {where.sum()} of the {len(values)} samples are {fault}")
    if np.count_nonzero(values) < _MIN_SAMPLES:
        raise MEError(
            f"Give at least {_MIN_SAMPLES} positive values: samples has {np.count_nonzero(values)}"
        )
    return values
