"""Finds the adapter for the GPU that Ray gave a task. Ray hides the others only from CUDA and its kin."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import RunError


def adapter_index(adapters: Sequence[Mapping[str, Any]], gpu_id: int | str, *, software: bool) -> int:
    """Counts among the best kind of adapter under one API, since each API lists the same GPUs again."""
    kinds = ["discrete", "virtual", "integrated", "other", *(["software"] if software else [])]
    usable = [adapter for adapter in adapters if adapter["kind"] in kinds]
    if not usable:
        raise RunError(
            "Ray gave the task a GPU, but `foghaul devices` lists none on its node: "
            "install the GPU's Vulkan driver there, or choose the backend cpu"
        )
    best = min(usable, key=lambda adapter: (kinds.index(adapter["kind"]), adapter["api"] == "gl"))
    peers = [adapter for adapter in usable if (adapter["kind"], adapter["api"]) == (best["kind"], best["api"])]
    if len(peers) > 1 and not str(gpu_id).isdigit():
        raise RunError(f"Ray names the GPU {gpu_id}: start Ray with numbers in CUDA_VISIBLE_DEVICES")
    # A container may show only its own GPUs, while Ray keeps the host's numbers.
    return int(peers[int(gpu_id) % len(peers) if len(peers) > 1 else 0]["index"])
