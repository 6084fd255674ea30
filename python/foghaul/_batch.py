"""Fading blocks as arrays."""

import copy
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _toml
from ._errors import InputError
from ._extension import native

_PER_BLOCK = ("G", "dedicated_bits", "rf_bits", "noise_root", "block")
_OF_A_LAYOUT = ("drop", "gains", "ru_positions", "user_positions", "pilot")


@dataclass(frozen=True)
class Blocks:
    """What the extension module reads of a batch. The arrays have the shapes that `shape` implies."""

    shape: tuple[int, ...]
    g: NDArray[Any]
    dedicated_bits: NDArray[np.float64]
    rf_bits: NDArray[np.float64]
    noise_root: NDArray[Any]
    bandwidth_mhz: float
    keys: list[str]


class Batch:
    """Fading blocks of one network, from `draw` or of your own. `batch[i:j]` takes some of them.

    Args:
        G: The access channels over unit noise, with the users' powers in them, of the shape (blocks, M, N, K).
        dedicated_bits: Each RU's capacity that takes no RF time, in bits per sample. It broadcasts to (blocks, M).
        rf_bits: Likewise, each RU's capacity with all of the RF time. By default there are no RF links.
        bandwidth_mhz: The Mbps of one bit per sample.
        objective: The keys of a scenario's `[objective]`, or just its `goal`. By default it is the sum rate.

    Attributes:
        noise_root: The matrices that take G back to the physical antennas, (blocks, M, N, N).
        block: Each block's index.
        drop: With a layout, each block's drop. Without one, this and the following are `None`.
        gains: The mean power gains of the access links, (blocks, M, K).
        ru_positions: In metres, (blocks, M, 2).
        user_positions: In metres, (blocks, K, 2).
        pilot: Each user's pilot, (blocks, K).
    """

    G: NDArray[Any]
    dedicated_bits: NDArray[np.float64]
    rf_bits: NDArray[np.float64]
    bandwidth_mhz: float
    objective: str | Mapping[str, Any] | None
    noise_root: NDArray[np.complex128]
    block: NDArray[np.int64]
    drop: NDArray[np.int64] | None = None
    gains: NDArray[np.float64] | None = None
    ru_positions: NDArray[np.float64] | None = None
    user_positions: NDArray[np.float64] | None = None
    pilot: NDArray[np.int64] | None = None
    # The `[solver]` keys of the scenario that it was drawn from.
    _solver: Mapping[str, Any] = {}

    def __init__(
        self,
        G: ArrayLike,
        dedicated_bits: ArrayLike,
        rf_bits: ArrayLike | None = None,
        bandwidth_mhz: float = 1.0,
        objective: str | Mapping[str, Any] | None = None,
    ) -> None:
        self.G = _channels(G)
        blocks, units = self.G.shape[:2]
        self.dedicated_bits = _arrays.capacities("dedicated_bits", dedicated_bits, (blocks, units))
        self.rf_bits = _arrays.capacities("rf_bits", 0.0 if rf_bits is None else rf_bits, (blocks, units))
        self.bandwidth_mhz, self.objective, self.noise_root = bandwidth_mhz, objective, _identities(self.G)
        native.check(self._blocks())
        self.block = np.arange(blocks)

    @classmethod
    def _drawn(cls, fields: Mapping[str, Any]) -> "Batch":
        batch = cls.__new__(cls)
        blocks, units, antennas, _ = fields["shape"]
        batch.G = fields["g"].reshape(fields["shape"])
        batch.dedicated_bits = fields["dedicated_bits"].reshape(blocks, units)
        batch.rf_bits = fields["rf_bits"].reshape(blocks, units)
        batch.bandwidth_mhz, batch.block = fields["bandwidth_mhz"], fields["block"].view(np.int64)
        tables = tomllib.loads("\n".join(fields["keys"]))
        batch.objective, batch._solver = tables.get("objective"), tables.get("solver", {})
        roots = fields["noise_root"]
        batch.noise_root = roots.reshape(blocks, units, antennas, antennas) if roots.size else _identities(batch.G)
        if fields["drop"].size:
            batch.drop, batch.pilot = fields["drop"].view(np.int64), fields["pilot"].view(np.int64).reshape(blocks, -1)
            batch.gains = fields["gains"].reshape(blocks, units, -1)
            batch.ru_positions = fields["ru_positions"].reshape(blocks, -1, 2)
            batch.user_positions = fields["user_positions"].reshape(blocks, -1, 2)
        return batch

    def _blocks(self, solver: Mapping[str, Any] | None = None) -> Blocks:
        """Checks the shapes at every call, since the attributes may have been changed."""
        channels = _channels(self.G)
        blocks, units, antennas, _ = channels.shape
        roots, wanted = _arrays.numbers("noise_root", self.noise_root), (blocks, units, antennas, antennas)
        if roots.shape != wanted:
            raise InputError(
                f"noise_root has the shape {roots.shape}, but must have the shape (blocks, M, N, N) = {wanted}"
            )
        bandwidth = _arrays.numbers("bandwidth_mhz", self.bandwidth_mhz)
        if bandwidth.ndim or bandwidth.dtype.kind == "c":
            raise InputError(f"bandwidth_mhz is {self.bandwidth_mhz!r}, but must be one real number")
        objective = {"goal": self.objective} if isinstance(self.objective, str) else self.objective
        if not isinstance(objective, Mapping | None):
            raise InputError(
                f"objective is {objective!r}, but must be a goal's name or a dict of the keys of [objective]"
            )
        tables = {"objective": objective or {}, "solver": {**self._solver, **(solver or {})}}
        keys = [
            f"{name}.{key}={_toml.value(item)}"
            for name, table in tables.items()
            for key, item in table.items()
            if item is not None
        ]
        dedicated_bits = _arrays.capacities("dedicated_bits", self.dedicated_bits, (blocks, units))
        rf_bits = _arrays.capacities("rf_bits", self.rf_bits, (blocks, units))
        return Blocks(channels.shape, channels, dedicated_bits, rf_bits, roots, float(bandwidth), keys)

    def __len__(self) -> int:
        return len(self.G)

    def __getitem__(self, blocks: int | slice | ArrayLike) -> "Batch":
        """The blocks at an index, a slice, a list of indices or a mask."""
        part = copy.copy(self)
        chosen: Any = [blocks] if isinstance(blocks, int | np.integer) else blocks
        for name in (*_PER_BLOCK, *_OF_A_LAYOUT):
            if (array := getattr(self, name)) is not None:
                whole = _arrays.capacities(name, array, self.G.shape[:2]) if name.endswith("_bits") else array
                setattr(part, name, whole[chosen])
        return part

    def __repr__(self) -> str:
        return "<Batch: {} blocks of {} RUs with {} antennas, and {} users>".format(*self.G.shape)


def _channels(given: ArrayLike) -> NDArray[Any]:
    channels = _arrays.numbers("G", given)
    if channels.ndim != 4:
        raise InputError(f"G has the shape {channels.shape}, but must have the shape (blocks, M, N, K)")
    native.check_shape(channels.shape)
    return channels


def _identities(channels: NDArray[Any]) -> NDArray[np.complex128]:
    blocks, units, antennas, _ = channels.shape
    return np.broadcast_to(np.eye(antennas, dtype=np.complex128), (blocks, units, antennas, antennas))
