"""The JAX peer's preconditioned L-BFGS on f/t, after src/cpu/ascend, for two RUs with fixed numbers of rows.

The variables are each RU's whitened quantiser C and the root of its RF share. The batch is the last axis.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax_algebra import Matrix, stack, stored, total
from jax_starts import least_inverse_alpha0

MEMORY = 1
# The first step's largest squared length, in nats for each row.
FIRST_ROOM = 1 / 3


class Links(NamedTuple):
    noise: Array  # ε², (M, N, batch)
    coupling: Matrix  # T
    optical: Array  # (M, batch)
    radio: Array


class Vector(NamedTuple):
    quantisers: list[Matrix]
    roots: Array


class Point(NamedTuple):
    at: Vector
    gradient: Vector
    value: Array  # f/t, less a charge for missing the budgets
    rate: Array  # f/t at the least feasible t
    overlaps: Array  # Σ ln(1 + |row|²) − I_m


def dot(a: Vector, b: Vector) -> Array:
    parts = [total(x.row_dots(y)) for x, y in zip(a.quantisers, b.quantisers, strict=True)]
    return reduce(jnp.add, parts, total(a.roots * b.roots))


def plus(a: Vector, factor: Array | float, b: Vector) -> Vector:
    factor = stored(factor)
    return stored(jax.tree.map(lambda x, y: x + factor * y, a, b))


def choose(condition: Array, a: Any, b: Any) -> Any:
    return jax.tree.map(lambda x, y: jnp.where(condition, x, y), a, b)


def fit(quantiser: Matrix, target: Array) -> tuple[Matrix, Array]:
    """Scales C by a Newton step towards Σ ln(1 + |row|²) = `target`. Returns it with that sum."""
    powers = quantiser.row_dots(quantiser)
    nats, slope = total(jnp.log1p(powers)), total(powers / (1 + powers))
    gain = jnp.exp(jnp.clip(jnp.log(target / nats) * nats / slope, -30, 30))
    return stored(quantiser * stored(jnp.sqrt(gain))), total(jnp.log1p(gain * powers))


def log_dets(quantisers: list[Matrix], links: Links) -> tuple[Array, list[Matrix], Array, list[Matrix]]:
    """f and its half gradients, then the loads and theirs.

    I_m = ln|I + C·Cᴴ|, and f = ln|I + C·R·Cᴴ| − Σ ln|I + C·diag(ε²)·Cᴴ| with R = [I T; Tᴴ I], by a Schur complement.
    """
    first, second = quantisers
    grams = [(c @ c.adjoint()).plus_identity() for c in quantisers]
    inverses, loads = zip(*(gram.inverse() for gram in grams), strict=True)
    load_gradients = [inverse @ c for inverse, c in zip(inverses, quantisers, strict=True)]
    across, back = first @ links.coupling, second @ links.coupling.adjoint()
    cross = second @ across.adjoint()
    explained = cross @ inverses[0]
    schur_inverse, nats = (grams[1] - explained @ cross.adjoint()).inverse()
    gradients = [
        load_gradients[0] - (explained.adjoint() @ schur_inverse) @ stored(back - explained @ first),
        schur_inverse @ stored(second - explained @ across),
    ]
    for m, c in enumerate(quantisers):
        noisy = stored(c * links.noise[m])
        inverse, noise_nats = (noisy @ c.adjoint()).plus_identity().inverse()
        nats, gradients[m] = nats - noise_nats, stored(gradients[m] - inverse @ noisy)
    return nats + loads[0], gradients, jnp.stack(loads), load_gradients


def evaluate(at: Vector, overlaps: Array, links: Links) -> tuple[Point, Vector]:
    """Scales a trial onto its budgets. Returns it with an estimate of the inverse curvature along each variable."""
    inverse_alpha0 = 1 + total(at.roots**2)
    budgets = jnp.maximum(links.optical * inverse_alpha0 + links.radio * at.roots**2, 1e-6)
    fitted = [fit(c, budgets[m] + overlaps[m]) for m, c in enumerate(at.quantisers)]
    quantisers, row_nats = [c for c, _ in fitted], jnp.stack([nats for _, nats in fitted])
    nats, gradients, loads, load_gradients = log_dets(quantisers, links)
    ranks, pulls = (
        jnp.stack([total(g.row_dots(c)) for g, c in zip(by, quantisers, strict=True)])
        for by in (load_gradients, gradients)
    )
    prices, excess, ranks = stored((jnp.maximum(pulls / ranks, 1e-12), loads - budgets, jnp.maximum(ranks, 1)))
    value = (nats - total(excess * prices * (1 + 0.5 * excess / ranks))) / inverse_alpha0
    slopes = prices * links.radio - value + total(prices * links.optical)
    gradient = Vector(
        [(gradients[m] - load_gradients[m] * prices[m]) * (2 / inverse_alpha0) for m in range(2)],
        2 * slopes * at.roots / inverse_alpha0,
    )
    entry_steps = []
    for m, c in enumerate(quantisers):
        passed = jnp.minimum(5 * prices[m], 0.7) / (1 + (c * links.noise[m]).row_dots(c))
        steps = 0.5 * inverse_alpha0 / ((prices[m] / (1 + c.row_dots(c)))[:, None] + passed[:, None] * links.noise[m])
        entry_steps.append(Matrix(steps, steps))
    stiffness = prices * jnp.maximum(1 - prices, 0.05) / ranks
    root_steps = inverse_alpha0 / (
        2 * jnp.abs(slopes) + stiffness * (2 * at.roots * (links.radio + links.optical)) ** 2
    )
    rate = nats / least_inverse_alpha0(loads, links.optical, links.radio)
    point = Point(Vector(quantisers, at.roots), gradient, value, rate, jnp.maximum(row_nats - loads, 0))
    return stored(point), Vector(entry_steps, root_steps)


class Search(NamedTuple):
    best: Point
    pairs: list[tuple[Vector, Vector, Array]]  # s, y and 1/(s·y), newest first
    scale: Array
    reach: Array


def advance(search: Search, metric: Vector, links: Links) -> Search:
    """One L-BFGS step without a line search: a loss shortens the next step, and still teaches curvature."""
    best, amounts = search.best, []
    step = jax.tree.map(lambda g: g * search.reach, best.gradient)
    for s, y, weight in search.pairs:
        amounts.append(weight * dot(s, step))
        step = plus(step, -amounts[-1], y)
    step = jax.tree.map(lambda g, size: g * size * search.scale, step, metric)
    for (s, y, weight), amount in zip(search.pairs[::-1], amounts[::-1], strict=True):
        step = plus(step, amount - weight * dot(y, step), s)
    trial, _ = evaluate(plus(best.at, 1, step), best.overlaps, links)
    finite, accepted = jnp.isfinite(trial.value), trial.value > best.value
    change = stored(jax.tree.map(lambda old, new: jnp.where(finite, old - new, 0), best.gradient, trial.gradient))
    curvature, power = dot(step, change), dot(change, jax.tree.map(jnp.multiply, change, metric))
    curved = curvature > 1e-12
    return Search(
        choose(accepted, trial, best),
        [(step, change, jnp.where(curved, 1 / curvature, 0)), *search.pairs[:-1]],
        jnp.minimum(jnp.where(curved, curvature / power, 2 * search.scale), 16),
        jnp.where(accepted, jnp.minimum(2 * search.reach, 1), search.reach / 2),
    )


def ascend(rows: int, steps: int, coupling: Array, *per_unit: Array) -> tuple[Array, Array]:
    """Ascends from the split with `rows` rows at RU 0. Here the batch is first. Returns f/t and both RUs' rows of C."""
    eigenvalues, optical, radio, levels, shares = (jnp.moveaxis(values, 0, -1) for values in per_unit)
    size = eigenvalues.shape[1]
    links = Links(1 / (1 + eigenvalues), Matrix.from_batch(coupling), optical, radio)
    gains = jnp.sqrt(jnp.maximum(eigenvalues * jnp.exp(levels)[:, None] - 1, 1e-3))
    starts = [jnp.eye(count, size)[..., None] * gains[m] for m, count in enumerate((rows, size - rows))]
    start = Vector([Matrix(c, jnp.zeros_like(c)) for c in starts], jnp.sqrt(jnp.maximum(shares, 1e-7)))
    point, metric = evaluate(start, jnp.zeros_like(optical), links)
    zeros, ones = jax.tree.map(jnp.zeros_like, start), jnp.ones_like(point.value)
    power = dot(point.gradient, jax.tree.map(jnp.multiply, point.gradient, metric)) * (1 + total(start.roots**2))
    first_part = jax.lax.rsqrt(1 + power / (FIRST_ROOM * size))
    search = Search(point, [(zeros, zeros, 0 * ones)] * MEMORY, first_part, ones)
    best = jax.lax.fori_loop(0, steps, lambda _, state: advance(state, metric, links), search).best
    return best.rate, stack(*best.at.quantisers).to_batch()
