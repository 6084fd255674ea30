"""Times `evaluate` beside batched NumPy, and `solve` beside `run`, on one core: `python benches/library.py`.

It needs the installed package. Each ratio is of the fastest of five alternating calls in this one process.
"""

import os
import tempfile
import time
from collections.abc import Callable
from typing import Any

# NumPy reads these when it is imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np  # noqa: E402

import foghaul  # noqa: E402

# Each network's scenario and overrides, and the blocks of its `evaluate` and its `solve`.
NETWORKS: dict[str, tuple[str, dict[str, Any], int, int]] = {
    "Table I": ("paper", {}, 8192, 16384),
    "100 x 4": ("cell-free", {"fso.weather": "heavy-fog"}, 128, 160),
}


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def with_numpy(G: np.ndarray, A: np.ndarray) -> tuple[np.ndarray, ...]:
    """f and the loads with their gradients, in bits and in the arrays' own precision, without the users' rates."""
    blocks, _, rows, _ = A.shape
    users = G.shape[3]
    noise = np.eye(rows, dtype=A.dtype) + A @ adjoint(A)
    sent = A @ G
    load = noise + sent @ adjoint(sent)
    filters = np.linalg.solve(noise, A)
    filtered = (filters @ G).reshape(blocks, -1, users)
    information = np.eye(users, dtype=A.dtype) + adjoint(sent.reshape(blocks, -1, users)) @ filtered
    signal = (filtered @ np.linalg.inv(information)).reshape(sent.shape) @ adjoint(G)
    access_gradient = 2 * (signal - signal @ adjoint(A) @ filters)
    load_gradient = 2 * np.linalg.solve(load, A + sent @ adjoint(G))
    nats = np.linalg.slogdet(information)[1], np.linalg.slogdet(load)[1], access_gradient, load_gradient
    return tuple(figure / float(np.log(2)) for figure in nats)


def fastest(*calls: Callable[[], object]) -> list[float]:
    def seconds(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return [min(times) for times in zip(*([seconds(call) for call in calls] for _ in range(5)), strict=True)]


def time_evaluate(batch: foghaul.Batch) -> str:
    blocks, units, antennas, _ = batch.G.shape
    rng = np.random.default_rng(1)
    A = rng.normal(size=(blocks, units, antennas, 2 * antennas)).view(complex) / np.sqrt(2 * antennas)
    ours, theirs = foghaul.evaluate(batch, A, gradient=True), with_numpy(batch.G, A)
    assert ours.access_gradient is not None
    assert np.linalg.norm(ours.access_gradient - theirs[2]) < 1e-3 * np.linalg.norm(theirs[2])
    single = batch.G.astype(np.complex64), A.astype(np.complex64)
    own, *numpy = fastest(
        lambda: foghaul.evaluate(batch, A, gradient=True, threads=1),
        lambda: with_numpy(batch.G, A),
        lambda: with_numpy(*single),
    )
    return f"{1e6 * own / blocks:.1f} us a block, {min(numpy) / own:.1f} times as fast as NumPy in its faster precision"


def time_solve(scenario: str, overrides: dict[str, Any], blocks: int) -> str:
    batch = foghaul.draw(scenario, blocks, overrides=overrides)

    def run() -> None:
        with tempfile.TemporaryDirectory() as out:
            only_hybrid = {**overrides, "schemes": "hybrid"}
            foghaul.run(scenario, out, blocks=blocks, overrides=only_hybrid, backend="cpu", threads=1, progress=False)

    own, whole_run = fastest(lambda: foghaul.solve(batch, threads=1), run)
    return f"{1e6 * own / blocks:.1f} us a block, {own / whole_run:.2f} of the time of run"


if __name__ == "__main__":
    for name, (scenario, overrides, evaluated, solved) in NETWORKS.items():
        print(f"{name}: evaluate takes {time_evaluate(foghaul.draw(scenario, evaluated, overrides=overrides))}")
        print(f"{name}: solve takes {time_solve(scenario, overrides, solved)}")
