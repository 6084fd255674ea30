"""The JAX peer's whitened frame and its starts, one for each split of the K dimensions between two RUs."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax_algebra import Matrix, orthogonalise, stored, total

# The part of an eigenvalue that is lost if the other RU hears all K dimensions.
OVERLAP = 0.6
SWEEPS = 4


class Frame(NamedTuple):
    """With G·Gᴴ = U·diag(λ)·Uᴴ and ε² = 1/(1 + λ), a quantiser is A = C·diag(ε)·Uᴴ."""

    eigenvalues: Array  # λ, largest first, (M, N)
    whitener: Array  # diag(ε)·Uᴴ, (M, N, N)
    coupling: Array  # T = Z_0·Z_1ᴴ, where Z = diag(ε)·Uᴴ·G


def whiten(channels: Array) -> Frame:
    """The frames of a batch of channels, (batch, M, N, K). The batch stays first."""
    eigenvalues, whiteners, whitened = [], [], []
    for m in range(2):
        turned, basis = orthogonalise(Matrix.from_batch(channels[:, m]), SWEEPS)
        values = jnp.maximum(turned.row_dots(turned), 1e-12)
        rows = np.arange(len(values))[:, None, None]
        ahead = (values[:, None] > values) | (values[:, None] == values) & (rows < rows[..., 0])
        # moves[i, j] is 1 where row i is the j-th strongest. Masks sort faster than XLA's sort and gather.
        moves = stored((total(ahead.astype(int))[:, None] == rows[..., 0]).astype(float))
        values = total(moves * values[:, None])
        scales = stored(moves * jax.lax.rsqrt(1 + values))[:, :, None]
        turned, basis = (Matrix(total(scales * x.re[:, None]), total(scales * x.im[:, None])) for x in (turned, basis))
        eigenvalues.append(values.T)
        whiteners.append(basis.to_batch())
        whitened.append(turned)
    return Frame(jnp.stack(eigenvalues, 1), jnp.stack(whiteners, 1), (whitened[0] @ whitened[1].adjoint()).to_batch())


def least_inverse_alpha0(loads: Array, optical: Array, radio: Array) -> Array:
    """The least t for two RUs, which are the first axis."""
    needed, given = loads / radio, optical / radio
    alone = (1 + needed) / (1 + given)
    return jnp.maximum(jnp.maximum(alone[0], alone[1]), jnp.maximum((1 + total(needed)) / (1 + total(given)), 1))


def rank_splits(eigenvalues: Array, optical: Array, radio: Array) -> tuple[Array, Array, Array]:
    """Models the splits 1 + (K − 1) to (K − 1) + 1 as src/solver/starts/mod.rs does, by reverse water-filling.

    The batch is first. Returns the modelled rates (batch, split), and the water levels and RF shares (batch, split, M).
    """
    values = eigenvalues.T[:, :, None]  # (N, M, split, batch)
    optical, radio, logs, users = optical.T[:, None], radio.T[:, None], jnp.log(values), len(values)
    rows = np.arange(users)[:, None, None, None]
    sums = jnp.cumsum(logs, 0)

    def model(first: np.ndarray, level: Array) -> tuple[Array, Array, Array]:
        ranks = np.stack([first, users - first])[..., None]
        loads = total(jnp.where(rows < ranks, jnp.maximum(logs + level, 0), 0))
        inverse_alpha0 = least_inverse_alpha0(loads, optical, radio)
        loads = jnp.maximum(loads, optical * inverse_alpha0)
        levels = jnp.where(rows < ranks, (loads - sums) / (rows + 1), jnp.inf).min(0)
        discount = 1 - OVERLAP * (users - ranks) / users
        passed = (1 + discount * values) / (1 + discount * jnp.exp(-levels))
        nats = total(jnp.log(jnp.where(rows < ranks, jnp.maximum(passed, 1), 1).prod(0)))
        return nats / inverse_alpha0, levels, (loads - optical * inverse_alpha0) / radio

    def narrow(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = ends
        left, right = 0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high
        rates = model(np.full(2, users // 2), jnp.stack([left, right]))[0]
        return jnp.where(rates[0] > rates[1], low, left), jnp.where(rates[0] > rates[1], right, high)

    lowest = -logs[0, :, 0].max(0)
    low, high = jax.lax.fori_loop(0, 7, narrow, (lowest, jnp.full_like(lowest, 8)))
    rates, levels, shares = model(np.arange(1, users), (low + high) / 2)
    return rates.T, levels.T, shares.T
