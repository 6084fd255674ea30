"""The user's own schemes in a run."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _toml
from ._batch import Batch
from ._errors import InputError
from ._extension import native

Policy = Callable[[Batch], ArrayLike]


def to_flags(policies: Mapping[str, Policy] | None) -> list[str]:
    """The flag that puts the policies' names in the scenario."""
    if policies is None:
        return []
    if not isinstance(policies, Mapping):
        raise InputError(f"policies is {policies!r}, but must be a dict of names and functions")
    for name, function in policies.items():
        if not isinstance(name, str) or not callable(function):
            raise InputError(f"policies has {name!r}: {function!r}, but must map names to functions of a batch")
        if name.strip().lower().replace("_", "-").replace(" ", "-") in native.SCHEMES:
            raise InputError(f"policies has {name!r}, which is the name of one of foghaul's schemes; choose another")
    return [f"--set=policies={_toml.value(list(policies))}"] if policies else []


def dispatcher(policies: Mapping[str, Policy]) -> Callable[[str, dict[str, Any]], NDArray[np.complex128]]:
    """What the engine's threads call. They take turns, so that a policy need not be safe for threads."""
    turn = threading.Lock()

    def call(name: str, fields: dict[str, Any]) -> NDArray[np.complex128]:
        with turn:
            returned = policies[name](Batch._drawn(fields))
            # The copy is made in turn too, since a policy may fill the same array each time.
            return _arrays.numbers(f"the A of the policy {name}", returned).astype(np.complex128, order="C")

    return call
