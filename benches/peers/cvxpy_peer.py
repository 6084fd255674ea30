"""The convex step of the paper's modified ACO, on CVXPY with Clarabel, in units of the noise power."""

import time
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from problem import Blocks, Matrices, adjoint, least_inverse_alpha0, subsets
from scipy.linalg import block_diag
from scipy.optimize import brentq


@dataclass(frozen=True)
class Step:
    seconds: float
    solver_seconds: float  # Clarabel's own part
    rate_mbps: float


def first_distortions(block: Blocks, alpha0: float) -> Matrices:
    """D_m = d0·I, with the smallest d0 that fits the fronthaul."""
    _, units, antennas, _ = block.channels.shape
    identities = np.tile(np.eye(antennas, dtype=complex), (1, units, 1, 1))
    log = brentq(lambda log: alpha0 * least_inverse_alpha0(block, identities * np.exp(-log / 2))[0] - 1, -12, 120)
    return identities[0] * np.exp(log)


def convex_step(block: Blocks, alpha0: float, distortions: Matrices) -> tuple[Matrices, float]:
    """Maximises T over D, with B and every A_m at their optima for `distortions`. Also returns Clarabel's seconds."""
    channels, optical, radio = block.channels[0], block.optical_nats[0], block.radio_nats[0]
    units, antennas, users = channels.shape
    identity, stacked = np.eye(antennas), channels.reshape(-1, users)
    variables = [cp.Variable((antennas, antennas), hermitian=True) for _ in range(units)]
    whole = cp.bmat([[d if m == j else 0 * identity for j in range(units)] for m, d in enumerate(variables)])
    objective = cp.log_det(stacked @ adjoint(stacked) + np.eye(len(stacked)) + whole)
    bounds = []
    for variable, old, received in zip(variables, distortions, identity + channels @ adjoint(channels), strict=True):
        objective -= cp.real(cp.trace(np.linalg.inv(old + identity) @ variable))
        auxiliary = np.linalg.inv(received + old)
        constant = np.trace(auxiliary @ received).real - np.linalg.slogdet(auxiliary)[1] - antennas
        bounds.append(constant + cp.real(cp.trace(auxiliary @ variable)) - cp.log_det(variable))
    loads = cp.Variable(units)
    constraints = [bound <= loads[m] for m, bound in enumerate(bounds)]
    constraints.append((subsets(units)[1:] / radio) @ (alpha0 * loads - optical) <= 1 - alpha0)
    problem = cp.Problem(cp.Maximize(objective), constraints)
    problem.solve(solver=cp.CLARABEL)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise cp.SolverError(f"the convex step ended as {problem.status}")
    return np.array([variable.value for variable in variables]), problem.solver_stats.solve_time or 0.0


def steps(block: Blocks, alpha0: float, count: int) -> list[Step]:
    """The first steps of Algorithm 2 at a fixed α0."""
    stacked = block.channels.reshape(-1, block.channels.shape[-1])
    distortions, taken = first_distortions(block, alpha0), []
    for _ in range(count):
        began = time.perf_counter()
        distortions, solver_seconds = convex_step(block, alpha0, distortions)
        seconds = time.perf_counter() - began
        noise = block_diag(*distortions) + np.eye(len(stacked))
        nats = np.linalg.slogdet(noise + stacked @ adjoint(stacked))[1] - np.linalg.slogdet(noise)[1]
        taken.append(Step(seconds, solver_seconds, alpha0 * block.bandwidth_mhz * nats / np.log(2)))
    return taken
