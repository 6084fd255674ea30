"""Finds the adapter for the GPU that Ray gave a task. The engine reads Ray's choice from the environment."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import RunError


def default_adapter(adapters: Sequence[Mapping[str, Any]], *, software: bool) -> Mapping[str, Any]:
    """The entry of `foghaul devices` that the engine takes, which may be a software adapter only if `software`."""
    for adapter in adapters:
        if adapter["default"] and (software or adapter["kind"] != "software"):
            return adapter
    raise RunError(
        "Ray gave the task a GPU, but `foghaul devices` lists none on its node: "
        "install the GPU's Vulkan driver there, or choose the backend cpu"
    )
