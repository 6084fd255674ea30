"""Writes a training set of channels and optimal quantisers, and improves a poor start by its gradients."""

import numpy as np

import foghaul

batch = foghaul.draw("paper", blocks=500, overrides={"fso.fixed_capacity_mbps": 1000})
best = foghaul.solve(batch, "fso-vq")
assert best.A is not None

# A itself is not unique: any rotation of its rows gives the same rates. So a learner's target is Aᴴ·A.
target = best.A.conj().swapaxes(2, 3) @ best.A
np.savez("training_set.npz", G=batch.G, dedicated_bits=batch.dedicated_bits, target=target)


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The real inner product of each RU's two matrices."""
    return np.sum(a.conj() * b, axis=(2, 3), keepdims=True).real


# The start quantises every antenna alike. Each step is fitted back onto the capacities.
trial = np.broadcast_to(np.eye(8), best.A.shape)
for step in range(41):
    rates = foghaul.evaluate(batch, trial, fit=True, gradient=True)
    if step % 10 == 0:
        print(f"step {step}: {rates.sum_rate_mbps.mean() / best.sum_rate_mbps.mean():.1%} of the optimum")
    A, gain, cost = rates.A, rates.access_gradient, rates.fronthaul_gradient
    assert A is not None and gain is not None and cost is not None
    # Fitting undoes a change of scale, which sets the price of a fronthaul bit.
    slope = gain - inner(gain, A) / inner(cost, A) * cost
    trial = A + 0.2 * A @ A.conj().swapaxes(2, 3) @ slope
