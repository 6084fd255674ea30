"""SciPy's L-BFGS-B on f/t, in f64, with analytic gradients and three starts, one block at a time."""

import numpy as np
from problem import Blocks, Matrices, Reals, adjoint, rates_mbps, subsets
from scipy.optimize import minimize

# t is the largest of one ratio per subset of RUs. A p-norm of this order smooths its kinks.
SHARPNESS = 500
# The relative gain of one iteration at which a start ends.
TOLERANCE = 3e-4


def loss(x: Reals, channels: Matrices, weights: Reals, offsets: Reals) -> tuple[float, Reals]:
    """−f/t and its gradient by the real and imaginary parts of A. The subsets' t are `offsets` + `weights`·I."""
    units, antennas, users = channels.shape
    transforms = x.view(complex).reshape(units, antennas, antennas)
    heard = transforms @ channels
    noise = np.eye(antennas) + transforms @ adjoint(transforms)
    filtered = np.linalg.solve(noise, heard)
    information = np.eye(users) + (adjoint(heard) @ filtered).sum(0)
    received = noise + heard @ adjoint(heard)
    nats, loads = np.linalg.slogdet(information)[1], np.linalg.slogdet(received)[1]
    nats_gradient = filtered @ np.linalg.inv(information) @ (adjoint(channels) - adjoint(filtered) @ transforms)
    load_gradients = np.linalg.solve(received, transforms + heard @ adjoint(channels))
    ratios = offsets + weights @ loads
    powers = (ratios / ratios.max()) ** SHARPNESS
    inverse_alpha0 = ratios.max() * powers.sum() ** (1 / SHARPNESS)
    prices = nats * (powers / powers.sum() / ratios) @ weights
    gradient = 2 * (prices[:, None, None] * load_gradients - nats_gradient) / inverse_alpha0
    return -nats / inverse_alpha0, gradient.ravel().view(float)


def solve_block(block: Blocks) -> Matrices:
    """Starts on each RU's strongest directions, with the K dimensions split evenly, and one off either way."""
    channels, optical, radio = block.channels[0], block.optical_nats[0], block.radio_nats[0]
    units, antennas, users = channels.shape
    given = 1 + subsets(units) @ (optical / radio)
    arguments = channels, subsets(units) / radio / given[:, None], 1 / given
    directions, found = adjoint(np.linalg.svd(channels)[0]), []
    for shift in (0, 1, -1):
        ranks = users // units + shift * (-1) ** np.arange(units)
        start = (np.arange(antennas) < ranks[:, None])[..., None] * directions
        result = minimize(loss, start.ravel().view(float), arguments, "L-BFGS-B", jac=True, options={"ftol": TOLERANCE})
        found.append(result.x.view(complex).reshape(start.shape))
    return max(found, key=lambda transforms: rates_mbps(block, transforms[None])[0])


def solve(blocks: Blocks) -> Matrices:
    return np.stack([solve_block(blocks[i : i + 1]) for i in range(len(blocks))])
