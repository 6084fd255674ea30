"""Takes the user's arrays in any layout and precision, without a copy where the engine can read them as they are."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

_READABLE = (np.complex128, np.complex64, np.float64, np.float32)


def numbers(name: str, given: ArrayLike) -> NDArray[Any]:
    """An array of real or complex numbers."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, but holds {array.dtype}")
    if array.dtype in _READABLE and array.flags.aligned:
        return array
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def capacities(name: str, given: ArrayLike, shape: tuple[int, int]) -> NDArray[np.float64]:
    """Real numbers that broadcast to (blocks, M)."""
    array = numbers(name, given)
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real, but is complex")
    array = array.astype(np.float64, copy=False)
    try:
        return array if array.shape == shape else np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} has the shape {array.shape}, but must broadcast to (blocks, M) = {shape}") from None


def whole_number(name: str, given: object, least: int, most: int) -> int:
    try:
        number = operator.index(given)  # type: ignore[arg-type]
    except TypeError:
        number = None
    if number is None or not least <= number <= most:
        raise InputError(f"{name} is {given!r}, but must be a whole number from {least} to {most}")
    return number
