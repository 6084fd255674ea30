"""What runs on a node: the engine, on some blocks, into a private folder."""

import json
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import ray
from numpy.typing import NDArray

from .. import _engine, _toml
from .._binary import Event
from .._errors import RunError
from .._policies import Policy
from .._study import Span, Study
from ._gpu import default_adapter


@dataclass(frozen=True)
class Job:
    """All that a node needs. The files are arrays, which Ray shares among a node's tasks without copies."""

    version: str
    scenario: str
    flags: tuple[str, ...]
    backend: str
    policies: Mapping[str, Policy] | None
    weather: NDArray[np.uint8] | None
    channels: NDArray[np.uint8] | None


@dataclass
class Outcome:
    parts: dict[str, bytes] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    # Until the first block: reading the channels, and opening the device.
    start_seconds: float = 0.0
    work_seconds: float = 0.0


@cache
def _adapter(gpu_id: int | str, software: bool) -> Mapping[str, Any]:
    """`gpu_id` only keys the cache: Ray has put it in the environment."""
    return default_adapter(json.loads(_engine.call(["devices", "--format=json"])), software=software)


def solve(job: Job, spans: list[Span]) -> Outcome:
    if (version := _engine.version()) != job.version:
        raise RunError(f"a node has {version}, but the caller has {job.version}: install the same on all")
    began, outcome = time.monotonic(), Outcome()

    def on_event(event: Event) -> None:
        if event["event"] == "notice":
            outcome.notices.append(event["message"])
        elif not outcome.start_seconds:
            outcome.start_seconds = time.monotonic() - began

    with tempfile.TemporaryDirectory(prefix="foghaul-task-") as folder:
        scratch = Path(folder)
        _unpack(job, scratch).with_flags(*_device_flags(job.backend, outcome.notices)).run(
            scratch / "out", on_event, spans
        )
        outcome.parts = {path.name: path.read_bytes() for path in (scratch / "out" / "blocks").iterdir()}
    outcome.work_seconds = time.monotonic() - began - outcome.start_seconds
    return outcome


def _device_flags(backend: str, notices: list[str]) -> list[str]:
    gpu_ids = ray.get_gpu_ids()
    if not gpu_ids:
        return ["--backend=cpu"]
    adapter = _adapter(gpu_ids[0], backend == "gpu")
    if adapter["warning"]:
        notices.append(adapter["warning"])
    # Naming the adapter keeps `auto` on it, however short the task.
    return [f"--backend={backend}", f"--adapter={adapter['index']}"]


def _unpack(job: Job, scratch: Path) -> Study:
    scenario, weather, channels = (scratch / name for name in ("scenario.toml", "weather.csv", "channels"))
    scenario.write_text(job.scenario, encoding="utf-8")
    flags = job.flags
    if job.weather is not None:
        job.weather.tofile(weather)
        flags += (f"--set=weather.file={_toml.value(weather)}",)
    if job.channels is not None:
        job.channels.tofile(channels)
    return Study(str(scenario), None if job.channels is None else channels, flags, scratch, job.policies)
