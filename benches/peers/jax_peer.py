"""A batched solver in JAX, in f32, for two RUs with as many antennas as there are users."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array
from jax_ascent import ascend
from jax_starts import rank_splits, whiten
from problem import Blocks, Matrices

BATCH = 264
STEPS = 8
# A split is tried if its modelled rate is within this part of the best one's.
MARGIN = 0.009

XLA_FLAGS = [
    # Keep the barriers until after fusion, and leave the threading to `Solver`.
    "--xla_disable_hlo_passes=cse_barrier_expander,cpu-parallel-task-assigner",
    # These give faster loops, a smaller working set and fewer copies.
    "--xla_cpu_use_fusion_emitters=false",
    "--xla_cpu_enable_concurrency_optimized_scheduler=false",
    "--xla_cpu_copy_insertion_use_region_analysis=true",
]

os.environ["XLA_FLAGS"] = " ".join(XLA_FLAGS)
jax.config.update("jax_cpu_enable_async_dispatch", False)


def prepare(channels: Array, optical: Array, radio: Array) -> tuple[Array, ...]:
    frame = whiten(channels)
    return *frame, *rank_splits(frame.eigenvalues, optical, radio)


def unwhiten(quantiser: Array, owned: Array, whitener: Array) -> tuple[Array]:
    """One block's A, from the rows of C that each RU owns."""
    return ((quantiser * owned[..., None]) @ whitener,)


class Solver:
    """Runs batches that fit the cache, on a thread for each core."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.prepare = jax.jit(prepare)
        self.ascend = jax.jit(ascend, static_argnums=0)
        self.unwhiten = jax.jit(jax.vmap(unwhiten))

    def batched(self, function: Callable[..., Any], *inputs: np.ndarray) -> Sequence[np.ndarray]:
        count = len(inputs[0])

        def call(first: int) -> list[np.ndarray]:
            part = np.minimum(np.arange(first, first + BATCH), count - 1)
            return [np.asarray(output) for output in function(*(values[part] for values in inputs))]

        with ThreadPoolExecutor(self.threads) as pool:
            batches = list(pool.map(call, range(0, count, BATCH)))
        return [np.concatenate(parts)[:count] for parts in zip(*batches, strict=True)]

    def solve(self, blocks: Blocks) -> Matrices:
        optical, radio = blocks.optical_nats.astype(np.float32), blocks.radio_nats.astype(np.float32)
        prepared = self.batched(self.prepare, blocks.channels.astype(np.complex64), optical, radio)
        eigenvalues, whitener, coupling, modelled, levels, shares = prepared
        block, split = np.nonzero(modelled >= (1 - MARGIN) * modelled.max(1, keepdims=True))
        size = eigenvalues.shape[-1]
        # RU 0 is made the one with fewer rows, so that mirrored splits share their compiled code.
        swapped, fewer = split + 1 > size // 2, np.minimum(split + 1, size - split - 1)
        rates, quantisers = np.empty(len(block)), np.empty((len(block), size, size), np.complex64)
        for rows in np.unique(fewer):
            jobs = np.flatnonzero(fewer == rows)
            b, s, swap = block[jobs, None], split[jobs, None], swapped[jobs]
            units, couplings = np.stack([swap, ~swap], 1).astype(int), coupling[block[jobs]]
            couplings[swap] = couplings[swap].conj().mT
            per_unit = (
                eigenvalues[b, units],
                optical[b, units],
                radio[b, units],
                levels[b, s, units],
                shares[b, s, units],
            )
            rates[jobs], quantisers[jobs] = self.batched(partial(self.ascend, int(rows), STEPS), couplings, *per_unit)
        order = np.lexsort((-rates, block))
        winners = order[np.searchsorted(block, np.arange(len(blocks)))]
        owners = (np.arange(size) >= fewer[winners, None]) ^ swapped[winners, None]
        owned = owners[:, None] == np.arange(2)[:, None]
        return self.batched(self.unwhiten, quantisers[winners], owned, whitener)[0]
