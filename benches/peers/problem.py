"""The blocks that every contender solves, and the f64 judge of their answers. Notation is docs/model.md's."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Matrices = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Blocks:
    channels: Matrices  # G = H·√Σ/σ, (block, M, N, K)
    optical_nats: Reals  # o, per sample, (block, M)
    radio_nats: Reals  # r
    bandwidth_mhz: float

    def __len__(self) -> int:
        return len(self.channels)

    def __getitem__(self, part: slice) -> "Blocks":
        channels, optical, radio = self.channels[part], self.optical_nats[part], self.radio_nats[part]
        return replace(self, channels=channels, optical_nats=optical, radio_nats=radio)


def adjoint(matrices: Matrices) -> Matrices:
    return matrices.conj().swapaxes(-1, -2)


def log_det_gram(matrices: Matrices) -> Reals:
    """ln|I + X·Xᴴ|"""
    return np.log1p(np.linalg.svd(matrices, compute_uv=False) ** 2).sum(-1)


def subsets(units: int) -> Reals:
    """A row of zeros and ones for each subset of the RUs, the empty one first."""
    return (np.arange(2**units)[:, None] >> np.arange(units) & 1).astype(float)


def least_inverse_alpha0(blocks: Blocks, transforms: Matrices) -> Reals:
    """The least t = 1/α0 at which the fronthaul carries the quantisers' loads."""
    loads = log_det_gram(np.concatenate([transforms, transforms @ blocks.channels], -1))
    inverse_alpha0 = np.ones(len(loads))
    # Each pass raises t and leaves fewer RUs that need RF time.
    for _ in range(loads.shape[-1]):
        weights = (loads > blocks.optical_nats * inverse_alpha0[:, None]) / blocks.radio_nats
        needed, given = (1 + (weights * nats).sum(-1) for nats in (loads, blocks.optical_nats))
        inverse_alpha0 = np.maximum(inverse_alpha0, needed / given)
    return inverse_alpha0


def rates_mbps(blocks: Blocks, transforms: Matrices) -> Reals:
    """The sum rates of the quantisers A, (block, M, N, N), each at the largest α0 that is feasible in f64."""
    transforms = transforms.astype(complex)
    _, gains, directions = np.linalg.svd(transforms)
    heard = (gains / np.sqrt(1 + gains**2))[..., None] * directions @ blocks.channels
    nats = log_det_gram(heard.reshape(len(blocks), -1, heard.shape[-1]))
    return blocks.bandwidth_mhz * nats / np.log(2) / least_inverse_alpha0(blocks, transforms)
