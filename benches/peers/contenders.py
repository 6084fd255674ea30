"""Times each contender on the first blocks of one weather."""

import statistics
import time
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from engine import Engine, EngineError, Run
from problem import Blocks, Reals, rates_mbps

if TYPE_CHECKING:
    import jax_peer

# How far foghaul's rates may lie from the f64 judge's, and its convex steps from CVXPY's.
RATE_TOLERANCE, STEP_TOLERANCE = 2e-4, 1e-3


@dataclass(frozen=True)
class Timing:
    seconds_per_block: float
    blocks: int
    rates_mbps: Reals  # Of the first blocks. An extrapolated timing has none.
    details: dict[str, float] = field(default_factory=dict)


def time_joint(engine: Engine, count: int, repeats: int, saved: Run) -> Timing:
    """Also checks that the timed runs solve the blocks that `saved` gives the peers, and that their rates hold."""
    runs = [engine.run("joint", count) for _ in range(repeats)]
    judged = rates_mbps(saved.blocks(), saved.matrices("transform"))
    if not np.allclose(runs[0].rates_mbps[: len(judged)], judged[:count], rtol=RATE_TOLERANCE, atol=0):
        raise EngineError(f"joint's rates in {engine.weather} are not those of its saved quantisers")
    return Timing(statistics.median(run.seconds for run in runs) / count, count, judged)


def time_gss_aco(run: Run) -> Timing:
    count = len(run.rates_mbps)
    return Timing(run.seconds / count, count, run.rates_mbps, {"steps_per_block": run.columns["iterations"].mean()})


def time_scipy(blocks: Blocks) -> Timing:
    import scipy_network
    import scipy_peer

    began = time.perf_counter()
    transforms = (scipy_peer if blocks.channels.shape[1] == 2 else scipy_network).solve(blocks)
    return Timing((time.perf_counter() - began) / len(blocks), len(blocks), rates_mbps(blocks, transforms))


@cache
def jax_solver(threads: int) -> "jax_peer.Solver":
    """One solver serves every weather, so that nothing is compiled twice."""
    import jax_peer

    return jax_peer.Solver(threads)


def time_jax(blocks: Blocks, repeats: int, threads: int) -> Timing:
    """The first pass compiles, and is not counted."""
    solver, seconds = jax_solver(threads), []
    for _ in range(1 + repeats):
        began = time.perf_counter()
        transforms = solver.solve(blocks)
        seconds.append(time.perf_counter() - began)
    warm = statistics.median(seconds[1:])
    details = {"compile_seconds": max(0.0, seconds[0] - warm)}
    return Timing(warm / len(blocks), len(blocks), rates_mbps(blocks, transforms), details)


def time_cvxpy(engine: Engine, block: Blocks, count: int, gss_aco: Run) -> Timing:
    """Extrapolates from `count` steps on the first block to the mean number of steps that `gss_aco` took."""
    import cvxpy_peer

    # At α0 = 1 foghaul starts each RU from a d0 of its own, and the steps would differ.
    alpha0 = min(round(float(gss_aco.columns["alpha0"][0]), 2), 0.95)
    steps, mismatch = cvxpy_peer.steps(block, alpha0, count), 0.0
    for taken, step in enumerate(steps, 1):
        ours = engine.run("gss-aco", 1, f"solver.alpha0={alpha0}", f"solver.aco_max_steps={taken}").rates_mbps[0]
        mismatch = max(mismatch, abs(ours / step.rate_mbps - 1))
        if not mismatch <= STEP_TOLERANCE:
            raise EngineError(f"step {taken} in {engine.weather} gives {ours} Mbps, and {step.rate_mbps} on CVXPY")
    details = {
        "alpha0": alpha0,
        "steps_timed": count,
        "seconds_per_step": statistics.median(step.seconds for step in steps),
        "clarabel_seconds_per_step": statistics.median(step.solver_seconds for step in steps),
        "assumed_steps_per_block": gss_aco.columns["iterations"].mean(),
        "worst_step_mismatch_percent": 100 * mismatch,
    }
    return Timing(details["seconds_per_step"] * details["assumed_steps_per_block"], 0, np.empty(0), details)
