"""SciPy's L-BFGS-B for many RUs. Smoothing the kinks of t fails there, so quantisers are scaled onto their budgets."""

import numpy as np
from problem import Blocks, Matrices, Reals, adjoint
from scipy.optimize import minimize

# The relative gain of one iteration at which the search ends.
TOLERANCE = 5e-6
# The start has each RU's strongest direction, and these amplitudes of the others and of the root of its RF share.
WEAK_ROW, FIRST_ROOT = 0.1, 0.03


def inner(a: Matrices, b: Matrices) -> Reals:
    return (a.conj() * b).real.sum((-1, -2))


class Objective:
    """−f/t over unscaled quantisers in the whitened frame, and the square roots of the RF shares."""

    def __init__(self, block: Blocks) -> None:
        self.optical, self.radio = block.optical_nats[0], block.radio_nats[0]
        directions, gains, _ = np.linalg.svd(block.channels[0], full_matrices=False)
        self.noise = 1 / (1 + gains**2)
        self.whitening = np.sqrt(self.noise)[..., None] * adjoint(directions)
        self.channels = self.whitening @ block.channels[0]

    def start(self) -> Reals:
        units, rows = self.noise.shape
        shapes = np.tile(np.diag([1] + [WEAK_ROW] * (rows - 1)).astype(complex), (units, 1, 1))
        return np.concatenate([np.full(units, FIRST_ROOT), shapes.ravel().view(float)])

    def scaled(self, x: Reals) -> tuple[Matrices, Reals, float]:
        """The quantisers C whose loads ln|I + C·Cᴴ| fill their budgets, the factors that took them there, and t."""
        units, rows = self.noise.shape
        shares, shapes = x[:units] ** 2, x[units:].view(complex).reshape(units, rows, rows)
        inverse_alpha0 = 1 + shares.sum()
        budgets = self.optical * inverse_alpha0 + self.radio * shares
        powers = np.linalg.eigvalsh(shapes @ adjoint(shapes)).clip(0)
        # The load is convex in the logarithm of the gain, and the strongest row alone gives an upper bound on that.
        gains = np.expm1(budgets.clip(max=50)) / powers[:, -1]
        for _ in range(5):
            rows_power = gains[:, None] * powers
            gains *= np.exp((budgets - np.log1p(rows_power).sum(-1)) / (rows_power / (1 + rows_power)).sum(-1))
        return np.sqrt(gains)[:, None, None] * shapes, np.sqrt(gains), inverse_alpha0

    def __call__(self, x: Reals) -> tuple[float, Reals]:
        (quantisers, factors, inverse_alpha0), (units, rows, users) = self.scaled(x), self.channels.shape
        heard, leaked = quantisers @ self.channels, quantisers * self.noise[:, None, :]
        filtered = np.linalg.inv(np.eye(rows) + leaked @ adjoint(quantisers)) @ heard
        information = np.eye(users) + adjoint(heard.reshape(-1, users)) @ filtered.reshape(-1, users)
        nats = np.linalg.slogdet(information)[1]
        projected = (filtered.reshape(-1, users) @ np.linalg.inv(information)).reshape(filtered.shape)
        access = projected @ adjoint(self.channels) - projected @ adjoint(filtered) @ leaked
        load = np.linalg.solve(np.eye(rows) + quantisers @ adjoint(quantisers), quantisers)
        multipliers = inner(access, quantisers) / inner(load, quantisers)
        by_shape = factors[:, None, None] * (access - multipliers[:, None, None] * load)
        by_root = x[:units] * (multipliers * self.radio + multipliers @ self.optical - nats / inverse_alpha0)
        return -nats / inverse_alpha0, -2 / inverse_alpha0 * np.concatenate([by_root, by_shape.ravel().view(float)])


def solve_block(block: Blocks) -> Matrices:
    objective = Objective(block)
    result = minimize(objective, objective.start(), method="L-BFGS-B", jac=True, options={"ftol": TOLERANCE})
    return objective.scaled(result.x)[0] @ objective.whitening


def solve(blocks: Blocks) -> Matrices:
    return np.stack([solve_block(blocks[i : i + 1]) for i in range(len(blocks))])
