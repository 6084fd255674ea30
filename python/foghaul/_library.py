"""Draws blocks, solves them and evaluates any quantisers, in this process."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, cast

from numpy.typing import ArrayLike

from . import _arrays, _rates
from ._batch import Batch
from ._errors import InputError
from ._extension import native
from ._progress import Reporter
from ._rates import Rates
from ._study import ChannelOptions, Channels, Options, Scenario, prepare, to_flags

if TYPE_CHECKING:
    from ._native import Context

_MOST_BLOCKS = 10**12


class DeviceOptions(TypedDict, total=False):
    """Where a call computes. Here the backend "auto" takes the CPU, unless an adapter is named."""

    backend: Literal["auto", "gpu", "cpu"] | None
    adapter: int | str | None
    precision: Literal["f32", "f64"] | None
    threads: int | None


class DrawOptions(DeviceOptions, ChannelOptions, total=False):
    seed: int | None
    overrides: Mapping[str, Any] | None


class SolveOptions(DeviceOptions, total=False):
    """The keys of a scenario's `[solver]`. They replace those of a drawn batch's scenario, and `None` removes one."""

    method: Literal["joint", "gss-aco"] | None
    effort: Literal["standard", "thorough"] | None
    alpha0: float | None
    aco_variant: Literal["modified", "original"] | None
    gss_tolerance: float | None
    aco_tolerance_mbps: float | None
    aco_max_steps: int | None


_contexts: dict[tuple[object, ...], "Context"] = {}
_opening = threading.Lock()


@contextmanager
def _context(options: Mapping[str, Any]) -> Iterator["Context"]:
    """The device for these options, which stays open with its compiled kernels."""
    backend, precision = str(options.get("backend") or "auto"), str(options.get("precision") or "f32")
    adapter = None if options.get("adapter") is None else str(options["adapter"])
    threads = None if options.get("threads") is None else _arrays.whole_number("threads", options["threads"], 1, 4096)
    # A forked process cannot use its parent's GPU.
    key = (backend, adapter, precision, threads, os.getpid(), os.environ.get("CUDA_VISIBLE_DEVICES"))
    with _opening:
        if key not in _contexts:
            _contexts[key] = native.Context(backend, adapter, precision, threads)
    try:
        yield _contexts[key]
    finally:
        reporter = Reporter(progress=False)
        for notice in _contexts[key].take_notices():
            reporter.notice(notice)


def _beyond_the_device(options: Mapping[str, Any], known: type) -> dict[str, Any]:
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"unknown option {name!r}; the options are {', '.join(known.__annotations__)}")
    return {name: given for name, given in options.items() if name not in DeviceOptions.__annotations__}


def _require_batch(batch: object) -> Batch:
    if not isinstance(batch, Batch):
        raise InputError(f"batch is a {type(batch).__name__}, but must come from draw() or Batch(G, dedicated_bits)")
    return batch


def draw(
    scenario: Scenario,
    blocks: int,
    start: int = 0,
    point: int = 0,
    *,
    channels: Channels | None = None,
    **options: Unpack[DrawOptions],
) -> Batch:
    """The very blocks that `run` would solve.

    Args:
        scenario: As in `run`.
        blocks: How many blocks.
        start: The index of the first.
        point: The point of the scenario's sweep.
        channels: As in `run`.
        options: `seed`, `overrides` and the channel options of `run`, and the device.
    """
    flags = to_flags(cast(Options, _beyond_the_device(options, DrawOptions)))
    blocks, start = (
        _arrays.whole_number("blocks", blocks, 1, _MOST_BLOCKS),
        _arrays.whole_number("start", start, 0, _MOST_BLOCKS),
    )
    point = _arrays.whole_number("point", point, 0, 2**32 - 1)
    with prepare(scenario, channels, flags) as study, study.hiding_scratch(), _context(options) as context:
        return Batch._drawn(context.draw(study.arguments(), point, start, start + blocks))


def solve(batch: Batch, scheme: str = "hybrid", **options: Unpack[SolveOptions]) -> Rates:
    """Optimises each block of a batch under one of foghaul's schemes."""
    blocks = _require_batch(batch)._blocks(_beyond_the_device(options, SolveOptions))
    if not isinstance(scheme, str) or scheme not in native.SCHEMES:
        raise InputError(f"scheme is {scheme!r}, but must be one of {', '.join(native.SCHEMES)}")
    with _context(options) as context:
        try:
            return _rates.from_fields(context.solve(blocks, scheme), blocks.shape)
        except InputError as error:
            raise InputError(str(error).replace("solver.", "")) from None


def evaluate(
    batch: Batch, A: ArrayLike, fit: bool = False, gradient: bool = False, **options: Unpack[DeviceOptions]
) -> Rates:
    """The rates of any quantisers, at the largest α0 that carries their loads.

    Args:
        batch: The blocks.
        A: Each RU's transform ahead of quantisation noise of unit power, of the shape (blocks, M, rows, N).
        fit: Whether each A_m is first scaled so that its load fills its dedicated capacity.
        gradient: Whether the results have the gradients by A. With `fit`, they are taken at the fitted A.
    """
    _beyond_the_device(options, DeviceOptions)
    blocks, quantisers = _require_batch(batch)._blocks(), _arrays.numbers("A", A)
    count, units, antennas, _ = blocks.shape
    rows = quantisers.shape[2] if quantisers.ndim == 4 else 0
    if not rows or quantisers.shape != (count, units, rows, antennas):
        wanted = f"(blocks, M, rows, N) = ({count}, {units}, rows, {antennas})"
        raise InputError(f"A has the shape {quantisers.shape}, but must have the shape {wanted}")
    with _context(options) as context:
        return _rates.from_fields(
            context.evaluate(blocks, quantisers, rows, bool(fit), bool(gradient)), blocks.shape, quantisers
        )
